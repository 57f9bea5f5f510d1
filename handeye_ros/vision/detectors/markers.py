"""Square markers: dark quadrilaterals whose bits are a code of some dictionary."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from handeye_ros.geometry import Array, Indices, Mask
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision import opencv
from handeye_ros.vision.boards import DICTIONARIES, UNIT_SQUARE, grid
from handeye_ros.vision.detectors import homography, subpixel
from handeye_ros.vision.detectors.findings import Level, darker
from handeye_ros.vision.images import Image

THRESHOLD_WINDOW_PX = 15  # of the local mean; the levels of the pyramid vary its scale
MIN_SIDE_PX = 7  # about one pixel for each bit
MAX_BEND = 0.04  # of the perimeter, by which an outline may leave its quadrilateral
MAX_QUADS = 2000  # more than any dictionary has codes; bounds the time on a textured scene
BORDERS = (1, 2)  # widths in bits: the usual one, and Kalibr's
MIN_LIKENESS = 0.5  # correlation with the whole marker, which also tells one count of bits from another
MIN_SINGLE_LIKENESS = {
    4: 0.78,
    5: 0.75,
    6: 0.62,
    7: 0.62,
}  # by bits: a short code arises by chance more often
MAX_BORDER_ERRORS = 0.1  # share of the border that may look white
MAX_WRONG_BITS = {4: 0, 5: 1, 6: 3, 7: 5}  # by the bits along a side: under half the distance between codes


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
        return 1 / (_bits(self.dictionary) + 2 * self.border)

    @property
    def certain(self) -> Mask:
        """Which of them need no neighbours to confirm them."""
        return self.likeness > MIN_SINGLE_LIKENESS[_bits(self.dictionary)]


class _Reading(NamedTuple):
    """The rows of the `quads` that hold a code of one dictionary, and the quarter `turns` of each."""

    dictionary: str
    border: int
    quads: Indices
    ids: Indices
    turns: Indices
    likeness: Array


def read(level: Level, dictionary: str = "") -> list[Markers]:
    """Return the markers of one dictionary, or of each. An outline counts for those that it is most like."""
    quads = _quads(level.image)
    if not len(quads):
        return []
    # The smaller ArUco dictionaries are the first codes of those with 1000.
    names = [name for name in DICTIONARIES if not name.endswith(("_50", "_100", "_250"))]
    names = [dictionary] if dictionary else [name for name in names if opencv.has_dictionary(name)] or names
    maps = homography.fit(np.broadcast_to(UNIT_SQUARE, quads.shape), quads, np.ones(quads.shape[:2]))
    readings = [
        reading
        for bits, border in product(sorted({_bits(name) for name in names}), BORDERS)
        for reading in _decode(level.image, maps, [name for name in names if _bits(name) == bits], border)
    ]
    best, found = np.zeros(len(quads)), []
    for reading in readings:
        best[reading.quads] = np.maximum(best[reading.quads], reading.likeness)
    for name, border, among, ids, turns, likeness in readings:
        rows = np.flatnonzero((likeness > MIN_LIKENESS) & (likeness > best[among] - 1e-6))
        rows = rows[np.argsort(-likeness[rows])]
        rows = rows[np.unique(ids[rows], return_index=True)[1]]
        if len(rows):
            outlines = quads[among[rows, None], (np.arange(4) - turns[rows, None]) % 4] * level.scale
            found.append(Markers(name, border, ids[rows], outlines, likeness[rows]))
    return found


def _bits(dictionary: str) -> int:
    return opencv.marker_codes(dictionary).shape[1]


def _quads(image: Image) -> Array:
    """Return the `(Q, 4, 2)` clockwise outlines of dark regions with four sides."""
    dark = darker(image, THRESHOLD_WINDOW_PX)
    quads, insets = [], []
    # Eroding parts a marker from squares that touch it. An outline runs half a pixel inside its region.
    for inset_px, mask in ((0.5, dark), (1.5, cv2.erode(dark, np.ones((3, 3), np.uint8)))):
        for outline in cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
            # A hole has a positive area.
            if len(outline) >= 4 * MIN_SIDE_PX and -cv2.contourArea(outline, oriented=True) > MIN_SIDE_PX**2:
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


@cache
def _places(side: int) -> Array:
    """Return the centres of a marker's `side` by `side` cells, in its unit square."""
    return (grid(side, side) + 0.5) / side


def _decode(image: Image, maps: Array, dictionaries: list[str], border: int) -> Iterator[_Reading]:
    """Read the outlines as markers of each of these dictionaries, which have one count of bits."""
    bits = _bits(dictionaries[0])
    side, inner = bits + 2 * border, np.zeros((bits + 2 * border,) * 2, bool)
    inner[border:-border, border:-border] = True
    values = subpixel.sample(image, homography.apply(maps, _places(side)))
    code, rim = values[:, inner.ravel()], np.sort(values[:, ~inner.ravel()], axis=1)
    black, lightest = rim[:, rim.shape[1] // 2], rim[:, -1 - int(MAX_BORDER_ERRORS * rim.shape[1])]
    framed = np.flatnonzero(lightest < (black + code.max(axis=1)) / 2)
    code, darkest_first = code[framed], np.argsort(code[framed], axis=1)
    for name in dictionaries if len(framed) else ():
        # Shade, blur and glare all move the level between black and white, so none is fixed: the code is
        # chosen by correlation, and its wrong bits are counted at the threshold that suits it best.
        codes = _turned_codes(name)
        nearest = np.argmax(code @ codes.T, axis=1)
        white = codes[nearest[:, None], darkest_first] > 0
        errors = (np.cumsum(2 * white - 1, axis=1) + (~white).sum(axis=1, keepdims=True)).min(axis=1)
        readable = errors <= MAX_WRONG_BITS[bits]
        if readable.any():
            rows, nearest = framed[readable], nearest[readable]
            ideal = np.zeros((len(rows), side, side), np.float32)
            ideal[:, inner] = codes[nearest] > 0
            turns, ids = np.divmod(nearest, len(codes) // 4)
            yield _Reading(name, border, rows, ids, turns, _likeness(image, maps[rows], ideal))


def _likeness(image: Image, maps: Array, ideal: Array) -> Array:
    """Return the correlation of each outline with an ideal marker, at four samples to the bit."""
    values = subpixel.sample(image, homography.apply(maps, _places(2 * ideal.shape[1])))
    ideal = ideal.repeat(2, axis=1).repeat(2, axis=2).reshape(len(maps), -1)
    ideal, values = ideal - ideal.mean(axis=1, keepdims=True), values - values.mean(axis=1, keepdims=True)
    return (ideal * values).sum(axis=1) / (norm(ideal) * norm(values) + 1e-9)
