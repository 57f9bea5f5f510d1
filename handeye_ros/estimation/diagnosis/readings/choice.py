"""Decides between the readings: keep the given one, adopt another, or name the mistakes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from handeye_ros.estimation.diagnosis.plausibility import in_view, typical_range
from handeye_ros.estimation.diagnosis.readings import wording
from handeye_ros.estimation.diagnosis.readings.notations import Reading, notation_of
from handeye_ros.estimation.diagnosis.readings.rows import matchings
from handeye_ros.estimation.diagnosis.readings.weighing import SETUP_COST, weigh
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.consensus import ROUNDING
from handeye_ros.estimation.initial.motions import PLACES_TO_VERIFY, count_places
from handeye_ros.estimation.initial.poses import FITS, InitialEstimate, initial_estimate
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.task import NotEnoughData, Task
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import as_tangent

_MOTIONS = 150  # enough to verify a reading
_MOST_RIVALS = 12  # that are verified; more are equivalent, or the motion is too poor to matter
_AMPLE_PAIRS = 15  # with fewer, one of many readings fits loosely by chance, so the fit must be closer
_CLEARLY = 2.0  # the ratio of misfits by which another reading or order of rows must win
_IN_ORDER = 0.9  # the share of agreeing motions above which no row is out of place
_SECOND_AXIS = 5.0  # residuals, by which the hand must turn about a second axis for a setup to be in question


@dataclass(frozen=True, eq=False)
class Choice:
    """The task as it is to be read, what to say about that, and the `mistakes` that forbid going on."""

    task: Task
    findings: tuple[Finding, ...] = ()
    mistakes: tuple[str, ...] = ()


def _estimate(task: Task, offset_s: float | None = None) -> InitialEstimate | None:
    options = task.options if offset_s is None else replace(task.options, time_offset_s=offset_s)
    try:
        return initial_estimate(
            Streams.of(task.hand, task.eye, options, Counter()), options, task.offset_hint_s, _MOTIONS
        )
    except NotEnoughData:
        return None


def _fits_closely(trial: InitialEstimate, strictness: float = 1.0) -> bool:
    limit = FITS * min(len(trial.pairs) / _AMPLE_PAIRS, 1.0) / strictness
    return trial.fits and (trial.pairs.streams.continuous or trial.consensus.adjusted_misfit <= limit)


def _rivals(readings: list[Reading], fitted: InitialEstimate, task: Task) -> Iterator[Reading]:
    """Yield the readings after the first that are about as likely, and call for another transform."""
    chosen, consensus, streams = readings[0], fitted.consensus, fitted.pairs.streams
    turns = as_tangent(consensus.motions.hand)[:, 3:]
    # Any setup fits a turntable or a straight drive, whose results are weak as it is.
    two_axes = (
        np.linalg.svd(turns, compute_uv=False)[1] > _SECOND_AXIS * consensus.residual[1] * len(turns) ** 0.5
    )
    detector = in_view(streams.eye.poses)
    # A mirror that the motion cannot show puts the camera on the far side of its target.
    far_side = chosen.setup == "eye_in_hand" and norm(consensus.transform.translation) > typical_range(
        streams.eye.poses
    )

    def is_likely(other: Reading) -> bool:
        if other.setup != chosen.setup and not two_axes:
            return False
        if other.mirrored != chosen.mirrored:
            return (
                bool(far_side) and other.changes(task) == chosen.changes(task) and other.setup == chosen.setup
            )
        # Positions that stay in front of a camera are a detector's, whatever else must be wrong.
        favoured = chosen.setup == "rig" != other.setup and detector
        return other.cost <= chosen.cost + SETUP_COST * (3 if favoured else 1)

    for other in islice(filter(is_likely, readings[1:]), _MOST_RIVALS):
        if not ((trial := _estimate(other.applied(task), fitted.offset.seconds)) and trial.fits):
            continue
        if other.mirrored != chosen.mirrored:
            if 2 * norm(trial.consensus.transform.translation) < norm(consensus.transform.translation):
                yield other
        elif other.setup != chosen.setup or trial.consensus.contradicts(consensus, tolerances(task.options)):
            yield other


def _keep(readings: list[Reading], initial: InitialEstimate, task: Task) -> Choice:
    """The first reading is the given one."""
    places = count_places(initial.pairs.poses[0], initial.consensus.size, PLACES_TO_VERIFY)
    if places < PLACES_TO_VERIFY or not (rival := next(_rivals(readings, initial, task), None)):
        return Choice(task)
    likelier = rival.mirrored or (
        task.options.setup == "rig" != rival.setup and in_view(initial.pairs.streams.eye.poses)
    )
    message = "The streams fit as well when read another way, which gives another transform."
    advice = wording.rival(rival, task)
    return Choice(
        task, (Finding(advice, fault=message) if likelier else Finding(advice, reservation=message),)
    )


def _replace(readings: list[Reading], trial: InitialEstimate, task: Task) -> Choice:
    """The first reading fits, and the given one does not."""
    best, scale = readings[0], trial.consensus.scale
    rivals = [
        other for other in _rivals(readings, trial, task) if other.setup == best.setup and not other.mirrored
    ]
    # Nothing but plausibility speaks for changing both units, and centimetres are as plausible as inches.
    units = [getattr(best, side).length_unit for side, name in best.changes(task) if name == "length_unit"]
    if rivals or not best.is_open(task) or (len(units) == 2 and set(units) != {"mm"}):
        return Choice(
            task,
            mistakes=(*wording.mistakes(best, scale, task), *(wording.rival(r, task) for r in rivals[:2])),
        )
    read = best.applied(task)
    hand, eye = (
        replace(s, notation=replace(notation_of(s), assumed=frozenset())) for s in (read.hand, read.eye)
    )
    return Choice(replace(task, hand=hand, eye=eye), (Finding(wording.adopted(best, task)),))


def _reordered(initial: InitialEstimate, task: Task) -> Choice | None:
    """Look for an order of the rows in which they fit far better, under whichever reading."""
    given = initial.consensus
    thorough = not initial.fits or given.agreeing.mean() < _IN_ORDER or given.misfit > FITS / _CLEARLY**2
    for rows in matchings(task.hand, task.eye, thorough):
        ordered = replace(task, hand=task.hand[rows[0]], eye=task.eye[rows[1]])
        if not (first := _estimate(ordered)):
            continue
        best = weigh(first, ordered, 0.0)[0]
        trial = _estimate(best.applied(ordered))
        if not (trial and _fits_closely(trial, _CLEARLY)):
            continue
        if initial.fits and trial.consensus.adjusted_misfit * np.sqrt(_CLEARLY) > given.adjusted_misfit:
            continue
        advice = wording.rows(*rows)
        if (
            initial.fits
            and best.is_given(ordered)
            and given.misfit < np.sqrt(_CLEARLY) * trial.consensus.misfit
        ):
            return Choice(task, (Finding(advice),))  # the fit has left those rows out
        others = [] if best.is_open(ordered) else wording.mistakes(best, trial.consensus.scale, ordered)
        return Choice(task, mistakes=(advice, *others))
    return None


def choose_reading(initial: InitialEstimate, task: Task) -> Choice:
    """Weigh every reading of the task's streams against the one that gave `initial`."""
    offset, kept = initial.offset, Choice(task)
    # A wrong reading fits at no clock offset, so it may have settled on the wrong one.
    others = () if initial.fits else [t for t in offset.nominees if t != offset.seconds]
    for offset_s in (offset.seconds, *others):
        readings = weigh(initial, task, offset_s)
        if readings[0].is_given(task):
            kept = _keep(readings, initial, task) if initial.fits else kept
        elif (trial := _estimate(readings[0].applied(task))) and _fits_closely(trial):
            gain = initial.consensus.adjusted_misfit / (trial.consensus.adjusted_misfit + ROUNDING)
            if initial.fits or gain > _CLEARLY:
                return _replace(readings, trial, task)
    return kept if initial.pairs.streams.stamped else _reordered(initial, task) or kept
