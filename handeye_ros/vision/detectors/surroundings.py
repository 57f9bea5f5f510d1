"""Whether a grid of the board's size is the whole pattern, or a part of a larger one."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision.boards import Board, grid
from handeye_ros.vision.detectors import homography, subpixel
from handeye_ros.vision.images import Image

PATCH = (grid(9, 9) - 4) / 12  # samples about a point, in cells: a third of one each way, short of the next
MIN_LIKENESS = 0.85  # correlation with the board's own points; a corner of its rim reaches 0.6
MIN_BEYOND = 3  # points, or half of a side if that is more; fewer may be other things
EXAMPLES = 8  # of the board's own points, which average the noise well enough
_STEPS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
_STAGGERED_STEPS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) / 2


def continues(grey: Image, board: Board, corners: Array) -> bool:
    """Tell whether places next to the board, or between its points, look like those points.

    A level of the pyramid may show only some points of a larger board, and others in each view.
    """
    cells, seen = np.round(board.points[:, :2] / board.size, 1), np.isfinite(corners[:, 0])
    steps = _STAGGERED_STEPS if board.kind == "acircles" else _STEPS
    own = cells[seen][:: max(1, seen.sum() // EXAMPLES)]
    reached = np.vstack([cells[:, None] + steps, own[:, None] + steps / 2])
    beyond = np.setdiff1d(reached @ [1, 1j], cells @ [1, 1j])
    places = np.vstack([np.column_stack([beyond.real, beyond.imag]), own])
    maps = homography.fit_local(cells[seen], corners[seen], places)
    patches = subpixel.sample(grey, homography.apply(maps, PATCH))
    patches -= patches.mean(axis=1, keepdims=True)
    patches /= norm(patches)[:, None] + 1e-6
    outside, examples = patches[: len(beyond)], patches[len(beyond) :]
    typical = np.sign(examples @ examples[0]) @ examples  # a chessboard's corners alternate in sign
    alike = np.abs(outside @ typical) > MIN_LIKENESS * norm(typical)
    return bool(alike.sum() >= max(MIN_BEYOND, min(board.cols, board.rows) / 2))
