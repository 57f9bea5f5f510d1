import shutil
import subprocess

import numpy as np
import pytest
from vision_support import SPECS

from handeye_ros.vision.detection import detect_views

pytest.importorskip("cv2")

DOTS_PER_INCH = 127
RENDERERS = {
    "pdf": ["pdftoppm", "-r", str(DOTS_PER_INCH), "-gray", "-png", "-singlefile", "board.pdf", "page"],
    "svg": [
        "rsvg-convert",
        "-d",
        str(DOTS_PER_INCH),
        "-p",
        str(DOTS_PER_INCH),
        "-o",
        "page.png",
        "board.svg",
    ],
}


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("suffix", RENDERERS)
def test_the_printed_board_is_found_at_its_true_size(handeye, spec, suffix):
    if not shutil.which(RENDERERS[suffix][0]):
        pytest.skip(f"{RENDERERS[suffix][0]} is not installed")
    outcome = handeye("board", spec, "-o", f"board.{suffix}")
    assert outcome.code == 0 and "on A4" in outcome.err
    assert subprocess.run(RENDERERS[suffix], capture_output=True, check=True).stderr == b""
    views = detect_views(["page.png"], spec)
    assert f": {views.board} on" in outcome.err
    found_mm = views.corners[0] * 25.4 / DOTS_PER_INCH
    true_mm = 1000 * views.board.points[:, :2]
    offsets = [found_mm[order] - true_mm for order in views.board.symmetries]
    assert min(np.ptp(offset, axis=0).max() for offset in offsets) < 0.3


def test_the_page_holds_the_spec_and_grows_with_the_board(handeye, tmp_path):
    assert "on A2" in handeye("board", "charuco:12x9:40mm:30mm", "-o", "board.svg").err
    page = (tmp_path / "board.svg").read_text()
    assert "--board charuco:12x9:40mm:30mm:DICT_5X5_100<" in page and "100 mm when printed" in page


@pytest.mark.parametrize(
    ("spec", "name", "cause"),
    [
        ("chessboard:9x6:25", "board.pdf", "with a unit"),
        ("chessboard:9x6:25mm", "board.png", ".pdf or .svg"),
        ("chessboard:9x6:25m", "board.pdf", "the limit is 5000 mm"),
        ("charuco:12x12:20mm:15mm:4x4_50", "board.pdf", "ends at 49"),
    ],
)
def test_a_board_that_cannot_be_printed_gets_its_cause(handeye, tmp_path, spec, name, cause):
    outcome = handeye("board", spec, "-o", name)
    assert outcome.code == 2 and cause in outcome.err and not list(tmp_path.iterdir())
