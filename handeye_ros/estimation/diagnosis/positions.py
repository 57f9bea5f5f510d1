"""The mistakes that keep a point from fitting poses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from handeye_ros.estimation.diagnosis.advice import amount
from handeye_ros.estimation.diagnosis.mixed import MISFIT, MISREAD, loose_advice, too_little_motion
from handeye_ros.estimation.diagnosis.readings.choice import Choice
from handeye_ros.estimation.diagnosis.readings.mixed import Remedy, Trial, choose_reading, other_notations
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.mixed import most_misfit, polished
from handeye_ros.estimation.initial.positions import (
    PointEstimate,
    PointStart,
    Windows,
    fit_pairs,
    fit_point,
    misfit_at,
)
from handeye_ros.estimation.pairing.cleaning import STILL
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.refinement.fit import TRANSFORM
from handeye_ros.estimation.refinement.smoother import scale_of
from handeye_ros.estimation.task import Misfit, Task
from handeye_ros.geometry import Pose
from handeye_ros.geometry.arrays import norm
from handeye_ros.least_squares import Values

_TRIAL_PAIRS = 600  # enough to tell two readings of the input apart
_BEYOND_DOUBT = 0.005  # a misfit that no other reading could clearly beat
_STRAYED = 0.05  # of the motion: more than the errors of scale that pass without a fault
_ABOVE_NOISE = 3.0  # times the jitter from one sample to the next: a smaller motion cannot show a misfit
_MIRRORED = "One stream has a mirrored, left-handed frame, such as north, east, up. Negate one of its axes."


def require_fit(start: PointStart, task: Task) -> Choice:
    """Raise unless the streams fit in the chosen reading, and no other reading of them fits far better."""
    estimate, streams = start.estimate, start.streams.mixed.streams
    limit = most_misfit(streams, start.offset, start.pairs.stamps)
    choice = _weigh(start.pairs, limit, task) if estimate.misfit > _BEYOND_DOUBT else Choice(task)
    if choice.mistakes:
        raise Misfit(MISREAD, *choice.mistakes)
    if choice.task is not task:
        return choice
    size, residual = (amount("translation", length) for length in (estimate.size, estimate.residual))
    fits, steps = estimate.misfit <= limit, Windows.of(start.pairs, 0.0).displacement
    jitter = 0.0 if fits else np.median(norm(np.diff(steps, axis=0)))
    if estimate.size < STILL[0] + _ABOVE_NOISE * jitter:
        raise too_little_motion(f"the point moves by {size} at a time", task)
    if not fits:
        message = f"{MISFIT}: motions of {size} leave residuals of {residual}."
        raise Misfit(message, *loose_advice(streams, task))
    return choice


def _readings(pairs: Pairs, task: Task) -> Iterator[tuple[Remedy, Pairs]]:
    """Yield the advice for each usual mistake, and the pairs with that mistake undone."""
    streams = pairs.streams
    points = streams.eye.poses
    mirrored = replace(streams.eye, poses=Pose(-points.translation, points.rotation_xyzw))
    yield Remedy(_MIRRORED), replace(pairs, streams=replace(streams, eye=mirrored))
    for remedy, poses in other_notations(streams.hand.poses, streams.hand.stamps + streams.origin_s, task):
        yield remedy, replace(pairs, streams=replace(streams, hand=replace(streams.hand, poses=poses)))


def _weigh(pairs: Pairs, limit: float, task: Task) -> Choice:
    pairs = pairs[np.arange(0, len(pairs), len(pairs) // _TRIAL_PAIRS + 1)]
    if not (given := fit_pairs(pairs, task.options.estimate_scale)):
        return Choice(task)
    fitting = []
    for remedy, reading in chain([(Remedy(), pairs)], _readings(pairs, task)):
        if given.misfit > limit:  # so the clock offset is in doubt too
            reading = replace(reading, offset_s=polished(reading.offset_s, partial(misfit_at, reading))[0])
        if (fit := fit_point(Windows.of(reading, given.window_s), True)).misfit <= limit:
            transform = Pose(fit.lever_arm, Pose.identity().rotation_xyzw)
            fitting.append(Trial(remedy, fit.misfit**2, fit.scale, transform))
    return choose_reading(fitting, given.misfit**2, pairs.stamps, task)


def strayed(initial: PointEstimate, pairs: Pairs, values: Values) -> Finding | None:
    """The refinement is local. Its answer must still predict how far the point goes."""
    windows = Windows.of(pairs, initial.window_s)
    predicted = windows.motion @ np.append(values[TRANSFORM].translation, scale_of(values))
    excess = np.abs(norm(predicted) - norm(windows.displacement))
    if not len(windows) or np.median(excess) < initial.residual + _STRAYED * initial.size:
        return None
    return Finding(
        "Record more and larger motion, and check both streams for tracking errors.",
        f"{MISFIT}: short motions and long ones call for different lever arms.",
    )


def no_orientation(is_parent: bool, task: Task) -> Finding:
    point, other = task.frames.child, task.frames.parent
    if is_parent:
        point, other = other, point
    return Finding(
        f"{point} is a point and has no orientation. The rotation is reported as the identity, so it has the "
        f"axes of {other}, and only the translation is judged."
    )
