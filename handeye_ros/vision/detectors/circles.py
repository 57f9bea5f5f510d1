"""Grids of dark or light circles: a lattice of elliptic blobs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import cv2
import numpy as np

from handeye_ros.geometry import Array, Mask
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision.boards import Board
from handeye_ros.vision.detectors import homography, lattice, subpixel
from handeye_ros.vision.detectors.findings import Finding, Level, darker
from handeye_ros.vision.detectors.surroundings import continues
from handeye_ros.vision.images import Image

LOCAL_WINDOW = 1 / 12  # of the image's longer side: wider than a circle that needs a local threshold
MIN_OUTLINE_PX = 10  # a circle four pixels across
MIN_FILL = 0.975  # area over that of the ellipse with the same moments; a square has 0.955
MAX_ELONGATION = 5.0  # a circle seen at 78 degrees
RAYS = 32  # along which a circle's edge is found
PASSES = 2  # the second starts from a centred circle, whose rays cross the edge squarely
EDGE_RANGE = 0.45  # of the radius, searched on either side of the edge
ROUGHNESS = (0.03, 0.1)  # of the radius: an edge this far from an ellipse always passes, and never does
SHIFT = (0.04, lattice.TOLERANCE)  # of the pitch: likewise for a centre, from where its neighbours put it
RADIUS_RATIO = 2.5  # to the median; some boards mark a corner with a circle twice as wide


def search(level: Level, grey: Image, board: Board) -> Iterator[Finding]:
    too_few = []
    for dark, blobs in _blob_sets(level.image):
        if len(blobs) < lattice.MIN_SHARE * len(board.points):
            too_few.append(blobs)
            continue
        for found in lattice.lattices(blobs[:, :2] * level.scale):
            rows = lattice.place(found, board)
            if rows is None:
                yield from _describe(found)
                continue
            areas = blobs[norm(found.pixels[rows, None] / level.scale - blobs[:, :2]).argmin(axis=1), 2]
            centres = _measure(grey, board, rows >= 0, found.pixels[rows], areas * level.scale**2, dark)
            if np.isfinite(centres[:, 0]).mean() >= lattice.MIN_SHARE and not continues(grey, board, centres):
                yield Finding.of_board(board, centres)
    if too_few:
        for found in lattice.lattices(max(too_few, key=len)[:, :2]):
            yield from _describe(found)


def _describe(found: lattice.Lattice) -> Iterator[Finding]:
    sizes = {kind: lattice.dimensions(found, kind == "acircles") for kind in ("circles", "acircles")}
    fitting = [(size[0] * size[1], f"{kind}:{size[0]}x{size[1]}") for kind, size in sizes.items() if size]
    if fitting:
        yield Finding(f"a grid of circles ({min(fitting)[1]})", len(found.cells))


def _blob_sets(image: Image) -> Iterator[tuple[bool, Array]]:
    """Yield whether the blobs are dark, and their x, y and area, under one threshold after another."""
    otsu = cv2.threshold(image, 0, 255, cv2.THRESH_OTSU)[0]
    for dark in (True, False):
        yield dark, _ellipses(image <= otsu if dark else image > otsu)
    window = int(max(image.shape) * LOCAL_WINDOW) | 1
    yield True, _ellipses(darker(image, window))
    yield False, _ellipses(darker(~image, window))
    shaded, overexposed = otsu / 2, (otsu + 255) / 2
    for threshold, dark in product((shaded, overexposed), (True, False)):
        yield dark, _ellipses(image <= threshold if dark else image > threshold)


def _ellipses(mask: Mask | Image) -> Array:
    blobs = []
    for outline in cv2.findContours(mask.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
        if len(outline) >= MIN_OUTLINE_PX and cv2.contourArea(outline, oriented=True) < 0:  # not a hole
            m = cv2.moments(outline)
            product = (m["mu20"] * m["mu02"] - m["mu11"] ** 2) ** 0.5
            round_enough = m["mu20"] + m["mu02"] < (MAX_ELONGATION + 1 / MAX_ELONGATION) * product
            if round_enough and m["m00"] ** 2 > MIN_FILL * 4 * np.pi * product:
                area = m["m00"] + len(outline) / 2  # the outline runs through the centres of its pixels
                blobs.append((m["m10"] / m["m00"], m["m01"] / m["m00"], area))
    return np.array(blobs).reshape(-1, 3)


def _measure(grey: Image, board: Board, seen: Mask, pixels: Array, areas: Array, dark: bool) -> Array:
    """Return the pixels of all centres, or NaN, given the pixels and areas of the blobs `seen`.

    Each circle is fitted in the board's plane, because perspective moves the centre of its ellipse.
    """
    cells = board.points[:, :2] / board.size
    maps = homography.fit_local(cells[seen], pixels[seen], cells)
    radii = np.sqrt(areas / (np.pi * np.abs(np.linalg.det(homography.jacobians(maps))) + 1e-9))
    radii[~seen] = np.median(radii[seen])
    angles = np.linspace(0, 2 * np.pi, RAYS, endpoint=False)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    design = np.column_stack([np.ones(RAYS), rays, np.cos(2 * angles), np.sin(2 * angles)])
    blur_px = subpixel.edge_blur_px(EDGE_RANGE * np.sqrt(np.median(areas) / np.pi))
    image = subpixel.Sampler(grey, homography.origins(maps), 2 * np.sqrt(areas.max()), blur_px)
    centres = np.zeros((len(cells), 1, 2))
    for _ in range(PASSES):
        reach = (1 - EDGE_RANGE, 1 + EDGE_RANGE) if dark else (1 + EDGE_RANGE, 1 - EDGE_RANGE)
        ends = [homography.apply(maps, centres + share * radii[:, None, None] * rays) for share in reach]
        edge = reach[0] + (reach[1] - reach[0]) * subpixel.edges(image, *ends)
        fitted, roughness = subpixel.fit_trimmed(design, edge * radii[:, None])
        radii, centres = fitted[:, 0], centres + fitted[:, None, 1:3]
    roughness /= radii
    good = roughness < np.clip(subpixel.STRAY_RATIO * np.median(roughness), *ROUGHNESS)
    shifts = norm(centres[:, 0])
    good &= shifts < np.clip(subpixel.STRAY_RATIO * np.median(shifts), *SHIFT)
    good &= (radii < RADIUS_RATIO * np.median(radii)) & (radii > np.median(radii) / RADIUS_RATIO)
    good &= image.holds(homography.apply(maps, centres + radii[:, None, None] * rays)).all(axis=1)
    return np.where(good[:, None], homography.apply(maps, centres)[:, 0], np.nan)
