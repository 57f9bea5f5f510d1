import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from handeye_ros.errors import InputError
from handeye_ros.vision import images
from handeye_ros.vision.boards import FORMS, MAX_SIDE, Board
from handeye_ros.vision.views import Views


@pytest.mark.parametrize(
    ("spec", "written", "points", "symmetries"),
    [
        ("chessboard:9x6:2.5cm", "chessboard:9x6:25mm", 54, 1),
        ("Chessboard:9X7:1in", "chessboard:9x7:25.4mm", 63, 2),
        ("chessboard:6x6:.02m", "chessboard:6x6:20mm", 36, 4),
        ("chessboard:5x5:20mm", "chessboard:5x5:20mm", 25, 2),
        ("circles:10x10:25.4mm", "circles:10x10:25.4mm", 100, 4),
        ("acircles:4x11:20mm", "acircles:4x11:20mm", 44, 1),
        ("acircles:4x6:20mm", "acircles:4x6:20mm", 24, 2),
        ("charuco:9x6:40mm:35mm:4x4_250:legacy", "charuco:9x6:40mm:35mm:DICT_4X4_250:legacy", 40, 1),
        ("aprilgrid:6x6:88mm:26.4mm", "aprilgrid:6x6:88mm:26.4mm", 144, 1),
        ("marker:48mm:tag36h11:0", "marker:48mm:DICT_APRILTAG_36h11:0", 4, 1),
    ],
)
def test_a_spec_is_read_and_written_back(spec, written, points, symmetries):
    board = Board.parse(spec)
    assert (str(board), len(board.points), len(board.symmetries)) == (written, points, symmetries)
    assert Board.parse(written) == board


def test_the_manual_lists_every_form_and_the_limits():
    page = " ".join((Path(__file__).parents[2] / "docs/boards.md").read_text().split())
    assert all(f"`{form}`" in page for form in FORMS.values()) and f"at most {MAX_SIDE}." in page
    assert f"{images.MAX_PIXELS // 10**6} megapixels and {images.MAX_SIDE_PX} pixels" in page
    assert f"{images.MAX_FILE_BYTES // 10**6} MB" in page


def test_the_pitch_of_an_asymmetric_grid_is_along_a_row():
    points = Board.parse("acircles:2x3:20mm").points[:, :2]
    np.testing.assert_allclose(1000 * points, [[0, 0], [20, 0], [10, 10], [30, 10], [0, 20], [20, 20]])


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("checkers:9x6:25mm", "no known kind"),
        ("chessboard:9x6", "missing"),
        ("chessboard:9x6:25", "with a unit"),
        ("chessboard:9x6:0mm", "with a unit"),
        ("chessboard:9:25mm", "two counts"),
        ("chessboard:900x6:25mm", "from 2 to 100"),
        ("chessboard:9x6:25mm:20mm", "too many"),
        ("charuco:7x5:22mm:30mm", "smaller than the square"),
        ("charuco:2x5:30mm:22mm", "one line"),
        ("charuco:7x5:30mm:22mm:9X9", "none of the dictionaries"),
        ("aprilgrid:1x1:30mm:9mm", "is a marker"),
    ],
)
def test_a_bad_spec_gets_its_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        Board.parse(spec)


def test_views_are_sliced_with_all_that_belongs_to_them():
    corners = np.zeros((3, 4, 2))
    corners[1] = np.nan
    views = Views([1.0, 2.0, 3.0], corners, Board.parse("marker:1m"), (640, 480), names=("a", "b", "c"))
    found = views[views.found]
    assert (found.stamps.tolist(), found.names, found.reasons) == ([1, 3], ("a", "c"), ("", ""))
    with pytest.raises(InputError, match="as many stamps"):
        Views([1.0], corners, views.board, (640, 480))


def test_opencv_is_needed_only_for_images():
    program = (
        "import sys; sys.modules['cv2'] = None\n"
        "from handeye_ros.vision import detection, images, sheet\n"
        "assert sheet.Sheet.of(sheet.Board.parse('chessboard:9x6:25mm')).as_pdf()\n"
        "detection.Detector('marker:1m')"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "InputError: Images need OpenCV" in run.stderr and "python3-opencv" in run.stderr
