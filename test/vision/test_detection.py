import json
from types import SimpleNamespace

import numpy as np
import pytest
from vision_support import SPECS, view

from handeye_ros.errors import InputError
from handeye_ros.vision import detection
from handeye_ros.vision.detection import detect_views

cv2 = pytest.importorskip("cv2")

BLANK = np.full((480, 640), 90, np.uint8)


def test_every_image_keeps_its_row_with_the_reason(tmp_path):
    grey, pixels = view(SPECS[0])
    other = view("chessboard:5x4:25mm")[0]
    paths = [tmp_path / f"{number}.png" for number in range(6)]
    for path, image in zip(paths, (grey[:, :600], grey, BLANK, grey, other, grey), strict=True):
        cv2.imwrite(str(path), image)
    paths[3].write_bytes(paths[3].read_bytes()[:500])
    done = []
    views = detect_views(paths, SPECS[0], progress=done.append)
    assert views.reasons == (
        "its size is 600 x 480, not 640 x 480 like the others",
        "",
        "no board found",
        "the image is damaged: its data ends early",
        "found a chessboard of 5x4 inner corners (6x5 squares) instead",
        "",
    )
    assert np.flatnonzero(views.found).tolist() == [1, 5] and np.abs(views.corners[5] - pixels).max() < 0.1
    assert (views.stamps, views.names[1], views.image_size, done) == (
        None,
        "1.png",
        (640, 480),
        [1, 2, 3, 4, 5, 6],
    )
    assert cv2.imdecode(np.frombuffer(views.thumbnails[1], np.uint8), 0).shape == (240, 320)


def test_stamps_come_from_messages_or_beside_them():
    grey = view(SPECS[5])[0]
    header = SimpleNamespace(stamp=SimpleNamespace(sec=7, nanosec=250_000_000))
    image = SimpleNamespace(header=header, format="png", data=cv2.imencode(".png", grey)[1])
    assert detect_views([image, (9.0, grey)], SPECS[5]).stamps.tolist() == [7.25, 9.0]


def test_the_marker_seen_most_is_the_board():
    stray, wanted = (view(f"marker:120mm:36h11:{number}")[0] for number in (3, 8))
    views = detect_views([stray, wanted, wanted], "marker:120mm")
    assert views.board.first_id == 8 and views.found.tolist() == [False, True, True]
    assert "36h11:3 instead" in views.reasons[0]


def test_a_long_stream_is_read_as_needed_and_keeps_few_thumbnails(monkeypatch):
    monkeypatch.setattr(detection, "MAX_THUMBNAILS", 8)
    grey, done, ahead = view(SPECS[0])[0], [0], []

    def stream():
        for number in range(30):
            ahead.append(number - done[-1])
            yield BLANK[:20, :20] if number else grey

    views = detect_views(stream(), SPECS[0], progress=done.append)
    assert max(ahead) <= 2 * detection.MAX_THREADS
    assert [number for number, picture in enumerate(views.thumbnails) if picture] == list(range(0, 30, 4))


@pytest.mark.parametrize(
    ("images", "spec", "cause"),
    [
        ([], SPECS[0], "no images"),
        (["/no/a.png", "/no/b.png"], SPECS[0], "None of the 2 images can be read. a.png: the file cannot"),
        ([BLANK], SPECS[0], "no other pattern was found"),
        ([BLANK, SPECS[0]], "chessboard:10x7:25mm", "none of the 2 images: found a chessboard of 9x6 inner"),
        ([SPECS[1]], "charuco:4x6:30mm:22mm", "instead. Count a chessboard's inner corners, but a ChArUco"),
        ([SPECS[3]], SPECS[0], r"found a grid of circles \(acircles:4x11\)"),
        ([SPECS[1]], SPECS[2], r"17 markers of DICT_5X5_50 .* \(7x5 squares\)"),
    ],
)
def test_without_the_board_the_error_says_what_was_found(images, spec, cause):
    images = [view(image)[0] if isinstance(image, str) and image in SPECS else image for image in images]
    with pytest.raises(InputError, match=cause):
        detect_views(images, spec)


@pytest.mark.parametrize("name", ["ardoo_charuco", "rosi_circles", "visp_apriltag", "visp_chess"])
def test_real_photographs_fit_one_camera(name, recordings):
    case = next(
        c for c in json.loads((recordings / "images/cases.json").read_text())["sets"] if c["name"] == name
    )
    views = detect_views(sorted((recordings / "images" / name / "images").iterdir()), case["flags"][3])
    assert views.found.all()
    points = [views.board.points[seen].astype(np.float32) for seen in views.seen]
    pixels = [
        corners[seen].astype(np.float32) for corners, seen in zip(views.corners, views.seen, strict=True)
    ]
    assert cv2.calibrateCamera(points, pixels, views.image_size, None, None)[0] < 0.3
