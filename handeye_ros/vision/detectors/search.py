"""The search of one image, from its coarsest level to its finest."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.vision.boards import Board
from handeye_ros.vision.detectors import chessboard, circles, marker_boards
from handeye_ros.vision.detectors.findings import Finding, pyramid
from handeye_ros.vision.images import Image

ENOUGH_SHARE = 0.8  # of the points; the rest were tried where these put them, so finer levels add little
MIN_SIDE_PX = 16  # no board fits in less
# One for each detector, too large to be found, so that whatever is there gets described.
_PROBES = [Board(kind, 99, 99, 1.0, 0.5) for kind in ("charuco", "chessboard", "circles")]


def search(grey: Image, board: Board) -> tuple[dict[Board, Array], str]:
    """Return the corners of each board in the image that fits the spec, and words for what else it shows."""
    detector = marker_boards if board.has_markers else chessboard if board.kind == "chessboard" else circles
    enough = np.inf if board.kind == "marker" and board.first_id is None else ENOUGH_SHARE * len(board.points)
    best: dict[Board | None, Finding] = {}
    before = 0
    for level in pyramid(grey) if min(grey.shape) >= MIN_SIDE_PX else ():
        for finding in detector.search(level, grey, board):
            if finding.board not in best or finding.points > best[finding.board].points:
                best[finding.board] = finding
            if finding.board and not board.has_markers:  # only markers can fit several boards
                break
        count = max((finding.points for finding in best.values() if finding.board), default=0)
        if count and (count >= enough or count == before or level.scale <= 1):
            break
        before = count
    boards = {
        found.board: found.corners for found in best.values() if found.board and found.corners is not None
    }
    return boards, best[None].words if None in best else ""


def describe(grey: Image) -> list[str]:
    """Return words for the patterns of any kind that an image shows."""
    return [words for board in _PROBES if (words := search(grey, board)[1])]
