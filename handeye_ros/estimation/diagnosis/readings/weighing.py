"""Ranks the readings: first by how well they fit, then by how few mistakes they suppose."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from handeye_ros.estimation.diagnosis.poses.plausibility import in_view, typical_range
from handeye_ros.estimation.diagnosis.poses.scale import WRONG_SCALE
from handeye_ros.estimation.diagnosis.readings.fits import Fits, fit_readings
from handeye_ros.estimation.diagnosis.readings.notations import (
    QUATERNION_ORDERS,
    Reading,
    changed_fields,
    notation_of,
)
from handeye_ros.estimation.diagnosis.verdict import LONGEST_M
from handeye_ros.estimation.initial.poses import InitialEstimate
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Array
from handeye_ros.geometry.notation import METRES_PER_UNIT, Notation

# A reading's cost is how unlikely it is beforehand.
SETUP_COST = 1.0  # the commonest mistake
_OPEN_COST = 0.25  # what a file leaves open is hardly a mistake
_ORDER_COST = 0.6  # though w is mostly last, so w first in both streams is rarer than a wrong setup
_MISTAKE_COST = 1.5  # a flag or header that is wrong, or a mirror
_SCALE_COST = 2.0  # a ratio that some unit explains is hardly a wrong scale
_RARE_COST = 0.3  # added for all but what robots, trackers and libraries commonly write:
_COMMON_UNITS = ("m", "mm", "rad", "deg")
_COMMON = (*_COMMON_UNITS, "xyzw", "wxyz", "rotvec", "fixed-xyz", "moving-zyx", "moving-xyz", "moving-zyz")

_AS_WELL = 1.5  # lasting errors alone can put two residuals in this ratio,
_CHANCE = 3.0  # and so can noise, up to this many deviations of their logarithm
_EXACT = 1e-5  # a misfit below this is rounding
_SHORTEST_REACH_M, _SHORTEST_RANGE_M = 0.1, 0.05  # of an arm, and of a camera
_SHORT_REACH_M = 0.25  # less is rare, so an arm that reaches 200 of some unit is rather in centimetres
_SHORT_TRAVEL_M = LONGEST_M / 1000  # a rig that moves less is rather moving a thousand times as far


@dataclass(frozen=True, eq=False)
class _Lengths:
    """One way to read both streams' lengths, and the residual that it leaves in each fit."""

    cost: float
    hand_unit: str
    eye_unit: str
    rescaled: bool
    residuals: Array


def notation_cost(given: Notation, other: Notation) -> float:
    cost = 0.0
    for name in changed_fields(given, other):
        value = getattr(other, name)
        if_open = _ORDER_COST if value in QUATERNION_ORDERS else _OPEN_COST
        cost += (if_open if name in given.assumed else _MISTAKE_COST) + _RARE_COST * (value not in _COMMON)
    return cost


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
    fits: Fits, task: Task, travel: Array, reach: float | None = None, distance: float | None = None
) -> list[_Lengths]:
    """Return each way to read the lengths, likeliest first.

    `travel` is each stream's usual motion. The other sizes are given for an arm and a detector.
    """
    given, free = (notation_of(task.hand), notation_of(task.eye)), task.options.estimate_scale
    hands = _units(given[0], reach, _SHORTEST_REACH_M)
    eyes = {given[1].length_unit: 1.0} if free else _units(given[1], distance, _SHORTEST_RANGE_M)

    @cache
    def cost(units: tuple[str, str]) -> float:
        factor = hands[units[0]]
        tiny = reach is not None and factor < 1 and reach * factor < _SHORT_REACH_M
        changes = (notation_cost(n, replace(n, length_unit=u)) for n, u in zip(given, units, strict=True))
        factors = np.array([factor, eyes[units[1]]])
        shrunk = reach is None and factors.min() < 1 and (travel * factors).max() < _SHORT_TRAVEL_M
        return sum(changes) + SETUP_COST * tiny + _SCALE_COST * shrunk

    likeliest, *others = sorted(product(hands, eyes), key=cost)
    best, unshown = fits.residuals(fits.ratio), np.where(fits.shows_scale, 0.0, np.inf)
    if free:
        return [_Lengths(cost(likeliest), *likeliest, False, best)]
    ways = [_Lengths(cost(likeliest) + _SCALE_COST, *likeliest, True, best + unshown)]
    for units in (likeliest, *others):
        allowed = hands[units[0]] / eyes[units[1]] * np.exp([-WRONG_SCALE, WRONG_SCALE])
        residuals = fits.residuals(np.clip(fits.ratio, *allowed))
        ways.append(_Lengths(cost(units), *units, False, residuals + (0 if units == likeliest else unshown)))
    return sorted(ways, key=lambda way: way.cost)


def _reading(fits: Fits, row: int, setup: str, lengths: _Lengths, task: Task) -> Reading:
    given, (hand, eye) = (notation_of(task.hand), notation_of(task.eye)), fits.notations[row]
    mirrored = bool(fits.mirrored[row])
    cost = lengths.cost + notation_cost(given[0], hand) + notation_cost(given[1], eye)
    cost += SETUP_COST * (setup != task.options.setup) + _MISTAKE_COST * mirrored
    read = replace(hand, length_unit=lengths.hand_unit), replace(eye, length_unit=lengths.eye_unit)
    units = [
        new.length_unit for old, new in zip(given, read, strict=True) if new.length_unit != old.length_unit
    ]
    shown = len(units) == 1 and fits.shows_scale[row]
    guessed = not shown and any(unit not in _COMMON_UNITS for unit in units)
    return Reading(*read, setup, mirrored, lengths.rescaled, guessed, cost)


def weigh(initial: InitialEstimate, task: Task, offset_s: float) -> list[Reading]:
    """Return the readings that fit about as well as the best, likeliest first."""
    fits, streams, given = fit_readings(initial, task, offset_s), initial.pairs.streams, task.options.setup
    sees = in_view(streams.eye.poses)
    upright = given if given != "eye_in_hand" else "eye_to_hand" if sees else "rig"
    setups = ["eye_in_hand" if inverted else upright for inverted in fits.eye_in_hand]
    reach, distance = typical_range(streams.hand.poses), typical_range(streams.eye.poses)
    motions = initial.consensus.motions
    travel = np.array([typical_range(motions.hand), typical_range(motions.eye)])
    ways = {
        setup: _lengths(fits, task, travel, reach, distance)
        if setup != "rig" and sees and task.options.check_plausibility
        else _lengths(fits, task, travel)
        for setup in set(setups)
    }

    floor = _EXACT * distance + 1e-12
    least = np.array([min(way.residuals[row] for way in ways[setup]) for row, setup in enumerate(setups)])
    misfits = np.log(np.column_stack([least + floor, fits.turn_misfit + _EXACT]))
    best_first = np.argsort(misfits.sum(axis=1), kind="stable")
    limit = misfits[best_first[0]] + max(np.log(_AS_WELL), _CHANCE / np.sqrt(3 * (len(initial.pairs) - 2)))
    readings = []
    for row in best_first[(misfits[best_first] <= limit).all(axis=1)]:
        lengths = next(way for way in ways[setups[row]] if np.log(way.residuals[row] + floor) <= limit[0])
        readings.append(_reading(fits, row, setups[row], lengths, task))
    return sorted(readings, key=lambda reading: reading.cost)
