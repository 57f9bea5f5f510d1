"""Stationary poses without stamps, which pair by row."""

from __future__ import annotations

from collections import Counter

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.pairing.cleaning import STILL
from handeye_ros.geometry import Indices, Pose, Trajectory
from handeye_ros.geometry.pose import concatenate, difference, lengths, median, steps
from handeye_ros.geometry.validity import normalised, usable

_UNMOVED = STILL / 20  # half a millimetre and 0.05°: what a resting arm's poses may differ by


def by_row(hand: Trajectory, eye: Trajectory, rejected: Counter[str]) -> tuple[Trajectory, Trajectory]:
    """Return one usable pose per station, stamped with its row. Repeats share their errors, so count once."""
    if len(hand) != len(eye):
        raise InputError(
            f"Poses without stamps are paired by row, but the hand has {len(hand)} and the eye {len(eye)}."
        )
    rows = np.flatnonzero(usable(hand.poses) & usable(eye.poses))
    rejected["invalid"] += len(hand) - len(rows)
    table = np.hstack([part for s in (hand, eye) for part in (s.poses.translation, s.poses.rotation_xyzw)])
    unique = rows[np.sort(np.unique(table[rows], axis=0, return_index=True)[1])] if len(rows) else rows
    both = [normalised(stream.poses[unique]) for stream in (hand, eye)]
    stations = _stations(both[0])
    if 1 < len(stations) < len(unique):  # a hand that never moves is left to be reported as frozen
        both = [concatenate([median(poses[station]) for station in stations]) for poses in both]
        unique = unique[[station[0] for station in stations]]
    rejected["repeated_row"] += len(rows) - len(unique)
    return Trajectory(unique.astype(float), both[0]), Trajectory(unique.astype(float), both[1])


def _stations(hand: Pose) -> list[Indices]:
    """Group the consecutive rows in which the hand stays put. A slow creep is not grouped."""
    stations: list[Indices] = []
    for run in np.split(np.arange(len(hand)), np.flatnonzero((steps(hand) > _UNMOVED).any(axis=1)) + 1):
        still = len(run) < 2 or (lengths(difference(hand[run], hand[run[0]])) <= 2 * _UNMOVED).all()
        stations += [run] if still else list(run[:, None])
    return stations
