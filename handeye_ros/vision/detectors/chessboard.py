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
RING_PX, RING_SAMPLES = 3.5, 16  # outside the blur, and about a pixel apart
PEAK_PX = 5  # side of the window in which a saddle is the strongest: less than the smallest square
NOISE_STEP_PX = 8  # between the samples of the median response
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
    smooth = image.astype(np.float32)
    cv2.GaussianBlur(smooth, (0, 0), BLUR_PX, dst=smooth)
    points = _strongest_saddles(smooth)
    if not len(points):
        return points
    near = subpixel.sample(smooth, points[:, None] + grid(3, 3) - 1).reshape(-1, 3, 3).astype(float)
    points += np.clip(_newton_steps(near), -1, 1)
    angles = np.linspace(0, 2 * np.pi, RING_SAMPLES, endpoint=False)
    circle = RING_PX * np.column_stack([np.cos(angles), np.sin(angles)])
    ring = subpixel.sample(smooth, points[:, None] + circle)
    harmonics = np.abs(np.fft.rfft(ring, axis=1))
    symmetric = harmonics[:, 2] > MIN_RING_RATIO * norm(harmonics[:, 1::2])
    ridge = np.abs(near[:, 1, 1] - ring.mean(axis=1)) > MAX_RIDGE * harmonics[:, 2] * 2 / RING_SAMPLES
    return lattice.distinct(points[symmetric & ~ridge], RING_PX)


def _strongest_saddles(smooth: Array) -> Array:
    """Return the pixels where the Hessian's determinant is most negative. Buffers are reused, for speed."""
    product: Image = cv2.Sobel(smooth, cv2.CV_32F, 2, 0)
    saddle: Image = cv2.Sobel(smooth, cv2.CV_32F, 0, 2)
    product *= saddle
    cv2.Sobel(smooth, cv2.CV_32F, 1, 1, dst=saddle)
    saddle *= saddle
    saddle -= product
    noise = float(np.median(np.abs(saddle[::NOISE_STEP_PX, ::NOISE_STEP_PX])))
    where = np.flatnonzero(saddle > max(MIN_CURVATURE**2, NOISE_RATIO * noise))
    peaks, response = cv2.dilate(saddle, np.ones((PEAK_PX, PEAK_PX), np.uint8), dst=product), saddle.ravel()
    where = where[response[where] == peaks.ravel()[where]]
    where = where[np.argsort(-response[where])[:MAX_CANDIDATES]]
    return np.column_stack(np.unravel_index(where, smooth.shape)[::-1]).astype(float)


def _newton_steps(near: Array) -> Array:
    """Return the step from the middle of each 3 by 3 window to where its gradient vanishes."""
    gx, gy = (near[:, 1, 2] - near[:, 1, 0]) / 2, (near[:, 2, 1] - near[:, 0, 1]) / 2
    xx, yy = near[:, 1] @ [1, -2, 1], near[:, :, 1] @ [1, -2, 1]
    xy = (near[:, 0, 0] + near[:, 2, 2] - near[:, 0, 2] - near[:, 2, 0]) / 4
    return (
        np.column_stack([yy * gx - xy * gy, xx * gy - xy * gx]) / np.maximum(xy**2 - xx * yy, 1e-6)[:, None]
    )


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
