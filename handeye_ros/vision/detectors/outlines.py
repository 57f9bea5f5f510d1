"""The corners of markers that touch nothing, from their edges."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision.detectors import subpixel
from handeye_ros.vision.images import Image

EDGE_POINTS = 24  # along each side
CORNER_SHARE = 0.1  # of a side, left out at each end, where blur rounds the corner
EDGE_RANGE = 0.7  # of a bit, searched on either side of an edge: short of the next bit's
MIN_EDGE_RANGE_PX = 1.5  # the width of a sharp edge
BENT_SIDE_PX = 80  # a lens bends longer sides by more than the noise that a fitted bend adds
PASSES = 3  # an outline from a coarse level starts with its edges at the end of the range
MAX_ROUGHNESS, ROUGHNESS_FLOOR_PX = 0.02, 0.3  # an edge may leave its line by this share of a side, or this


def refine(grey: Image, outlines: Array, bit: float) -> Array:
    """Return `(M, 4, 2)` outlines as the crossings of their edges, or NaN if an edge is ragged.

    `bit` is the side of a bit over that of the marker.
    """
    lengths = norm(outlines - np.roll(outlines, 1, axis=1))
    along = np.linspace(CORNER_SHARE, 1 - CORNER_SHARE, EDGE_POINTS)
    terms = 3 if lengths.mean() > BENT_SIDE_PX else 2
    design = np.column_stack([1 - along, along, along * (1 - along)][:terms])
    bit_px = bit * lengths.max()
    image = subpixel.Sampler(grey, outlines, bit_px, subpixel.edge_blur_px(EDGE_RANGE * bit_px))
    for _ in range(PASSES):
        sides = np.roll(outlines, -1, axis=1) - outlines
        outwards = sides[..., ::-1] * [1, -1] / norm(sides)[..., None]
        depth_px = np.abs((np.roll(sides, -1, axis=1) * outwards).sum(axis=-1, keepdims=True))
        across = outwards * np.maximum(EDGE_RANGE * bit * depth_px, MIN_EDGE_RANGE_PX)
        points = outlines[:, :, None] + along[:, None] * sides[:, :, None]
        edge = 2 * subpixel.edges(image, points - across[:, :, None], points + across[:, :, None]) - 1
        shifts, roughness = subpixel.fit_trimmed(design, edge)
        outlines = _moved(outlines, shifts[..., :1] * across, shifts[..., 1:2] * across)
    straight = roughness * norm(across) < np.maximum(MAX_ROUGHNESS * norm(sides), ROUGHNESS_FLOOR_PX)
    good = (straight & image.holds(outlines)).all(axis=1)
    return np.where(good[:, None, None], outlines, np.nan)


def _moved(outlines: Array, at_start: Array, at_end: Array) -> Array:
    """Move both ends of each side, and return where the sides then cross."""
    start, end = outlines + at_start, np.roll(outlines, -1, axis=1) + at_end
    lines = np.cross(np.insert(start, 2, 1.0, axis=-1), np.insert(end, 2, 1.0, axis=-1))
    crossings = np.cross(np.roll(lines, 1, axis=1), lines)
    return crossings[..., :2] / crossings[..., 2:]
