"""From a hand and several eyes to a judged rig: link, solve jointly, add the priors, judge."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.diagnosis.verdict import judge
from handeye_ros.estimation.kinds import Stream, kind_of
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.rig.counterparts import Counterpart, find_shared
from handeye_ros.estimation.rig.graph import solve
from handeye_ros.estimation.rig.links import HAND, Network
from handeye_ros.estimation.rig.noise import attribute_noise
from handeye_ros.estimation.rig.priors import with_priors
from handeye_ros.estimation.rig.result import MAX_SENSORS, RigResult
from handeye_ros.estimation.rig.summary import summarise
from handeye_ros.estimation.setups import Frames
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry import Array, Pose, Positions
from handeye_ros.geometry.pose import difference
from handeye_ros.least_squares.variance_components import power


def calibrate_rig(
    hand: Stream,
    eyes: Sequence[Stream],
    options: Options | Sequence[Options] | None = None,
    *,
    names: Sequence[str] | None = None,
    offset_hints_s: Sequence[float | None] | None = None,
    plots: bool = True,
) -> RigResult:
    """Estimate every eye's transform in the hand at once, and judge each.

    `options` is one for all eyes, or one each. `names` tell the eyes apart, and stand in for their frames
    where those are unnamed or alike. The rest is as for `calibrate`.
    """
    if not 1 <= len(eyes) <= MAX_SENSORS:
        raise InputError(f"A rig has 1 to {MAX_SENSORS} sensors beside the hand, not {len(eyes)}.")
    names = tuple(names or (f"eye{number}" for number in range(1, len(eyes) + 1)))
    network = Network(_tasks(hand, eyes, options or Options(), names, offset_hints_s, plots))
    sensors = {eye: link.outcome.result for eye, link in network.to_hand.items()}
    covariance, sharing = np.zeros((len(eyes), 6, len(eyes), 6)), {}

    if network.placing:
        own = {
            eye: found
            for eye, link in network.to_hand.items()
            if link.fits and (found := Counterpart.of(link))
        }
        sharing = find_shared(network, own)
        joint = solve(network, sharing)
        estimates, fused = with_priors(joint, {eye: network.tasks[eye].options for eye in joint.mounts})
        for eye, estimate in estimates.items():
            counterpart = joint.counterparts.get(eye)
            if eye in own:
                counterpart = _moved(own[eye], counterpart, estimate, network, eye)
            sensors[eye] = _judged(eye, estimate, counterpart, network)
        placed, every = np.array(list(estimates)) - 1, range(6)
        covariance[np.ix_(placed, every, placed, every)] = fused.reshape(len(placed), 8, -1, 8)[:, :6, :, :6]

    frames = {eye: task.frames.child for eye, task in network.tasks.items()}
    frames[HAND] = network.tasks[1].frames.moving
    noise = attribute_noise(network.links)
    message, advice = summarise(network, sensors, frames, noise, {eye: n for eye, (n, _) in sharing.items()})
    return RigResult(
        sensors=tuple(sensors.values()),
        names=names,
        message=message,
        advice=advice,
        covariance=covariance.reshape(6 * len(eyes), -1),
        noise={frames[stream]: figures for stream, figures in noise.items()},
    )


def _tasks(
    hand: Stream,
    eyes: Sequence[Stream],
    options: Options | Sequence[Options],
    names: Sequence[str],
    hints_s: Sequence[float | None] | None,
    plots: bool,
) -> list[Task]:
    each = list(options) if isinstance(options, Sequence) else [options] * len(eyes)
    hints_s = hints_s or [None] * len(eyes)
    if not all(isinstance(one, Options) for one in each):
        raise InputError("options must be an Options, or one for each eye.")
    for what, values in (("options", each), ("names", set(names)), ("offset hints", hints_s)):
        if len(values) != len(eyes):
            raise InputError(f"{len(eyes)} eyes need as many different {what}; got {len(values)}.")
    for eye in eyes:
        kind_of(hand, eye)
    if isinstance(hand, Positions):
        raise InputError(
            "A point has no axes to express other sensors in. Make a stream of poses the rig's hand, "
            "and the positions one of its sensors."
        )
    frames = [Frames.of(hand, eye, one) for eye, one in zip(eyes, each, strict=True)]
    uses = Counter([*{own.parent for own in frames}, *(own.child for own in frames)])
    tasks = []
    for eye, one, own, name, hint_s in zip(eyes, each, frames, names, hints_s, strict=True):
        unnamed = own.child not in (one.eye_frame, eye.parent, eye.child)
        if unnamed or uses[own.child] > 1:
            one = replace(one, eye_frame=_unused(re.sub(r"\W+", "_", name).strip("_") or "eye", uses))
        tasks.append(Task(hand, eye, one, hint_s, plots))
    return tasks


def _unused(frame: str, uses: Counter[str]) -> str:
    uses[frame] += 1
    return frame if uses[frame] == 1 else f"{frame}_{uses[frame]}"


def _moved(own: Counterpart, shared: Pose | None, estimate: Estimate, network: Network, eye: int) -> Pose:
    """Return the counterpart that goes with the final estimate."""
    if shared:
        return shared
    start, end = network.to_hand[eye].mount, estimate.fused
    return own.moved(np.r_[difference(end.transform, start.transform), 0.0, end.log_scale - start.log_scale])


def _lasting_part(covariance: Array, link: Estimate) -> Array | None:
    """Return the part of a joint covariance that lasts: the same share as of the link's."""
    if link.lasting_covariance is None:
        return None
    carried = power(covariance, 0.5) @ power(link.covariance, -0.5)
    return carried @ link.lasting_covariance @ carried.T


def _judged(eye: int, estimate: Estimate, counterpart: Pose | None, network: Network) -> Result:
    """The link that placed a sensor gives its findings and figures, and the joint solve its estimate."""
    task, link = network.tasks[eye], network.placing[eye]
    outcome, frames = link.outcome, task.frames
    assert outcome.fit and outcome.estimate
    estimate = replace(estimate, lasting_covariance=_lasting_part(estimate.covariance, outcome.estimate))
    verdict = judge(outcome.findings, outcome.fit, estimate, task)
    result = replace(outcome.result, **vars(verdict), **estimate.fields(task.options))
    if link.parent == HAND:
        return replace(result, counterpart=counterpart or result.counterpart)
    through = f"It was placed through {outcome.task.frames.parent}. Against {frames.moving} alone:"
    return replace(
        result,
        advice=(*result.advice, f"{through} {network.to_hand[eye].outcome.result.message}"),
        setup=task.options.setup,
        parent=frames.parent,
        counterpart=None,
        counterpart_frames=frames.counterpart,
        suggested_pose=None,
        suggestion="",
        details=None,
    )
