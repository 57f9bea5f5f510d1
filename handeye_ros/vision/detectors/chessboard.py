"""Chessboards: a lattice of saddle points whose colours alternate."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision.boards import Board, grid
from handeye_ros.vision.detectors import homography, lattice, subpixel
from handeye_ros.vision.detectors.findings import Finding, Level
from handeye_ros.vision.detectors.lattice import Lattice
from handeye_ros.vision.detectors.surroundings import continues
from handeye_ros.vision.images import Image

BLUR_PX = 1.3  # with the ring, suits squares from 6 pixels up
RING_PX, RING_SAMPLES = 3.5, 16
MIN_CURVATURE = 3.0  # of a saddle in Sobel's units; squares that differ by 10 grey levels reach it
NOISE_RATIO = 10.0  # to the median response, which noise alone seldom exceeds
MAX_CANDIDATES = 4000  # the strongest are kept, which bounds the time on a textured scene
MIN_RING_RATIO = 1.5  # by which the ring's symmetric part must exceed the rest
MAX_RIDGE = 0.7  # of the ring's amplitude, between its mean and its centre; a thin line has over 1
WINDOW = 0.35  # of a square; the outer squares are often cut narrower than the others


def search(level: Level, grey: Image, board: Board) -> Iterator[Finding]:
    for found in lattice.lattices(_candidates(level.image) * level.scale):
        if len(found.cells) < min(lattice.MIN_SHARE * len(board.points), lattice.MIN_DESCRIBED):
            continue
        found = _measure(grey, found)
        if (rows := lattice.place(found, board)) is not None:
            corners = np.where(rows[:, None] >= 0, found.pixels[rows], np.nan)
            if not continues(grey, board, corners):
                yield Finding.of_board(board, _dark_first(grey, board, corners))
        elif size := lattice.dimensions(found):
            words = f"a chessboard of {size[0]}x{size[1]} inner corners ({size[0] + 1}x{size[1] + 1} squares)"
            yield Finding(words, len(found.cells))


def _candidates(image: Image) -> Array:
    """Return the saddle points about which a ring is dark, light, dark and light."""
    smooth = cv2.GaussianBlur(image.astype(np.float32), (0, 0), BLUR_PX)
    saddle = cv2.Sobel(smooth, cv2.CV_32F, 1, 1) ** 2
    saddle -= cv2.Sobel(smooth, cv2.CV_32F, 2, 0) * cv2.Sobel(smooth, cv2.CV_32F, 0, 2)
    least = max(MIN_CURVATURE**2, NOISE_RATIO * float(np.median(np.abs(saddle[::8, ::8]))))
    peaks = (saddle > least) & (saddle == cv2.dilate(saddle, np.ones((5, 5), np.uint8)))
    where = np.flatnonzero(peaks)
    where = where[np.argsort(-saddle.ravel()[where])[:MAX_CANDIDATES]]
    points = np.column_stack(np.unravel_index(where, image.shape)[::-1]).astype(float)
    if not len(points):
        return points
    # One Newton step to where the gradient vanishes.
    near = subpixel.sample(smooth, points[:, None] + grid(3, 3) - 1).reshape(-1, 3, 3).astype(float)
    gx, gy = (near[:, 1, 2] - near[:, 1, 0]) / 2, (near[:, 2, 1] - near[:, 0, 1]) / 2
    xx, yy = near[:, 1] @ [1, -2, 1], near[:, :, 1] @ [1, -2, 1]
    xy = (near[:, 0, 0] + near[:, 2, 2] - near[:, 0, 2] - near[:, 2, 0]) / 4
    step = (
        np.column_stack([yy * gx - xy * gy, xx * gy - xy * gx]) / np.maximum(xy**2 - xx * yy, 1e-6)[:, None]
    )
    points += np.clip(step, -1, 1)
    angles = np.linspace(0, 2 * np.pi, RING_SAMPLES, endpoint=False)
    ring = subpixel.sample(
        smooth, points[:, None] + RING_PX * np.column_stack([np.cos(angles), np.sin(angles)])
    )
    harmonics = np.abs(np.fft.rfft(ring, axis=1))
    symmetric = harmonics[:, 2] > MIN_RING_RATIO * norm(harmonics[:, 1::2])
    ridge = np.abs(near[:, 1, 1] - ring.mean(axis=1)) > MAX_RIDGE * harmonics[:, 2] * 2 / RING_SAMPLES
    return lattice.distinct(points[symmetric & ~ridge], RING_PX)


def _measure(grey: Image, found: Lattice) -> Lattice:
    """Return the points that are corners of alternating squares in the full image, refined there."""
    known = lattice.upright(found.cells)
    cells = grid(*known.max(axis=0) + 1)  # with those that this level did not show
    corners, signs = subpixel.saddles(grey, homography.fit_local(known, found.pixels, cells), WINDOW)
    signs = np.where(np.isnan(corners[:, 0]), 0, signs * (-1) ** cells.sum(axis=1))
    kept = signs * signs.sum() > 0
    return Lattice(cells[kept], corners[kept])


def _dark_first(grey: Image, board: Board, corners: Array) -> Array:
    """Order the corners so that the first square between them is dark, if a turn of the board allows it."""
    rows = corners.reshape(board.rows, board.cols, 2)
    centres = ((rows[:-1, :-1] + rows[1:, 1:]) / 2).reshape(-1, 2)
    seen = np.isfinite(centres[:, 0])
    brightness = subpixel.sample(grey, centres[seen, None])[:, 0]
    like_first = (-1) ** grid(board.cols - 1, board.rows - 1)[seen].sum(axis=1)
    dark = bool((brightness - brightness.mean()) @ like_first < 0)
    return corners[next((turn for turn in board.turns if board.keeps_colours(turn) == dark), board.turns[0])]
