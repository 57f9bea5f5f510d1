"""Regular grids among scattered points, and where a board lies on one."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from handeye_ros.geometry import Array, Indices
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision.boards import MAX_SIDE, Board, grid
from handeye_ros.vision.detectors import homography

TOLERANCE = 0.25  # of a cell, between a point and where its neighbours put it
NEIGHBOURS = 8  # searched for a second axis; at a slant of 75 degrees the first six lie on one line
MIN_AXIS_SINE = 0.5  # the two shortest steps of any lattice are at least 60 degrees apart
MAX_SEEDS = 12  # tried in one image; a board's points are the most regular and come first
MIN_REGULAR = 3  # neighbours of a seed: the corner of a grid has no more
MIN_SHARE = 0.8  # of a board's points; glare or a gripper may hide the rest
MIN_LEAD = 2  # points by which a placement must beat any other, so that one stray point cannot shift a board
MAX_SPARE = 4  # rows or columns that stray points may add around a board
MIN_DESCRIBED = 9  # points; smaller grids arise by chance

_AROUND = np.array([step for step in product((-1, 0, 1), repeat=2) if any(step)])
# The changes of basis that keep a lattice and its handedness; a slanted view needs the sheared ones.
_BASES = np.array([[[a, b], [c, d]] for a, b, c, d in product(range(-2, 3), repeat=4) if a * d - b * c == 1])
_STAGGER = np.array([[1, -1], [1, 1]])  # from a lattice's steps to half pitches of an asymmetric grid


class Lattice(NamedTuple):
    """Pixels and their whole-numbered cells, which are right-handed like the image's axes."""

    cells: Indices
    pixels: Array


def lattices(points: Array) -> Iterator[Lattice]:
    """Yield the grids among `(K, 2)` points, each grown from a point with regular neighbours."""
    if len(points) < 4:
        return
    tree = cKDTree(points)
    steps = points[tree.query(points, min(NEIGHBOURS + 1, len(points)))[1][:, 1:]] - points[:, None]
    first = steps[:, :1]
    areas = first[..., 0] * steps[..., 1] - first[..., 1] * steps[..., 0]
    sines = areas / (norm(first) * norm(steps) + 1e-9)
    rows, second = np.arange(len(points)), np.argmax(np.abs(sines) > MIN_AXIS_SINE, axis=1)
    axes = np.stack([first[:, 0], steps[rows, second] * np.sign(sines[rows, second])[:, None]], axis=1)
    distances, around = tree.query(points[:, None] + _AROUND @ axes)
    regular = (distances < TOLERANCE * norm(first)) & (np.abs(sines[rows, second]) > MIN_AXIS_SINE)[:, None]
    counts = regular.sum(axis=1)
    for _ in range(MAX_SEEDS):
        seed = np.argmax(counts)
        if counts[seed] < MIN_REGULAR:
            return
        cells = np.vstack([[0, 0], _AROUND[regular[seed]]])
        cells, members = _grow(tree, cells, np.append(seed, around[seed, regular[seed]]))
        counts[members] = 0
        yield Lattice(cells, points[members])


def _grow(tree: cKDTree, cells: Indices, members: Indices) -> tuple[Indices, Indices]:
    for _ in range(MAX_SIDE):
        frontier = _frontier(cells)
        maps = homography.fit_local(cells, tree.data[members], frontier)
        expected = np.nan_to_num(homography.origins(maps))
        nearest = tree.query(expected)[1]
        taken = np.bincount(members, minlength=tree.n)[nearest] > 0
        close = np.flatnonzero((homography.cells_from_origins(maps, tree.data[nearest]) < TOLERANCE) & ~taken)
        new = close[np.unique(nearest[close], return_index=True)[1]]
        if not len(new):
            break
        cells, members = np.vstack([cells, frontier[new]]), np.append(members, nearest[new])
    return cells, members


def _frontier(cells: Indices) -> Indices:
    """Return the empty cells that touch one of `cells`."""
    low = cells.min(axis=0) - 1
    touched = np.zeros(cells.max(axis=0) - low + 2, bool)
    touched[tuple(((cells - low)[:, None] + _AROUND).T)] = True
    touched[tuple((cells - low).T)] = False
    return np.argwhere(touched) + low


def _arrangements(cells: Indices, staggered: bool) -> Indices:
    """Return the cells in every basis, each moved to start at zero."""
    arranged = (_STAGGER @ _BASES if staggered else _BASES) @ cells.T
    return (arranged - arranged.min(axis=2, keepdims=True)).transpose(0, 2, 1)


def upright(cells: Indices) -> Indices:
    """Return the cells of a rectangular grid in the basis of its rows and columns: the most compact one."""
    arrangements = _arrangements(cells, staggered=False)
    return arrangements[np.argmin(arrangements.var(axis=1).prod(axis=1))]


def place(lattice: Lattice, board: Board) -> Indices | None:
    """Return the lattice's row for each of the board's points, or -1, if the board lies on it in one way.

    A grid with more or fewer rows than the board offers several ways, so it is not taken for the board.
    """
    staggered = board.kind == "acircles"
    pattern = np.rint(board.points[:, :2] / board.size * (1 + staggered)).astype(int)
    extent = pattern.max(axis=0)
    ways: dict[frozenset[int], Indices] = {}
    if not MIN_SHARE * len(pattern) <= len(lattice.cells) <= 2 * len(pattern):
        return None
    arrangements = _arrangements(lattice.cells, staggered)
    if staggered and board.rows % 2 == 0:  # such a grid is also printed as its mirror image
        arrangements = np.concatenate([arrangements, _arrangements(lattice.cells[:, ::-1], staggered)])
    spare = arrangements.max(axis=1) - extent
    for cells in arrangements[((spare >= 0) & (spare <= MAX_SPARE)).all(axis=1)]:
        rows = np.full(cells.max(axis=0) + 1, -1)
        rows[cells[:, 0], cells[:, 1]] = np.arange(len(cells))
        for shift in grid(*(cells.max(axis=0) - extent + 1)):
            chosen = rows[tuple((pattern + shift).T)]
            ways.setdefault(frozenset(chosen[chosen >= 0].tolist()), chosen)
    best, second = [*sorted(ways, key=len, reverse=True), frozenset(), frozenset()][:2]
    complete = len(best) >= max(MIN_SHARE * len(pattern), len(second) + MIN_LEAD)
    few_strays = len(lattice.cells) - len(best) <= max(board.cols, board.rows) / 2
    return ways[best] if complete and few_strays else None


def dimensions(lattice: Lattice, staggered: bool = False) -> tuple[int, int] | None:
    """Return the columns and rows of the board that the lattice nearly fills, if there is one."""
    if len(lattice.cells) < MIN_DESCRIBED:
        return None
    extents = _arrangements(lattice.cells, staggered).max(axis=1) + 1
    if staggered:
        extents[:, 0] = (extents[:, 0] + 1) // 2
    cols, rows = min(extents.tolist(), key=lambda extent: (extent[0] * extent[1], extent[1]))
    return (cols, rows) if min(cols, rows) > 1 and len(lattice.cells) >= MIN_SHARE * cols * rows else None


def distinct(points: Array, radius_px: float) -> Array:
    """Drop each point that lies within `radius_px` of an earlier one."""
    return np.delete(points, cKDTree(points).query_pairs(radius_px, output_type="ndarray")[:, 1], axis=0)
