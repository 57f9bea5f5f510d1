import numpy as np
import pytest
from vision_support import SPECS, errors, view

from handeye_ros.vision import opencv
from handeye_ros.vision.boards import DICTIONARIES, Board
from handeye_ros.vision.detection import Detector

cv2 = pytest.importorskip("cv2")


def detect(spec, grey):
    detector = Detector(spec)
    return detector.detect(grey), detector.board


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("turn", [(0.35, -0.25, 0.6), (1.0, 0.3, 2.6)], ids=["tilted", "upside_down"])
def test_every_point_is_found_without_bias(spec, turn):
    grey, pixels = view(spec, turn)
    corners, board = detect(spec, grey)
    error = errors(board, corners, pixels)
    assert len(error) == len(pixels) and np.abs(error).max() < 0.2 and np.abs(error.mean(axis=0)).max() < 0.05


@pytest.mark.parametrize("spec", SPECS)
def test_blur_shade_and_noise_are_borne(spec):
    grey, pixels = view(spec, centre=(0, 0, 0.38), noise=5.0, blur_px=1.6)
    corners, board = detect(spec, (grey * np.linspace(0.1, 0.5, grey.shape[1])).astype(np.uint8))
    error = errors(board, corners, pixels)
    assert len(error) > 0.9 * len(pixels) and np.abs(error).max() < 0.4


def test_pixel_centres_are_whole_numbers():
    squares = np.pad(np.indices((5, 6)).sum(axis=0) % 2, 1, constant_values=1)
    corners, _ = detect("chessboard:5x4:1m", np.kron(255 * squares, np.ones((30, 30))).astype(np.uint8))
    np.testing.assert_allclose(corners[[0, -1]], [[59.5, 59.5], [179.5, 149.5]], atol=0.02)


@pytest.mark.parametrize(
    "spec", ["chessboard:9x6:25mm", "acircles:4x11:35mm", "charuco:7x5:30mm:22mm", SPECS[5]]
)
def test_a_large_image_is_measured_at_its_full_size(spec):
    grey, pixels = view(spec, noise=0)
    corners, board = detect(spec, cv2.resize(grey, None, fx=5, fy=5, interpolation=cv2.INTER_CUBIC))
    assert np.abs(errors(board, corners, 5 * pixels + 2)).max() < 0.6


def test_white_circles_on_black():
    grey, pixels = view("acircles:4x5:60mm")
    corners, board = detect("acircles:4x5:60mm", 255 - grey)
    assert np.abs(errors(board, corners, pixels)).max() < 0.2


def test_an_even_asymmetric_grid_may_be_its_mirror_image():
    grey, _ = view("acircles:4x6:50mm")
    assert np.isfinite(detect("acircles:4x6:50mm", np.ascontiguousarray(grey[:, ::-1]))[0]).all()


@pytest.mark.parametrize(
    ("given", "printed"),
    [
        ("charuco:5x7:30mm:22mm", "charuco:7x5:30mm:22mm:DICT_6X6_50"),
        ("charuco:8x6:30mm:22mm", "charuco:8x6:30mm:22mm:DICT_4X4_50:legacy"),
        ("charuco:6x7:30mm:22mm", "charuco:7x6:30mm:22mm:DICT_ARUCO_ORIGINAL:legacy"),
        ("charuco:7x5:30mm:22mm", "charuco:7x5:30mm:22mm:DICT_5X5_250:100"),
        ("charuco:7x5:30mm:22mm", "charuco:7x5:30mm:22mm:DICT_APRILTAG_16h5"),
        ("aprilgrid:4x5:32mm:9.6mm", "aprilgrid:5x4:32mm:9.6mm:DICT_APRILTAG_36h11"),
        ("marker:120mm", "marker:120mm:DICT_7X7_100:77"),
        ("marker:120mm", "marker:120mm:DICT_4X4_50:3"),
    ],
)
def test_what_the_spec_leaves_open_is_found(given, printed):
    grey, pixels = view(printed)
    corners, board = detect(given, grey)
    assert str(board) == printed and np.abs(corners - pixels).max() < 0.3


@pytest.mark.parametrize("spec", ["chessboard:6x9:25mm", "circles:5x7:30mm"])
def test_swapped_counts_are_the_same_board_turned(spec):
    kind, _, size = spec.split(":")
    grey, _ = view(f"{kind}:{spec[len(kind) + 1 :][2::-1]}:{size}")
    corners, board = detect(spec, grey)
    (right_x, right_y), (down_x, down_y) = corners[[1, board.cols]] - corners[0]
    assert np.isfinite(corners).all() and right_x * down_y - right_y * down_x > 0


@pytest.mark.parametrize("spec", ["charuco:9x7:30mm:22mm", "aprilgrid:6x6:32mm:9.6mm"])
def test_a_board_with_markers_may_be_partly_out_of_view(spec):
    grey, pixels = view(spec, centre=(0.17, 0.08, 0.36))
    corners, board = detect(spec, grey)
    error, inside = errors(board, corners, pixels), ((pixels > 6) & (pixels < [633, 473])).all(axis=1)
    assert inside.sum() <= len(error) < 0.8 * len(pixels) and np.abs(error).max() < 0.3


@pytest.mark.parametrize("spec", SPECS[:5])
def test_a_covered_point_is_left_out_and_moves_no_other(spec):
    grey, pixels = view(spec)
    cv2.circle(grey, tuple(int(value) for value in pixels[10] + 5), 13, 150, -1)
    corners, board = detect(spec, grey)
    error = errors(board, corners, pixels)
    assert len(pixels) - 4 <= len(error) < len(pixels) and np.abs(error).max() < 0.4


@pytest.mark.parametrize(
    ("given", "printed", "instead"),
    [
        ("chessboard:10x7:25mm", SPECS[0], "9x6 inner corners"),
        ("chessboard:8x6:25mm", SPECS[0], "9x6 inner corners"),
        ("chessboard:4x3:25mm", SPECS[0], "9x6 inner corners"),
        ("circles:4x11:35mm", SPECS[3], "acircles:4x11"),
        ("circles:9x6:25mm", SPECS[0], "9x6 inner corners"),
        ("marker:25mm", SPECS[0], "9x6 inner corners"),
        ("charuco:9x6:30mm:22mm", SPECS[1], "(7x5 squares)"),
        ("charuco:6x4:30mm:22mm", SPECS[1], "(7x5 squares)"),
        ("charuco:7x5:30mm:22mm:4X4_50", SPECS[1], "17 markers of DICT_5X5_50"),
        ("marker:120mm:36h11:5", SPECS[5], "marker 0 of DICT_APRILTAG_36h11"),
    ],
)
def test_another_board_is_refused_and_described(given, printed, instead):
    grey, detector = view(printed)[0], Detector(given)
    assert detector.detect(grey) is None and instead in detector.reason(grey)


@pytest.mark.parametrize(
    ("printed", "part", "rows"),
    [
        (SPECS[0], "chessboard:9x5:25mm", 45),
        (SPECS[2], "circles:7x4:30mm", 28),
        (SPECS[3], "acircles:4x10:35mm", 40),
    ],
)
def test_a_grid_that_goes_on_is_not_the_board(printed, part, rows):
    from handeye_ros.vision.detectors.surroundings import continues

    grey, pixels = view(printed)
    assert continues(grey, Board.parse(part), pixels[:rows]) and not continues(
        grey, Board.parse(printed), pixels
    )


@pytest.mark.parametrize("spec", SPECS)
def test_a_dark_board_is_found_beside_a_lamp(spec):
    grey, pixels = view(spec, centre=(0, 0, 0.38), noise=10.0)
    grey = grey // 16 + 4
    grey[:20, :20] = 255
    corners, board = detect(spec, grey)
    error = errors(board, corners, pixels)
    assert len(error) > 0.9 * len(pixels) and np.abs(error).max() < 0.5


def test_corners_too_small_to_resolve_are_left_out():
    grey, pixels = view("aprilgrid:5x12:32mm:9.6mm", turn=(1.1, 0, 0), centre=(0, 0, 0.55), blur_px=1.0)
    corners, board = detect("aprilgrid:5x12:32mm:9.6mm", grey)
    error = errors(board, corners, pixels)
    assert 40 < len(error) < len(pixels) and np.abs(error).max() < 0.6


@pytest.mark.parametrize("spec", ["chessboard:4x3:1m", "circles:4x3:1m", *SPECS[4:]])
def test_nothing_is_found_in_texture_or_in_a_blank(spec):
    noise = np.random.default_rng(0).integers(0, 2, (40, 50)).astype(np.uint8) * 255
    blocks = cv2.GaussianBlur(np.kron(noise, np.ones((8, 8), np.uint8)), (0, 0), 1)
    for grey in (blocks, np.zeros((60, 80), np.uint8), np.zeros((1, 900), np.uint8)):
        assert Detector(spec).detect(grey) is None


def test_one_of_several_markers_must_be_named():
    grey = np.hstack([view(f"marker:120mm:36h11:{number}")[0] for number in (3, 8)])
    detector = Detector("marker:120mm")
    assert detector.detect(grey) is None and "36h11:3 or marker" in detector.reason(grey)
    assert Detector("marker:120mm:36h11:8").detect(grey)[:, 0].min() > 640


@pytest.mark.parametrize("name", DICTIONARIES)
def test_the_codes_are_those_that_opencv_draws(name):
    if not opencv.has_dictionary(name):
        pytest.skip(f"OpenCV {cv2.__version__} lacks {name}")
    draw = getattr(cv2.aruco, "generateImageMarker", None) or cv2.aruco.drawMarker
    code = opencv.marker_codes(name)[17]
    drawn = draw(cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, name)), 17, len(code) + 2)
    np.testing.assert_array_equal(drawn[1:-1, 1:-1] > 0, code)


def draw_with_opencv(name, *arguments):
    dictionary = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_APRILTAG_36h11)
    if hasattr(cv2.aruco, f"{name}_create"):
        image = getattr(cv2.aruco, f"{name}_create")(*arguments, dictionary).draw
    else:
        image = getattr(cv2.aruco, name)(arguments[:2], *arguments[2:], dictionary).generateImage
    return lambda size: cv2.GaussianBlur(np.pad(image(size), 40, constant_values=255), (0, 0), 1)


def test_a_charuco_board_drawn_by_opencv():
    corners, board = detect(
        "charuco:7x6:60mm:48mm", draw_with_opencv("CharucoBoard", 7, 6, 60, 48)((420, 360))
    )
    assert board.legacy == cv2.__version__.startswith("4.5.")
    np.testing.assert_allclose(corners, 1000 * board.points[:, :2] + 39.5, atol=0.05)


def test_a_grid_of_plain_tags_drawn_by_opencv():
    corners, board = detect(
        "aprilgrid:4x3:80mm:20mm", draw_with_opencv("GridBoard", 4, 3, 80, 20)((380, 280))
    )
    assert board == Board.parse("aprilgrid:4x3:80mm:20mm:36h11")
    np.testing.assert_allclose(corners, 1000 * board.points[:, :2] + 39.5, atol=0.1)
