"""Decides between the readings: keep the given one, adopt another, or name the mistakes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.diagnosis.poses.plausibility import implausible_streams, in_view, typical_range
from handeye_ros.estimation.diagnosis.readings import wording
from handeye_ros.estimation.diagnosis.readings.notations import Reading, notation_of
from handeye_ros.estimation.diagnosis.readings.reordering import reorder
from handeye_ros.estimation.diagnosis.readings.trials import CLEARLY, are_apart, fits_closely, try_reading
from handeye_ros.estimation.diagnosis.readings.weighing import SETUP_COST, weigh
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.consensus import ROUNDING, Consensus
from handeye_ros.estimation.initial.motions import PLACES_TO_VERIFY, count_places
from handeye_ros.estimation.initial.poses import FITS, InitialEstimate
from handeye_ros.estimation.task import Task
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import as_tangent

_MOST_TRIALS = 12  # rivals that are verified; with more, the motion is too poor for any result
_MOST_RIVALS = 3  # that are named
_SECOND_AXIS = 5.0  # residuals, by which the hand must turn about a second axis for a setup to be in question
_DETECTOR_COST = 2.0  # in mistakes: how unlikely a rig is whose eye stays in front of its origin


@dataclass(frozen=True, eq=False)
class Choice:
    """The task as it is to be read, what to say about that, and the `mistakes` that forbid going on."""

    task: Task
    findings: tuple[Finding, ...] = ()
    mistakes: tuple[str, ...] = ()


def _turns_about_two_axes(consensus: Consensus) -> bool:
    turns = as_tangent(consensus.motions.hand)[:, 3:]
    second = np.linalg.svd(turns, compute_uv=False)[1] / np.sqrt(len(turns))
    return bool(second > _SECOND_AXIS * consensus.residual[1])


def _angles(reading: Reading) -> list[tuple[str, str]]:
    return [(n.convention, n.angle_unit) for n in (reading.hand, reading.eye) if n.angles is not None]


def _rivals(readings: list[Reading], fitted: InitialEstimate, task: Task) -> list[Reading]:
    """Return the readings after the first that are about as likely, and call for another transform."""
    chosen, consensus, eye = readings[0], fitted.consensus, fitted.pairs.streams.eye.poses
    mount, on_hand = float(norm(consensus.transform.translation)), chosen.setup == "eye_in_hand"
    two_axes = _turns_about_two_axes(consensus)

    def is_likely(other: Reading) -> bool:
        # Almost anything fits a turntable or a straight drive, whose results are weak as it is.
        # Only three angles, which have no standard meaning, are worth a question then.
        if not two_axes and (other.setup != chosen.setup or _angles(other) == _angles(chosen)):
            return False
        if other.mirrored != chosen.mirrored:
            # A mirror that the motion cannot show puts the camera on the far side of its target.
            # On a hand that would show in a long mount, while a fixed camera may stand anywhere.
            alike = other.changes(task) == chosen.changes(task) and other.setup == chosen.setup != "rig"
            return alike and (not on_hand or mount > typical_range(eye))
        favoured = chosen.setup == "rig" != other.setup and in_view(eye)
        return other.cost <= chosen.cost + SETUP_COST + _DETECTOR_COST * favoured

    def is_rival(other: Reading) -> bool:
        if not ((trial := try_reading(other.applied(task), fitted.offset.seconds)) and trial.fits):
            return False
        theirs = trial.consensus.transform
        if other.mirrored != chosen.mirrored:
            return not on_hand or bool(CLEARLY * norm(theirs.translation) < mount)
        return other.setup != chosen.setup or are_apart(theirs, consensus.transform, task.options)

    # Another setup or a mirror changes the most, so those come first.
    likely = sorted(
        filter(is_likely, readings[1:]), key=lambda other: other.changes(task) != chosen.changes(task)
    )
    return list(filter(is_rival, likely[:_MOST_TRIALS]))[:_MOST_RIVALS]


def _keep(readings: list[Reading], initial: InitialEstimate, task: Task) -> Choice:
    """The first reading is the given one."""
    rivals, hand = _rivals(readings, initial, task), initial.pairs.poses[0]
    # So few poses fit any setup, which the verdict says itself.
    if not rivals or count_places(hand, initial.consensus.size, PLACES_TO_VERIFY) < PLACES_TO_VERIFY:
        return Choice(task)
    detector = task.options.setup == "rig" and in_view(initial.pairs.streams.eye.poses)
    on_hand = task.options.setup == "eye_in_hand"
    likelier = any((on_hand and rival.mirrored) or (detector and rival.setup != "rig") for rival in rivals)
    advice, message = wording.rivals(rivals, task), wording.RIVALLED
    return Choice(task, (Finding(advice, message) if likelier else Finding(advice, reservation=message),))


def _replace(readings: list[Reading], trial: InitialEstimate, task: Task) -> Choice:
    """The first reading fits, and the given one does not."""
    best = readings[0]
    read = best.applied(task)
    rivals = _rivals(readings, trial, task)
    if rivals or best.guessed or not best.is_open(task):
        advice = wording.mistakes(best, trial, task)
        if rivals:
            advice.append(wording.rivals(rivals, task))
        if (doubt := implausible_streams(trial, read)) and doubt.fault:
            advice.append(f"{doubt.fault} {doubt.advice}")
        return Choice(task, mistakes=tuple(advice))
    hand, eye = (
        replace(s, notation=replace(notation_of(s), assumed=frozenset())) for s in (read.hand, read.eye)
    )
    return Choice(replace(task, hand=hand, eye=eye), (Finding(wording.adopted(best, task)),))


def _wins(reading: Reading, trial: InitialEstimate, initial: InitialEstimate, task: Task) -> bool:
    """Say whether the `trial` of the best reading confirms that it displaces the given one."""
    changed, consensus = {name for _, name in reading.changes(task)}, trial.consensus
    # Radians read as degrees hardly turn, which hides how badly the turns fit.
    if not fits_closely(trial) or (
        "angle_unit" in changed and consensus.residual[1] > FITS * consensus.size[1]
    ):
        return False
    if initial.consensus.adjusted_misfit > CLEARLY * (consensus.adjusted_misfit + ROUNDING):
        return True
    # Two wrong units fit as well as the right ones. Otherwise poor motion lets chance favour either reading.
    return initial.fits and ("length_unit" in changed or _turns_about_two_axes(initial.consensus))


def choose_reading(initial: InitialEstimate, task: Task) -> Choice:
    """Weigh every reading of the task's streams against the one that gave `initial`."""
    offset, choice = initial.offset, Choice(task)
    # A wrong reading fits at no clock offset, so it may have settled on the wrong one.
    others = () if initial.fits else [t for t in offset.nominees if t != offset.seconds]
    for offset_s in (offset.seconds, *others):
        readings = weigh(initial, task, offset_s)
        if readings[0].is_given(task):
            choice = _keep(readings, initial, task) if initial.fits else choice
        elif (trial := try_reading(readings[0].applied(task))) and _wins(readings[0], trial, initial, task):
            return _replace(readings, trial, task)
    if initial.pairs.streams.stamped:
        return choice
    advice, stands = reorder(initial, task)
    if stands:
        return replace(choice, findings=(*choice.findings, *map(Finding, advice)))
    return Choice(task, mistakes=tuple(advice)) if advice else choice
