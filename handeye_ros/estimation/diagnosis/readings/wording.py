"""Puts readings into words. Flags apply to files, so each remedy also says what to do without one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.estimation.diagnosis import remedies
from handeye_ros.estimation.diagnosis.poses.plausibility import looks_inverted
from handeye_ros.estimation.diagnosis.poses.scale import wrong_scale
from handeye_ros.estimation.diagnosis.readings.notations import QUATERNION_ORDERS, SIDES, Reading, notation_of
from handeye_ros.estimation.initial.poses import InitialEstimate
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Indices
from handeye_ros.geometry.notation import Notation

_WORDS = {
    "m": "metres",
    "cm": "centimetres",
    "mm": "millimetres",
    "in": "inches",
    "rad": "radians",
    "deg": "degrees",
    "xyzw": "w last",
    "wxyz": "w first",
    "rotvec": "a rotation vector",
    "fixed-xyz": "roll, pitch and yaw",
    "moving-zyx": "yaw, pitch and roll",
}
_MOST_RUNS = 24  # of rows, that are listed
RIVALLED = "The streams fit as well when read another way, which gives another transform."
UNSURE_ROWS = (
    "The rows seem to be in different orders: the turns fit once they are paired anew, but too many rows "
    "share an orientation to tell which go together. List both streams in the order in which they were taken."
)


def orientation(side: str, notation: Notation) -> tuple[str, str]:
    """Return how the orientations are read, and the flags that say so."""
    name = notation.convention
    if name in QUATERNION_ORDERS:
        return f"with {_WORDS[name]}", f"--{side}-quaternion {name}"
    words = _WORDS.get(name) or "turns about the {} axes {}".format(name[:-4], ", ".join(name[-3:]))
    flags = f"--{side}-angles {name} --{side}-angle-unit {notation.angle_unit}"
    return f"as {words} in {_WORDS[notation.angle_unit]}", flags


def _differences(reading: Reading, task: Task) -> list[tuple[str, str, str]]:
    """Return what is read differently, how, and by which flags."""
    changes, found = reading.changes(task), []
    for side in SIDES:
        notation: Notation = getattr(reading, side)
        if (side, "convention") in changes or (side, "angle_unit") in changes:
            what = "quaternions" if notation.angles is None else "angles"
            found.append((f"{side}'s {what}", *orientation(side, notation)))
        if (side, "length_unit") in changes:
            unit = notation.length_unit
            found.append((f"{side}'s positions", f"as {_WORDS[unit]}", f"--{side}-length-unit {unit}"))
    return found


def adopted(reading: Reading, task: Task) -> str:
    differences = _differences(reading, task)
    read = ", and ".join(f"the {what} {how}" for what, how, _ in differences)
    flags = " ".join(flags for *_, flags in differences)
    return f"Read {read}: no reading that would change the result fits. To state it, pass {flags}."


def mistakes(reading: Reading, trial: InitialEstimate, task: Task) -> list[str]:
    """Return advice for each way in which the reading differs from the given one."""
    advice = [
        f"The {what} fit when read {how}. {remedies.convert(flags)}"
        for what, how, flags in _differences(reading, task)
    ]
    if reading.guessed:
        advice.append(
            "That unit is a guess from the numbers' size, and may be another: cm and in look alike."
        )
    if reading.setup != task.options.setup:
        inverted = task.options.setup != "rig" and looks_inverted(task.eye.poses)
        remedy = remedies.INVERTED_EYE if inverted else remedies.SETUPS[reading.setup]
        advice.append(f"The streams fit with one of them inverted. {remedy}")
    if reading.mirrored:
        flagged = [side for side in SIDES if notation_of(getattr(task, side)).mirror]
        remedy = f"Leave out --{flagged[0]}-mirror." if flagged else remedies.MIRROR
        advice.append(f"The streams fit with one of them mirrored, so one is left-handed. {remedy}")
    if reading.rescaled:
        advice.append(wrong_scale(trial.consensus.scale, replace(task.options, setup=reading.setup)))
    return advice


def _named(reading: Reading, task: Task) -> str:
    ways = [f"the {what} read {how} ({flags})" for what, how, flags in _differences(reading, task)]
    ways += [f"the setup {reading.setup}"] * (reading.setup != task.options.setup)
    ways += ["one of them taken as left-handed (--hand-mirror or --eye-mirror)"] * reading.mirrored
    return " and ".join(ways) or "the reading as given"


def rivals(readings: list[Reading], task: Task) -> str:
    """Name the readings that fit as well as the chosen one, and the motion that would tell them apart."""
    further = (
        "while it travels"
        if all(reading.setup == "rig" for reading in readings)
        else "including the line of sight, and vary the target's distance and its place in the image"
    )
    return (
        f"The streams also fit with {'; or with '.join(_named(reading, task) for reading in readings)}. "
        f"To decide, turn {task.frames.moving} about all three axes, {further}."
    )


def rows(hand: Indices, eye: Indices) -> str:
    """List the rows that go together, in runs."""
    starts = np.flatnonzero((np.diff(hand, prepend=-2) != 1) | (np.diff(eye, prepend=-2) != 1))
    runs = [
        " with ".join(f"{side[a] + 1}" + f" to {side[b - 1] + 1}" * int(b - a > 1) for side in (hand, eye))
        for a, b in zip(starts, [*starts[1:], len(hand)], strict=True)
    ]
    listed = ", ".join(runs[:_MOST_RUNS]) + ", and so on" * (len(runs) > _MOST_RUNS)
    cause = (
        "The rows are out of step, as when a pose is missing from one stream or one lags."
        if (np.diff(eye) > 0).all()
        else "The rows are in different orders, as when files are listed unsorted or 10 comes before 2."
    )
    return (
        f"{cause} Counting from 1, the hand's go with the eye's as follows: {listed}. "
        "Pair them so, and delete the rest."
    )
