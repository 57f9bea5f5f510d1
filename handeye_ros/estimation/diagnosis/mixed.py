"""The faults that show alike beside an IMU and beside a point."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.diagnosis import remedies
from handeye_ros.estimation.diagnosis.advice import amount, amounts
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.clock import Offset
from handeye_ros.estimation.initial.poses import why_apart
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.refinement.fit import TRANSFORM, Fit
from handeye_ros.estimation.refinement.smoother import STRETCH, STRETCH_SIGMA
from handeye_ros.estimation.task import NotEnoughData, Task
from handeye_ros.estimation.uncertainty.covariance import separation, tolerances
from handeye_ros.geometry import ImuReadings, Positions

MISFIT = "The streams do not fit one rigid transform"
MISREAD = f"{MISFIT} as they are read."
_WRONG_SCALE = 0.1  # odometry is often a few percent off; beyond this the unit itself is wrong
_MEASURED = 0.7  # of the prior deviation: below it, the data says more about the scale than the prior does
_MILLIMETRE = 1e-3
_SPLITS = np.linspace(0.1, 0.9, 17)  # of the samples; a shorter end can fit a transform of its own by chance
_DETERMINED = 10.0  # tolerances: a move inflates the learnt noise, and so the deviations, up to about this
_LARGEST_MOVE = 100.0  # tolerances: the deviation of a move before any data
_SIGNIFICANT = 8.0  # standard deviations; real halves differ by several, from errors that last
_TOLERANCES = 1.5  # a smaller move leaves one transform within tolerance of both sides


def pose_side(task: Task) -> str:
    return "eye" if isinstance(task.hand, ImuReadings | Positions) else "hand"


def too_little_motion(detail: str, task: Task) -> NotEnoughData:
    moving = task.frames.moving
    return NotEnoughData(
        f"{moving} has too little motion to tell from noise: {detail}.",
        f"Move {moving}, and turn it back and forth by 30° or more about at least two axes.",
    )


def loose_advice(streams: Streams, task: Task) -> list[str]:
    advice = [
        "Check that both sensors are rigidly attached to one body, and that both streams come from the same "
        "run. If so, move more briskly: the motion is small beside the errors."
    ]
    if (offset_s := task.options.time_offset_s) is not None:
        advice.append(f"The clock offset is fixed at {offset_s:g} s. Try leaving it unset.")
    elif apart := why_apart(streams, 0.0):
        advice.append(apart)
    return advice


def scale_advice(scale: float, task: Task) -> list[str]:
    """Explain poses whose lengths need multiplying by `scale`, if that is beyond the usual error."""
    if task.options.estimate_scale or abs(np.log(scale)) < _WRONG_SCALE:
        return []
    for side in ("hand", "eye"):
        unit = scale if side == pose_side(task) else 1 / scale
        has_lengths = not isinstance(getattr(task, side), ImuReadings)
        if has_lengths and abs(np.log(unit / _MILLIMETRE)) < 2 * _WRONG_SCALE:
            remedy = remedies.convert(f"--{side}-length-unit mm")
            return [f"The {side}'s positions look like millimetres. {remedy}"]
    return [_fits_at(scale, task)]


def _fits_at(scale: float, task: Task) -> str:
    return (
        f"The {pose_side(task)}'s lengths fit at a scale of {scale:.4g}. Check the units, the marker size "
        "or the odometry's scale, or pass --estimate-scale (the node's estimate_scale)."
    )


def diagnose_fit(offset: Offset, fit: Fit, task: Task) -> list[Finding | None]:
    return [_remounted(fit, task), _stretched(fit, task), _ambiguous_clock(offset)]


def _stretched(fit: Fit, task: Task) -> Finding | None:
    """Where the poses hardly travel, their noise passes for travel that the other sensor does not see."""
    if STRETCH not in fit.solution.values:
        return None
    stretch, variance = (
        float(fit.solution.values[STRETCH][0]),
        fit.solution.marginal_covariance(STRETCH).item(),
    )
    if abs(stretch) < 2 * STRETCH_SIGMA or variance > (_MEASURED * STRETCH_SIGMA) ** 2:
        return None
    fault = f"{MISFIT}: their units of length differ." if abs(stretch) > _WRONG_SCALE else ""
    return Finding(_fits_at(float(np.exp(stretch)), task), fault)


def _ambiguous_clock(offset: Offset) -> Finding | None:
    if offset.rival_s is None:
        return None
    return Finding(
        f"The motion repeats, so a clock offset of {offset.rival_s:.2f} s fits as well as "
        f"{offset.seconds:.2f} s. Move less regularly, or give the offset.",
        "" if offset.expected else "The transform depends on a clock offset that the motion does not settle.",
    )


def _remounted(fit: Fit, task: Task) -> Finding | None:
    """Let the transform take a step at each of several instants, to first order, and judge the likeliest."""
    assert fit.stamps is not None
    system, observed = fit.solution.system, fit.solution.information.observed
    basis = system.jacobian @ observed
    residuals = system.residuals - basis @ (system.residuals @ basis)
    # Only what the whole recording determines can be seen to change: elsewhere, noise would pass for motion.
    limits = tolerances(task.options)
    units = np.repeat(limits, 3)
    variances, axes = np.linalg.eigh(fit.solution.marginal_covariance(TRANSFORM) / np.outer(units, units))
    shown = units[:, None] * axes * (variances < _DETERMINED**2) * _LARGEST_MOVE
    columns = system.jacobian[:, :6] @ shown
    steps = []
    for sample in (_SPLITS * len(fit.stamps)).astype(int):
        later = slice(system.starts[sample], None)
        shared = basis[later].T @ columns[later]
        covariance = np.linalg.inv(columns[later].T @ columns[later] - shared.T @ shared + np.eye(6))
        gradient = residuals[later] @ columns[later]
        steps.append((gradient @ covariance @ gradient, sample, covariance @ gradient, covariance))
    _, sample, shift, covariance = max(steps, key=lambda step: step[0])
    size, sigmas = separation(
        shown @ shift, shown @ covariance @ shown.T + np.diag(units * 1e-6) ** 2, _SIGNIFICANT, limits
    )
    if not ((size > _TOLERANCES * limits) & (sigmas > _SIGNIFICANT)).any():
        return None
    moved = amounts(size) if fit.has_orientation else amount("translation", size[0])
    return Finding(
        "Make sure that the sensor is rigidly attached, and calibrate on data from after the change.",
        f"{MISFIT}: the mount moved by {moved} about {fit.stamps[sample] - fit.stamps[0]:.0f} s in.",
    )
