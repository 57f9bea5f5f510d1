"""Ranks the readings: first by how well they fit, then by how few mistakes they suppose."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from handeye_ros.estimation.diagnosis.plausibility import in_view, typical_range
from handeye_ros.estimation.diagnosis.readings.fits import Fits, fit_readings
from handeye_ros.estimation.diagnosis.readings.notations import Reading, changed_fields, notation_of
from handeye_ros.estimation.diagnosis.verdict import LONGEST_M
from handeye_ros.estimation.initial.poses import InitialEstimate
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Array
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.notation import METRES_PER_UNIT, Notation

WRONG_SCALE = 0.1  # odometry is often a few percent off; beyond this the unit itself is wrong
# Costs, in mistakes. A wrong setup is the commonest, and what a file leaves open is hardly one.
SETUP_COST, _OPEN_COST, _MISTAKE_COST, _RARE_UNIT_COST = 1.0, 0.25, 1.5, 0.3
_SCALE_COST = 2.0  # a ratio that some unit explains is hardly a wrong scale
_AS_WELL = 1.5  # lasting errors alone can put two residuals in this ratio,
_CHANCE = 3.0  # and so can noise, up to this many deviations of their logarithm
_EXACT = 1e-5  # a misfit below this is rounding
_EXPLAINED = 0.5  # a scale is shown if it leaves less than this share of the eye's travel
_SHORTEST_REACH_M, _SHORTEST_RANGE_M = 0.1, 0.05  # of an arm, and of a camera


def _notation_cost(given: Notation, other: Notation) -> float:
    changed = changed_fields(given, other)
    rare = "length_unit" in changed and other.length_unit not in ("m", "mm")
    return (
        sum(_OPEN_COST if name in given.assumed else _MISTAKE_COST for name in changed)
        + _RARE_UNIT_COST * rare
    )


def _units(given: Notation, size_m: float | None, shortest_m: float) -> dict[str, float]:
    """Return the units in which a length that reads as `size_m` is plausible, and their factors."""
    factors = {unit: metres / METRES_PER_UNIT[given.length_unit] for unit, metres in METRES_PER_UNIT.items()}
    if size_m is None:  # any other ratio may well be a monocular camera's
        return {unit: factors[unit] for unit in (given.length_unit, "m", "mm")}
    plausible = {
        unit: factor
        for unit, factor in factors.items()
        if size_m * factor <= LONGEST_M and (factor == 1 or size_m * factor >= shortest_m)
    }
    return plausible or {given.length_unit: 1.0}


def _lengths(
    fits: Fits, task: Task, sizes: tuple[float, float] | None
) -> list[tuple[float, str, str, bool, Array]]:
    """Return each way to read the lengths, likeliest first: its cost, units, free scale and residuals."""
    given, free = (notation_of(task.hand), notation_of(task.eye)), task.options.estimate_scale
    reach, distance = sizes or (None, None)
    # A hand may be far from its origin, on a vehicle, and then it is in view of nothing but a small motion.
    hands = _units(given[0], reach, _SHORTEST_REACH_M)
    eyes = {given[1].length_unit: 1.0} if free else _units(given[1], distance, _SHORTEST_RANGE_M)

    def residuals(ratio: Array) -> Array:
        return np.median(norm(fits.eye_travel - ratio[:, None, None] * fits.hand_travel), axis=1)

    # Where the streams only pivot, the hand's travel is noise, which the smallest scale would hide best.
    best = residuals(fits.ratio)
    unshown = np.where(best < _EXPLAINED * residuals(0 * fits.ratio), 0.0, np.inf)
    costs = {
        units: sum(_notation_cost(n, replace(n, length_unit=u)) for n, u in zip(given, units, strict=True))
        for units in product(hands, eyes)
    }
    likeliest, *others = sorted(costs, key=costs.__getitem__)
    if free:
        return [(costs[likeliest], *likeliest, False, best)]
    ways = [(costs[likeliest] + _SCALE_COST, *likeliest, True, best + unshown)]
    for hand, eye in (likeliest, *others):
        allowed = hands[hand] / eyes[eye] * np.exp([-WRONG_SCALE, WRONG_SCALE])
        found = residuals(np.clip(fits.ratio, *allowed))
        ways.append(
            (costs[hand, eye], hand, eye, False, found if (hand, eye) == likeliest else found + unshown)
        )
    return sorted(ways, key=lambda way: way[0])


def weigh(initial: InitialEstimate, task: Task, offset_s: float) -> list[Reading]:
    """Return the readings that fit about as well as the best, likeliest first."""
    fits, streams, setup = fit_readings(initial, task, offset_s), initial.pairs.streams, task.options.setup
    sees = in_view(streams.eye.poses)
    setups = np.where(
        fits.eye_in_hand, "eye_in_hand", setup if setup != "eye_in_hand" else "eye_to_hand" if sees else "rig"
    )
    sizes = typical_range(streams.hand.poses), typical_range(streams.eye.poses)
    known = (setups != "rig") & sees & task.options.check_plausibility
    ways = {k: _lengths(fits, task, sizes if k else None) for k in set(known.tolist())}

    distance = np.array([min(way[-1][row] for way in ways[k]) for row, k in enumerate(known.tolist())])
    floor = _EXACT * sizes[1] + 1e-12
    residuals = np.log(np.column_stack([distance + floor, fits.turn_misfit + _EXACT]))
    margin = max(np.log(_AS_WELL), _CHANCE / np.sqrt(3 * (len(initial.pairs) - 2)))
    limit = residuals[residuals.sum(axis=1).argmin()] + margin

    readings = []
    for row in np.flatnonzero((residuals <= limit).all(axis=1)):
        cost, hand_unit, eye_unit, rescaled, _ = next(
            way for way in ways[known[row]] if np.log(way[-1][row] + floor) <= limit[0]
        )
        hand, eye = fits.notations[row]
        cost += _notation_cost(notation_of(task.hand), hand) + _notation_cost(notation_of(task.eye), eye)
        cost += SETUP_COST * (setups[row] != setup) + _MISTAKE_COST * fits.mirrored[row]
        hand, eye = replace(hand, length_unit=hand_unit), replace(eye, length_unit=eye_unit)
        readings.append(Reading(hand, eye, str(setups[row]), bool(fits.mirrored[row]), rescaled, cost))
    return sorted(readings, key=lambda reading: reading.cost)
