"""Weighs the readings of poses beside an IMU or a point."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.diagnosis import remedies
from handeye_ros.estimation.diagnosis.mixed import pose_side, scale_advice
from handeye_ros.estimation.diagnosis.readings.choice import Choice
from handeye_ros.estimation.diagnosis.readings.notations import conventions, notation_of, reread
from handeye_ros.estimation.diagnosis.readings.trials import are_apart
from handeye_ros.estimation.diagnosis.readings.weighing import notation_cost
from handeye_ros.estimation.diagnosis.readings.wording import RIVALLED, orientation
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.pairing.cleaning import clean
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Array, Pose, Trajectory
from handeye_ros.geometry.notation import Notation
from handeye_ros.geometry.trajectory import interpolate

CLEARLY = 3.0  # the ratio of two costs that is no chance
_AS_WELL = 1.5  # and one that lasting errors alone can cause
_BETTER = 1.1  # and the most by which noise favours a wrong order of quaternions
_FULL_TRIAL_S = 25.0  # on less motion, chance favours one of many readings ever more


@dataclass(frozen=True, eq=False)
class Remedy:
    """Advice that undoes a mistake, and the poses' `notation` if that is what it changes."""

    advice: str = ""
    notation: Notation | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """A fit under one reading, with a scale of its own. The cost is of second order in the residuals."""

    remedy: Remedy
    cost: float
    scale: float
    transform: Pose


def angles_are_open(task: Task) -> bool:
    """Three angles have no standard meaning, so their first reading has no claim to be kept."""
    stream = getattr(task, pose_side(task))
    given = notation_of(stream) if isinstance(stream, Trajectory) else Notation()
    return given.angles is not None and "convention" in given.assumed


def other_notations(poses: Pose, times: Array, task: Task) -> Iterator[tuple[Remedy, Pose]]:
    """Yield each usual mistake in the poses at these `times`, likeliest first, and the poses without it."""
    side, detector = pose_side(task), task.options.setup != "rig"
    remedy = (
        remedies.convert("--hand-invert")
        if side == "hand"
        else f"Use the setup {'rig' if detector else 'eye_in_hand'}."
    )
    yield Remedy(f"The {side} poses fit when inverted. {remedy}"), poses.inverse()
    if not isinstance(stream := getattr(task, side), Trajectory):
        return
    stream, positions = clean(stream, Counter()), (poses.inverse() if detector else poses).translation
    assert stream.stamps is not None
    given, *others = conventions(stream)
    for notation in sorted(others, key=lambda other: notation_cost(given, other)):
        if notation.angle_unit == given.angle_unit or "angle_unit" not in given.assumed:
            turned = interpolate(stream.stamps, reread(stream, notation).poses, times)
            read, (how, flags) = Pose(positions, turned.rotation_xyzw), orientation(side, notation)
            advice = f"The {side}'s orientations fit when read {how}. {remedies.convert(flags)}"
            yield Remedy(advice, notation), read.inverse() if detector else read


def _notations_in_question(fitting: Sequence[Trial], chance: float, task: Task) -> list[Trial]:
    """Return the notation to use, then the others that the data does not rule out."""
    notations = [trial for trial in fitting if trial.remedy.notation or not trial.remedy.advice]
    if angles_are_open(task):
        least = min((trial.cost for trial in notations), default=np.inf)
        return [trial for trial in notations if trial.cost <= _AS_WELL * chance * least]
    kept = next((trial.cost for trial in notations if not trial.remedy.advice), 0.0)
    return [trial for trial in notations if trial.cost * _BETTER <= kept or not trial.remedy.advice]


def choose_reading(fitting: Sequence[Trial], given_cost: float, stamps: Array, task: Task) -> Choice:
    """Judge the trials that fit, likeliest first. The reading as given is the one without advice."""
    side, chance = pose_side(task), max(_FULL_TRIAL_S / float(np.ptp(stamps)), 1.0) ** 2
    alike = _notations_in_question(fitting, chance, task)
    adopted = alike[0].remedy.notation if alike else None

    least = min((trial.cost for trial in fitting), default=np.inf)
    if CLEARLY * chance * least <= (alike[0].cost if adopted else given_cost):
        best = next(trial for trial in fitting if trial.cost <= least * np.sqrt(CLEARLY))
        if mistakes := [best.remedy.advice] if best.remedy.advice else scale_advice(best.scale, task):
            return Choice(task, mistakes=tuple(mistakes))
    findings = _rivals(alike, task)
    if not adopted:
        return Choice(task, findings)
    how, flags = orientation(side, adopted)
    read = reread(getattr(task, side), replace(adopted, assumed=adopted.assumed - {"convention"}))
    remark = Finding(f"Read the {side}'s angles {how}, which fits best. To state it, pass {flags}.")
    return Choice(
        replace(task, hand=read) if side == "hand" else replace(task, eye=read), (remark, *findings)
    )


def _rivals(alike: Sequence[Trial], task: Task) -> tuple[Finding, ...]:
    """Name the likeliest notation that fits as well as the first, and calls for another transform."""
    for trial in alike[1:]:
        if trial.remedy.notation and are_apart(trial.transform, alike[0].transform, task.options):
            how, flags = orientation(pose_side(task), trial.remedy.notation)
            advice = (
                f"The streams also fit with the {pose_side(task)}'s orientations read {how} ({flags}). "
                f"State the convention, or turn {task.frames.moving} further about all three axes."
            )
            return (Finding(advice, reservation=RIVALLED),)
    return ()
