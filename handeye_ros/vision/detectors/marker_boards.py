"""ChArUco boards, AprilGrids and single markers: the layout that the markers fit, then its corners."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from handeye_ros.geometry import Array, Mask
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision.boards import UNIT_SQUARE, Board, smallest_dictionary
from handeye_ros.vision.detectors import homography, markers, subpixel
from handeye_ros.vision.detectors.findings import Finding, Level
from handeye_ros.vision.detectors.markers import Markers
from handeye_ros.vision.detectors.outlines import refine
from handeye_ros.vision.images import Image

NEIGHBOUR_CELLS = 2.3  # markers this close check each other's place
PLACE_TOLERANCE = 0.3  # of their distance; a wrong layout is off by a whole cell
MIN_AGREEMENT = 0.8  # of all pairs of neighbours, which leaves room for a misread marker
CORNER_TOLERANCE = 0.2  # of a cell, between a corner and where the markers and other corners put it
REACH_CELLS = 1.6  # from what is known to the next corners tried: one ring
MIN_GUIDING_CORNERS = 8  # then they place the others better than outlines from a coarse level do
MIN_MARKERS = 3  # two may agree by chance
GUESS_SHARE = 0.8  # of the markers, seen before ids are taken to start elsewhere than at 0
MIN_WINDOW_PX = 2.0  # across a slanted view; in less, blur mixes a corner with the shapes beside it
MAX_WINDOW = 0.35  # of a cell, as on a chessboard


def search(level: Level, grey: Image, board: Board) -> Iterator[Finding]:
    for seen in markers.read(level, board.dictionary):
        yield from _singles(grey, board, seen) if board.kind == "marker" else _grids(grey, board, seen)
        ids = seen.ids[seen.certain]
        if len(ids):
            name = smallest_dictionary(seen.dictionary, ids.max())
            many = f"{len(ids)} markers of {name} with ids from {ids.min()} to {ids.max()}"
            yield Finding(many if len(ids) > 1 else f"marker {ids[0]} of {name}", len(ids))


def _singles(grey: Image, board: Board, seen: Markers) -> Iterator[Finding]:
    wanted = seen.certain & ((seen.ids == board.first_id) | (board.first_id is None))
    if wanted.any():
        outlines = refine(grey, seen.outlines[wanted], seen.bit)
        for number, outline in zip(seen.ids[wanted].tolist(), outlines, strict=True):
            if np.isfinite(outline).all():
                name = board.dictionary or smallest_dictionary(seen.dictionary, number)
                yield Finding.of_board(replace(board, dictionary=name, first_id=number), outline)


def _layouts(board: Board, lowest_id: int) -> Iterator[tuple[Board, Array]]:
    """Yield each board that the spec may mean, with its markers' outlines by id, in cells."""
    pitch = board.size + (board.inset if board.kind == "aprilgrid" else 0.0)
    first_ids = [board.first_id] if board.first_id else dict.fromkeys([None, lowest_id or None])
    shapes = dict.fromkeys([(board.cols, board.rows), (board.rows, board.cols)])
    for first_id, (cols, rows) in product(first_ids, shapes):
        shaped = replace(board, cols=cols, rows=rows, first_id=first_id)
        if board.kind == "charuco":
            for legacy in (False, True):
                yield (layout := replace(shaped, legacy=legacy)), layout.markers / pitch
        else:  # generators differ in the row that they start from, and in which way up they draw a tag
            by_row = shaped.markers.reshape(rows, cols, 4, 2) / pitch
            for step, turns in product((1, -1), range(4)):
                yield shaped, np.roll(by_row[::step], turns, axis=2).reshape(-1, 4, 2)


def _confirm(places: Array, outlines: Array) -> tuple[Mask, int]:
    """Return which markers lie where most of their neighbours expect them, and by how many votes in all.

    None does where too many disagree: a layout with another count of columns still fits row by row.
    """
    centres, pixels = places.mean(axis=1), outlines.mean(axis=1)
    to_cells = np.linalg.pinv(outlines - pixels[:, None]) @ (places - centres[:, None])
    expected = centres - centres[:, None]
    distances = norm(expected)
    near = (distances > 0) & (distances < NEIGHBOUR_CELLS)
    steps = (pixels - pixels[:, None]) @ to_cells
    steps = (steps - steps.swapaxes(0, 1)) / 2  # as seen from both ends, which cancels perspective
    agree = norm(steps - expected) < PLACE_TOLERANCE * distances
    votes = (near * np.where(agree, 1, -1)).sum(axis=0)
    return (votes > 0) & (agree[near].sum() >= MIN_AGREEMENT * near.sum()), int(votes.sum())


def _grids(grey: Image, board: Board, seen: Markers) -> Iterator[Finding]:
    """Yield the layout that fits best, or each of those that a partial view cannot tell apart."""
    fits, fewest = [], min(MIN_MARKERS, len(board.markers))
    for layout, places in _layouts(board, int(seen.ids.min())) if len(seen.ids) >= fewest else ():
        numbers = seen.ids - (layout.first_id or 0)
        rows = np.flatnonzero((numbers >= 0) & (numbers < len(places)))
        guessed = layout.first_id != board.first_id  # any marker may look like the first, in a partial view
        least = max(fewest, GUESS_SHARE * len(places) * guessed)
        if len(rows) >= least:
            confirmed, votes = _confirm(places[numbers[rows]], seen.outlines[rows])
            if confirmed.sum() >= max(least, len(rows) / 2):
                rows = rows[confirmed]
                fits.append(((votes, not guessed), layout, places[numbers[rows]], seen.outlines[rows]))
    best = [fit[1:] for fit in fits if fit[0] == max(rank for rank, *_ in fits)]
    for layout, places, outlines in best:
        # One row of tags does not show whether the ids run up or down.
        if layout.rows > 1 and sum(other == layout for other, *_ in best) > 1:
            continue
        corners = _corners(grey, layout, places, outlines, seen)
        if _spans_plane(layout.points[np.isfinite(corners[:, 0])]):
            last_id = (layout.first_id or 0) + len(layout.markers) - 1
            name = board.dictionary or smallest_dictionary(seen.dictionary, last_id)
            yield Finding.of_board(replace(layout, dictionary=name), corners)


def _corners(grey: Image, board: Board, places: Array, outlines: Array, seen: Markers) -> Array:
    """Return the board's corners, given the places in cells and the outlines of some of its markers."""
    if board.kind == "charuco":
        points, marker = board.points[:, :2] / board.size, board.inset / board.size
        signs = (-1.0) ** (np.rint(points).sum(axis=1) + board.legacy)
        # The borders of the two markers at a corner mirror each other, so the window may reach into them.
        window = min((1 - marker) / 2 + marker * seen.bit * seen.border / 2, MAX_WINDOW)
        return _grow(grey, points, signs, window, places.reshape(-1, 2), outlines.reshape(-1, 2))
    pitch = board.size + board.inset
    points = board.points[:, :2] / pitch
    signs = np.tile((-1.0) ** UNIT_SQUARE.sum(axis=1), len(board.markers))
    window = min(board.inset, board.size * seen.bit * seen.border) / pitch
    corners = _grow(grey, points, signs, window, places.reshape(-1, 2), outlines.reshape(-1, 2))
    if np.isfinite(corners[:, 0]).sum() < 2 * len(outlines):  # printed without squares between the tags
        corners[:] = np.nan
        rows = norm(places.reshape(-1, 1, 2) - points).argmin(axis=1)
        corners[rows] = refine(grey, outlines, seen.bit).reshape(-1, 2)
    return corners


def _grow(grey: Image, points: Array, signs: Array, window: float, places: Array, pixels: Array) -> Array:
    """Find saddle points ring by ring, outwards from `places`, so that unread markers lose no corner."""
    corners, new = np.full(points.shape, np.nan), places
    while len(new):
        within_reach = norm(points[:, None] - new).min(axis=1) < REACH_CELLS
        rows = np.flatnonzero(np.isnan(corners[:, 0]) & within_reach)
        if not len(rows):
            break
        maps = homography.fit_local(places, pixels, points[rows])
        found, found_signs = subpixel.saddles(grey, maps, window)
        good = (found_signs == signs[rows]) & (homography.cells_from_origins(maps, found) < CORNER_TOLERANCE)
        good &= window * np.linalg.svd(homography.jacobians(maps), compute_uv=False)[:, 1] > MIN_WINDOW_PX
        corners[rows[good]], new = found[good], points[rows[good]]
        known = np.isfinite(corners[:, 0])
        if known.sum() >= MIN_GUIDING_CORNERS and _spans_plane(points[known]):
            places, pixels = points[known], corners[known]
        else:
            places, pixels = np.vstack([places, new]), np.vstack([pixels, found[good]])
    return corners


def _spans_plane(points: Array) -> bool:
    """Tell whether two rows hold two points each, so that the points fix a homography."""
    return (np.unique(points[:, 1].round(9), return_counts=True)[1] > 1).sum() > 1
