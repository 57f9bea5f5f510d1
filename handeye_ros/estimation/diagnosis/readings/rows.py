"""Pairs rows anew. The angle between two poses is the same in both streams, however they are set up."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from handeye_ros.estimation.diagnosis.readings.notations import conventions, reread
from handeye_ros.geometry import Array, Indices, Trajectory, quaternion
from handeye_ros.geometry.validity import usable

Matching = tuple[Indices, Indices]  # rows of the hand, and the rows of the eye that go with them

_FEWEST_ROWS = 6  # fewer can be put in an order that fits by chance
_MOST_ROWS = 300  # that are matched one by one, which takes cubic time; more keep their order
_FURTHEST_SHIFT = 200  # rows: seconds of a fast stream
_STEPS = 400  # from row to row, by which shifts are judged
_SAMPLES = 100  # of rows, by which a convention is judged
_ANCHORS = 40  # rows against which each row's angles are compared
_UNLIKE = 0.1  # as a share of the usual angle: a larger difference is simply a wrong row
_SLIP_COST = 0.02  # as a share of all steps: how many more must agree to be worth a change of the shift
_CONVENTIONS = 3  # of those with different turn angles, that are tried
_CLEARLY = 1.2  # the ratio by which a shift must shrink the differences of angle to be worth a fit
_ROUNDS = 3  # of assignment, after which no row moves
_INERTIA = 0.9  # the discount on a row's present partner, so that rows of one orientation stay put
_WRONG_ROW = 5.0  # times the usual difference of angles, beyond which a row has no partner
_ROUNDING_RAD = 1e-4  # of angles that were written with a few digits


def _angles(first: Array, second: Array) -> Array:
    return 2 * np.arccos(np.minimum(np.abs(np.einsum("...i,...i->...", first, second)), 1.0))


def _spaced(count: int, most: int) -> Indices:
    return np.unique(np.linspace(0, count - 1, most).astype(int))


def _likely_rotations(hand: Trajectory, eye: Trajectory) -> Iterator[tuple[Array, Array]]:
    """Yield both streams' quaternions under the conventions whose sorted angles are most alike."""
    rotations, spectra = [], []
    for stream in (hand, eye):
        notations = conventions(stream)
        if notations[0].angles is None:  # the order of a quaternion's numbers changes no angle
            notations = notations[:1]
        read = quaternion.normalise(np.array([reread(stream, n).poses.rotation_xyzw for n in notations]))
        some = read[:, _spaced(len(stream), _SAMPLES)]
        angles = _angles(some[:, :, None], some[:, None]).reshape(len(read), -1)
        rotations.append(read)
        spectra.append(np.quantile(angles, np.linspace(0, 1, _SAMPLES), axis=1).T)
    ours, theirs = spectra[0][:, None], spectra[1][None]
    gaps = np.abs(ours - theirs).sum(axis=2) / ((ours + theirs).sum(axis=2) + 1e-12)
    for index in np.unique(gaps.round(9), return_index=True)[1][:_CONVENTIONS]:
        h, e = np.unravel_index(index, gaps.shape)
        yield rotations[0][h], rotations[1][e]


def _cheapest_path(costs: Array, change: float) -> Indices:
    """Viterbi: return one column per row, where each change of column costs `change`."""
    totals = costs.copy()
    for row in range(1, len(costs)):
        totals[row] += np.minimum(totals[row - 1], totals[row - 1].min() + change)
    path = [int(totals[-1].argmin())]
    for total in totals[-2::-1]:
        path.append(path[-1] if total[path[-1]] <= total.min() + change else int(total.argmin()))
    return np.array(path[::-1])


def _slipped(hand: Array, eye: Array) -> Matching | None:
    """Keep the rows in order, and shift each stretch so that the turns agree clearly better than now."""
    count = len(hand)
    lag, furthest = count // 100 + 1, min(count // 3, _FURTHEST_SHIFT)
    ours, theirs = _angles(hand[:-lag], hand[lag:]), _angles(eye[:-lag], eye[lag:])
    steps = _spaced(len(ours), _STEPS)
    shifts = np.array(sorted(range(-furthest, furthest + 1), key=abs))  # ties go to the smallest
    unlike = _UNLIKE * ours.mean() + _ROUNDING_RAD
    beyond_the_ends = np.pad(theirs, furthest, constant_values=np.inf)
    gaps = np.abs(ours[steps, None] - beyond_the_ends[steps[:, None] + shifts + furthest])
    costs = np.minimum(gaps / unlike, 1.0)
    path = _cheapest_path(costs, max(_SLIP_COST * len(steps), 1.0))
    if _CLEARLY * costs[np.arange(len(steps)), path].sum() >= costs[:, 0].sum():
        return None
    # The step into a row and the step out of it each propose a shift. A row at a slip has two, and goes.
    rows = np.arange(count)
    into, out_of = (
        shifts[path[np.searchsorted(steps, start).clip(max=len(steps) - 1)]] for start in (rows - lag, rows)
    )
    partners = rows + into
    rows = rows[(into == out_of) & (partners >= 0) & (partners < count)]
    rows = np.sort(rows[np.unique(partners[rows], return_index=True)[1]])
    return rows, partners[rows]


def _assigned(hand: Array, eye: Array, slipped: Matching | None) -> Matching:
    """Start from sorted angles or from the present order, and reassign each row by its angles to others."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and only bad input needs it

    ours, theirs = _angles(hand[:, None], hand), _angles(eye[:, None], eye)
    rows, anchors, unlike = np.arange(len(hand)), _spaced(len(hand), _ANCHORS), _UNLIKE * np.median(ours)
    signatures = [np.sort(angles, axis=1)[:, anchors] for angles in (ours, theirs)]
    by_signature = linear_sum_assignment(np.abs(signatures[0][:, None] - signatures[1]).sum(axis=2))[1]
    in_step = rows.copy()
    if slipped:
        in_step[slipped[0]] = slipped[1]
    found = []
    for order in (in_step, rows, rows[::-1], by_signature):
        for _ in range(_ROUNDS):
            gaps = np.abs(ours[:, None, anchors] - theirs[:, order[anchors]])
            costs = np.minimum(gaps, unlike).mean(axis=2)
            costs[rows, order] *= _INERTIA
            order = linear_sum_assignment(costs)[1]
        found.append((costs[rows, order].sum(), order))
    order = min(found, key=lambda item: item[0])[1]
    gaps = np.median(np.abs(ours - theirs[order][:, order]), axis=1)
    matched = gaps <= min(unlike, _WRONG_ROW * np.median(gaps) + _ROUNDING_RAD)
    return rows[matched], order[matched]


def matchings(hand: Trajectory, eye: Trajectory, thorough: bool) -> Iterator[Matching]:
    """Yield other pairings of most rows. Unless `thorough`, only slips of the poses as read are tried."""
    rows = np.flatnonzero(usable(hand.poses) & usable(eye.poses))
    if len(rows) < _FEWEST_ROWS:
        return
    hand, eye = hand[rows], eye[rows]
    given = quaternion.normalise(hand.poses.rotation_xyzw), quaternion.normalise(eye.poses.rotation_xyzw)
    for ours, theirs in _likely_rotations(hand, eye) if thorough else [given]:
        slipped = _slipped(ours, theirs)
        assigned = _assigned(ours, theirs, slipped) if thorough and len(rows) <= _MOST_ROWS else None
        for found in filter(None, (slipped, assigned)):
            if len(found[0]) >= max(_FEWEST_ROWS - 1, len(rows) / 2) and (found[0] != found[1]).any():
                yield rows[found[0]], rows[found[1]]
