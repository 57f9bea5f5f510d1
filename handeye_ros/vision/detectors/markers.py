"""Square markers: dark quadrilaterals whose bits are a code of some dictionary."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from handeye_ros.geometry import Array, Indices
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision import opencv
from handeye_ros.vision.boards import DICTIONARIES, UNIT_SQUARE, grid
from handeye_ros.vision.detectors import homography, subpixel
from handeye_ros.vision.detectors.findings import Level
from handeye_ros.vision.images import Image

THRESHOLD_WINDOW_PX, THRESHOLD_OFFSET = 15, 5  # local mean, and grey levels under it; levels vary the scale
MIN_SIDE_PX = 7  # about one pixel for each bit
MAX_BEND = 0.04  # of the perimeter, by which an outline may leave its quadrilateral
MAX_QUADS = 2000  # more than any dictionary has codes; bounds the time on a textured scene
BORDERS = (1, 2)  # widths in bits: the usual one, and Kalibr's
MIN_LIKENESS = 0.5  # correlation with the whole marker, which also tells one count of bits from another
MAX_BORDER_ERRORS = 0.1  # share of the border that may look white
SPARE_BITS, BITS_PER_ERROR = 9, 13  # so 4x4 codes may have no wrong bit, 5x5 one, 6x6 two and 7x7 three
EDGE_POINTS = 24  # along each side of an outline
BENT_SIDE_PX = 80  # a lens bends longer sides by more than the noise that a fitted bend adds
MAX_ROUGHNESS = 0.02  # of a side, by which the edge may leave a line


class Markers(NamedTuple):
    """Markers of one dictionary. `outlines` is `(M, 4, 2)` pixels, clockwise from each one's top left."""

    dictionary: str
    border: int  # in bits
    ids: Indices
    outlines: Array
    likeness: Array

    @property
    def bit(self) -> float:
        """The side of a bit over that of the marker."""
        return 1 / (opencv.marker_codes(self.dictionary).shape[1] + 2 * self.border)


def read(level: Level, dictionary: str = "") -> list[Markers]:
    """Return the markers of one dictionary, or of each. An outline counts for those that it is most like."""
    quads = _quads(level.image)
    if not len(quads):
        return []
    # The smaller ArUco dictionaries are the first codes of those with 1000.
    names = [name for name in DICTIONARIES if not name.endswith(("_50", "_100", "_250"))]
    names = [dictionary] if dictionary else [name for name in names if opencv.has_dictionary(name)] or names
    maps = homography.fit(np.broadcast_to(UNIT_SQUARE, quads.shape), quads, np.ones(quads.shape[:2]))
    readings = {
        (name, border): _decode(level.image, maps, name, border) for name in names for border in BORDERS
    }
    best, found = np.max([likeness for _, _, likeness in readings.values()], axis=0), []
    for (name, border), (ids, turns, likeness) in readings.items():
        rows = np.flatnonzero((likeness > MIN_LIKENESS) & (likeness > best - 1e-6))
        rows = rows[np.argsort(-likeness[rows])]
        rows = rows[np.unique(ids[rows], return_index=True)[1]]
        if len(rows):
            outlines = quads[rows[:, None], (np.arange(4) - turns[rows, None]) % 4] * level.scale
            found.append(Markers(name, border, ids[rows], outlines, likeness[rows]))
    return found


def _quads(image: Image) -> Array:
    """Return the `(Q, 4, 2)` clockwise outlines of dark regions with four sides."""
    dark = cv2.adaptiveThreshold(
        image, 255, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY_INV, THRESHOLD_WINDOW_PX, THRESHOLD_OFFSET
    )
    quads, insets = [], []
    # Eroding parts a marker from squares that touch it. An outline runs half a pixel inside its region.
    for inset_px, mask in ((0.5, dark), (1.5, cv2.erode(dark, np.ones((3, 3), np.uint8)))):
        for outline in cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
            if len(outline) >= 4 * MIN_SIDE_PX and cv2.contourArea(outline, oriented=True) < -(
                MIN_SIDE_PX**2
            ):
                quad = cv2.approxPolyDP(outline, MAX_BEND * len(outline), closed=True)
                if len(quad) == 4 and cv2.isContourConvex(quad):
                    quads.append(quad.reshape(4, 2)[::-1])
                    insets.append(inset_px)
    corners = np.array(quads[:MAX_QUADS], dtype=float).reshape(-1, 4, 2)
    sides = [corners - np.roll(corners, shift, axis=1) for shift in (1, -1)]
    outwards = sum(side / norm(side)[..., None] for side in sides)
    return corners + np.reshape(insets[:MAX_QUADS], (-1, 1, 1)) * outwards


@cache
def _turned_codes(dictionary: str) -> Array:
    """Return each code as a centred row of unit length, after 0, 1, 2 and 3 quarter turns to the left."""
    codes = opencv.marker_codes(dictionary)
    turned = np.concatenate([np.rot90(codes, turns, axes=(1, 2)) for turns in range(4)])
    rows = turned.reshape(len(turned), -1).astype(np.float32)
    rows -= rows.mean(axis=1, keepdims=True)
    return rows / (norm(rows)[:, None] + 1e-6)


def _decode(image: Image, maps: Array, dictionary: str, border: int) -> tuple[Indices, Indices, Array]:
    """Return each outline's id, its quarter turns and its likeness to that marker, which is 0 for none."""
    codes, (count, bits, _) = _turned_codes(dictionary), opencv.marker_codes(dictionary).shape
    side, inner = bits + 2 * border, slice(border, -border)
    values = subpixel.sample(image, homography.apply(maps, (grid(side, side) + 0.5) / side))
    code = values.reshape(-1, side, side)[:, inner, inner].reshape(len(maps), -1)
    rim = np.delete(values, np.arange(side**2).reshape(side, side)[inner, inner].ravel(), axis=1)
    middle = (np.median(rim, axis=1) + code.max(axis=1))[:, None] / 2
    rows = np.flatnonzero((rim >= middle).mean(axis=1) <= MAX_BORDER_ERRORS)
    nearest, likeness = np.zeros(len(maps), int), np.zeros(len(maps))
    # Shade, blur and glare all move the level between black and white, so none is fixed: the code is
    # chosen by correlation, and its wrong bits are counted at the threshold that suits it best.
    nearest[rows] = np.argmax(code[rows] @ codes.T, axis=1)
    white = np.take_along_axis(codes[nearest[rows]] > 0, np.argsort(code[rows], axis=1), axis=1)
    errors = (np.cumsum(2 * white - 1, axis=1) + (~white).sum(axis=1, keepdims=True)).min(axis=1)
    rows = rows[errors <= (bits**2 - SPARE_BITS) // BITS_PER_ERROR]
    if len(rows):
        ideal = np.full((len(rows), side, side), -1.0)
        ideal[:, inner, inner] = np.sign(codes[nearest[rows]]).reshape(-1, bits, bits)
        ideal = ideal.repeat(2, axis=1).repeat(2, axis=2).reshape(len(rows), -1)
        fine = subpixel.sample(
            image, homography.apply(maps[rows], (grid(2 * side, 2 * side) + 0.5) / (2 * side))
        )
        ideal, fine = ideal - ideal.mean(axis=1, keepdims=True), fine - fine.mean(axis=1, keepdims=True)
        likeness[rows] = (ideal * fine).sum(axis=1) / (norm(ideal) * norm(fine) + 1e-9)
    return nearest % count, nearest // count, likeness


def refine(grey: Image, outlines: Array, bit: float) -> Array:
    """Return `(M, 4, 2)` outlines as the crossings of their edges, or NaN if an edge is ragged."""
    along = np.linspace(0.1, 0.9, EDGE_POINTS)  # blur rounds the corners
    bends = norm(outlines - np.roll(outlines, 1, axis=1)).mean() > BENT_SIDE_PX
    design = np.column_stack([1 - along, along, along * (1 - along)][: 2 + bends])
    image = subpixel.Sampler(grey, outlines, bit * np.ptp(outlines, axis=1).max() + 2)
    for _ in range(3):
        sides = np.roll(outlines, -1, axis=1) - outlines
        outwards = sides[..., ::-1] * [1, -1] / norm(sides)[..., None]
        depth_px = np.abs((np.roll(sides, -1, axis=1) * outwards).sum(axis=-1, keepdims=True))
        across = outwards * np.maximum(0.7 * bit * depth_px, 1.5)  # short of the next bit's edge
        points = outlines[:, :, None] + along[:, None] * sides[:, :, None]
        edge = 2 * subpixel.edges(image, points - across[:, :, None], points + across[:, :, None]) - 1
        shifts, roughness = subpixel.fit_trimmed(design, edge)
        ends = [outlines + end * sides + shifts[..., end, None] * across for end in (0, 1)]
        lines = np.cross(*(np.concatenate([end, np.ones_like(depth_px)], axis=-1) for end in ends))
        crossings = np.cross(np.roll(lines, 1, axis=1), lines)
        outlines = crossings[..., :2] / crossings[..., 2:]
    straight = roughness * norm(across) < np.maximum(MAX_ROUGHNESS * norm(sides), 0.3)
    good = (straight & image.holds(outlines)).all(axis=1)
    return np.where(good[:, None, None], outlines, np.nan)
