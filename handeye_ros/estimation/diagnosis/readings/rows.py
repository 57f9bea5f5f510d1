"""Pairs rows anew. The angle between two poses is the same in both streams, however they are set up."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from handeye_ros.estimation.diagnosis.readings.notations import conventions, reread
from handeye_ros.geometry import Array, Indices, Trajectory, quaternion
from handeye_ros.geometry.validity import usable

Matching = tuple[Indices, Indices]  # rows of the hand, and the rows of the eye that go with them

FEWEST_ROWS = 6  # fewer can be put in an order that fits by chance
_MOST_ROWS = 300  # that are matched one by one, which takes cubic time; more are only shifted
_FURTHEST_SHIFT = 200  # rows: seconds of a fast stream
_SLIPS = (0, 1, -1, 2, -2, 3, -3)  # shifts from which to match, for a few missing rows
_SAMPLES = 100  # of rows, by which a shift or a convention is judged
_ANCHORS = 40  # rows against which each row's angles are compared
_UNLIKE = 0.1  # as a share of the usual angle: a larger difference is simply a wrong row
_CONVENTIONS = 3  # of those with different turn angles, that are tried
_CLEARLY = 1.5  # the ratio by which a shift must shrink the differences of angle


def _angles(first: Array, second: Array) -> Array:
    return 2 * np.arccos(np.minimum(np.abs(np.einsum("...i,...i->...", first, second)), 1.0))


def _spaced(count: int, most: int) -> Indices:
    return np.unique(np.linspace(0, count - 1, most).astype(int))


def _likely_rotations(hand: Trajectory, eye: Trajectory) -> Iterator[tuple[Array, Array]]:
    """Yield both streams' quaternions under the conventions whose sorted angles are most alike."""
    rotations, spectra = [], []
    for stream in (hand, eye):
        # The order of a quaternion's numbers changes no angle.
        notations = conventions(stream) if len(conventions(stream)) > 2 else conventions(stream)[:1]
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


def _shifted(hand: Array, eye: Array) -> Matching | None:
    """Return all rows, shifted by the number that makes the angles agree clearly better than none."""
    lag, furthest = len(hand) // 50 + 1, min(len(hand) // 4, _FURTHEST_SHIFT)
    ours, theirs = _angles(hand[:-lag], hand[lag:]), _angles(eye[:-lag], eye[lag:])
    rows = furthest + _spaced(len(ours) - 2 * furthest, 4 * _SAMPLES)
    shifts = np.arange(-furthest, furthest + 1)
    # The upper quartile, because rows at rest or in a steady turn agree under any shift.
    gaps = np.quantile(np.abs(ours[rows] - theirs[rows + shifts[:, None]]), 0.75, axis=1) + 1e-6
    if _CLEARLY * gaps.min() > gaps[furthest]:
        return None
    shift = shifts[gaps.argmin()]
    rows = np.arange(max(-shift, 0), len(hand) - max(shift, 0))
    return rows, rows + shift


def _assigned(hand: Array, eye: Array) -> Matching:
    """Start from sorted angles or from a shift, and reassign each row by its angles to the others."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and only bad input needs it

    ours, theirs = _angles(hand[:, None], hand), _angles(eye[:, None], eye)
    rows, anchors, unlike = np.arange(len(hand)), _spaced(len(hand), _ANCHORS), _UNLIKE * np.median(ours)
    signatures = [np.sort(angles, axis=1)[:, anchors] for angles in (ours, theirs)]
    by_signature = linear_sum_assignment(np.abs(signatures[0][:, None] - signatures[1]).sum(axis=2))[1]
    found = []
    for order in (*(np.roll(rows, slip) for slip in _SLIPS), by_signature):
        for _ in range(3):
            costs = np.minimum(np.abs(ours[:, None, anchors] - theirs[:, order[anchors]]), unlike).mean(
                axis=2
            )
            costs[rows, order] *= 0.9  # rows of one orientation stay where they are
            order = linear_sum_assignment(costs)[1]
        found.append((costs[rows, order].sum(), order))
    order = min(found, key=lambda item: item[0])[1]
    gaps = np.median(np.abs(ours - theirs[order][:, order]), axis=1)
    matched = gaps <= min(unlike, 5 * np.median(gaps) + 1e-4)
    return rows[matched], order[matched]


def matchings(hand: Trajectory, eye: Trajectory, thorough: bool) -> Iterator[Matching]:
    """Yield other pairings of most rows. Unless `thorough`, only a shift of the poses as read is tried."""
    rows = np.flatnonzero(usable(hand.poses) & usable(eye.poses))
    if len(rows) < FEWEST_ROWS:
        return
    hand, eye = hand[rows], eye[rows]
    given = quaternion.normalise(hand.poses.rotation_xyzw), quaternion.normalise(eye.poses.rotation_xyzw)
    for rotations in _likely_rotations(hand, eye) if thorough else [given]:
        one_by_one = _assigned(*rotations) if thorough and len(rows) <= _MOST_ROWS else None
        # In a dense stream neighbouring rows are too alike to be matched singly, so the shift goes first.
        dense = np.median(_angles(rotations[0][1:], rotations[0][:-1])) < np.radians(5)
        for found in (_shifted(*rotations), one_by_one)[:: 1 if dense else -1]:
            if (
                found
                and len(found[0]) >= max(FEWEST_ROWS - 1, len(rows) / 2)
                and (found[0] != found[1]).any()
            ):
                yield rows[found[0]], rows[found[1]]
