"""Maps from a board to the image that hold near one point, so that lens distortion does not matter."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array, Indices
from handeye_ros.geometry.arrays import norm

_AFFINE_PRIOR = 1e-4  # in pixels squared over the points' spread: keeps three points solvable, and no more
_NEAREST = 20  # pairs of points in a local fit; those further off would weigh under a hundredth


def fit_local(source: Array | Indices, target: Array, places: Array | Indices) -> Array:
    """Return for each of `places` the `(3, 3)` homography from offsets about it to pixels.

    `source` and `places` are in cells of the board. The nearest pairs of points weigh most.
    """
    squares = (source**2).sum(axis=1) - 2.0 * places @ source.T + (places**2).sum(axis=1, keepdims=True)
    nearest = np.argsort(squares, axis=1)[:, :_NEAREST]
    squares = np.take_along_axis(squares, nearest, axis=1)
    weights = (1 + squares / (1 + squares[:, :1])) ** -3.0
    return fit((source[nearest] - places[:, None]).astype(float), target[nearest], weights)


def fit(source: Array, target: Array, weights: Array) -> Array:
    """Return the `(N, 3, 3)` homographies that map N sets of `(K, 2)` points, by weighted least squares."""
    weights = (weights / weights.sum(axis=1, keepdims=True))[..., None]
    centre = (weights * target).sum(axis=1, keepdims=True)
    spread = np.sqrt((weights * (target - centre) ** 2).sum(axis=(1, 2), keepdims=True)) + 1e-9
    unit = (target - centre) / spread
    rows = np.zeros((*source.shape, 8))
    rows[..., 0, :2] = rows[..., 1, 3:5] = source
    rows[..., 0, 2] = rows[..., 1, 5] = 1.0
    rows[..., 6:] = -unit[..., None] * source[..., None, :]
    weighted = (rows * weights[..., None]).reshape(len(rows), -1, 8).transpose(0, 2, 1)
    normal = weighted @ rows.reshape(len(rows), -1, 8) + np.diag([1e-12] * 6 + [_AFFINE_PRIOR] * 2)
    entries = np.linalg.solve(normal, weighted @ unit.reshape(len(rows), -1, 1))[..., 0]
    maps = np.column_stack([entries, np.ones(len(rows))]).reshape(-1, 3, 3)
    maps[:, :2] = spread * maps[:, :2] + centre.transpose(0, 2, 1) * maps[:, 2:]
    return maps


def apply(maps: Array, offsets: Array) -> Array:
    """Return the `(N, K, 2)` pixels of `(K, 2)` or `(N, K, 2)` offsets."""
    mapped = offsets @ maps[:, :, :2].transpose(0, 2, 1) + maps[:, None, :, 2]
    return mapped[..., :2] / np.maximum(mapped[..., 2:], 1e-6)  # beyond the horizon is far outside the image


def origins(maps: Array) -> Array:
    """Return the pixel of each map's own place."""
    return maps[:, :2, 2]


def jacobians(maps: Array) -> Array:
    """Return the `(N, 2, 2)` pixels per cell at each map's own place; a column is an axis of the board."""
    return maps[:, :2, :2] - maps[:, :2, 2:] * maps[:, 2:, :2]


def cells_from_origins(maps: Array, pixels: Array) -> Array:
    """Return how far on the board each pixel lies from its map's own place."""
    (a, b), (c, d) = jacobians(maps).transpose(1, 2, 0)
    x, y = (pixels - origins(maps)).T
    return norm(np.column_stack([d * x - b * y, a * y - c * x])) / (np.abs(a * d - b * c) + 1e-12)
