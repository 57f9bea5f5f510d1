"""A point beside poses, stage by stage."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handeye_ros.estimation.diagnosis import positions as faults
from handeye_ros.estimation.diagnosis.mixed import diagnose_fit
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.mixed import cauchy_weights, nearest_rotation
from handeye_ros.estimation.initial.positions import PointStart, Windows
from handeye_ros.estimation.kinds.mixed import details, fit_fields, unseen_errors
from handeye_ros.estimation.pairing.positions import PointStreams
from handeye_ros.estimation.refinement.fit import TRANSFORM, Fit
from handeye_ros.estimation.refinement.positions import PointPoses, without_glitches
from handeye_ros.estimation.refinement.smoother import Unknowns, scale_of
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import scaled
from handeye_ros.least_squares import Values

_ONE_WORLD = 0.05  # of the path's width: a larger wander, or a narrower path, leaves 3° of the alignment open
_ALIGNMENT_ROUNDS = 5  # of reweighting
_MOST = 0.7  # the quantile that stands for the recording, bar its spells of multipath


@dataclass(frozen=True, eq=False)
class Interpreted(PointStart):
    """The start under the chosen reading of the poses, and what to say of that."""

    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class PointFit(Fit):
    model: PointPoses


def pair(task: Task) -> PointStreams:
    return PointStreams.of(task)


def initialise(streams: PointStreams, task: Task) -> Interpreted:
    start = PointStart.of(streams, task)
    choice = faults.require_fit(start, task)
    if choice.task is not task:
        task.rejected.clear()
        start = initialise(pair(choice.task), choice.task)
    return Interpreted(**{**vars(start), "findings": choice.findings})


def refine(start: PointStart, task: Task) -> PointFit:
    streams, initial, pairs = start.streams.mixed, start.estimate, without_glitches(start.pairs)
    transform = Pose(initial.lever_arm, Pose.identity().rotation_xyzw)
    unknowns = Unknowns.of(transform, start.offset.seconds, initial.scale, task.options, {})
    model = PointPoses(pairs, streams.sign, start.streams.reported(pairs), initial, unknowns.values)
    solution = unknowns.solve(model)
    return PointFit(
        **fit_fields(model, solution, streams, model.pairs.stamps),
        lasting=model.lasting_errors(solution),
        has_orientation=False,
        model=model,
    )


def diagnose(start: Interpreted, fit: PointFit, estimate: Estimate, task: Task) -> list[Finding | None]:
    strayed = faults.strayed(start.estimate, fit.model.pairs, fit.solution.values)
    own = [strayed, faults.no_orientation(fit.inverted, task)]
    return [*start.findings, *diagnose_fit(start.offset, fit, task), *own]


def describe(start: PointStart, fit: PointFit, estimate: Estimate, task: Task) -> dict[str, Any]:
    model, values, streams = fit.model, fit.solution.values, start.streams.mixed
    pairs = model.pairs
    task.rejected.update(
        unpaired=streams.unpaired(start.offset.seconds),
        outlier=len(start.pairs) - len(pairs),
        jump=int((model.jumps.any(axis=1) | ~model.linked).sum()),
    )
    fitted = replace(start.estimate, stamps=pairs.stamps, alignment=quaternion.as_matrix(model.alignment))

    def errors(values: Values, samples: Mask) -> Array:
        """How far the point is from where the poses carry it within a second."""
        earlier = replace(fitted, lever_arm=values[TRANSFORM].translation, scale=scale_of(values))
        return earlier.residuals(Windows.of(pairs[np.flatnonzero(samples)]))

    unseen = unseen_errors(fit, errors)
    poses, points = scaled(pairs.poses[0], scale_of(values)), pairs.poses[1].translation
    predicted = (poses @ fit.transform).translation
    overall = _overall_alignment(points, predicted)
    local = Pose(points - model.errors - quaternion.rotate(model.alignment, predicted), model.alignment)
    sensor = Pose(points, (local @ poses).rotation_xyzw)
    # A point takes the axes of the poses, which for a camera are always the optical ones.
    turned = getattr(task.eye, "sensor_T_frame", None) is not None
    rotation = (estimate.transform if turned else Pose.identity()).rotation_xyzw
    return {
        "transform": Pose(estimate.transform.translation, rotation),
        "point": "parent" if fit.inverted else "child",
        "counterpart": overall if fit.inverted or not overall else overall.inverse(),
        "residual_m": float(np.median(norm(model.errors))),
        "validation": None if unseen is None else {"position_m": float(unseen[0])},
        "kept": len(pairs),
        "noise": {
            "point_m": model.sample_sigmas[:3].tolist(),
            "drift_m": model.drift_sigmas[:3].tolist(),
            "drift_deg": np.degrees(model.drift_sigmas[3:]).tolist(),
        },
        "details": details(fit, estimate, poses, sensor, local) if task.plots else None,
    }


def _overall_alignment(points: Array, predicted: Array) -> Pose | None:
    """Return the poses' fixed frame in the point's, unless drift or a straight path leave it open."""
    weights: Array = np.ones(len(points))
    for _ in range(_ALIGNMENT_ROUNDS):
        centres = [np.average(path, 0, weights) for path in (points, predicted)]
        spread, other = points - centres[0], predicted - centres[1]
        rotation = nearest_rotation(spread.T * weights @ other)
        residuals = spread - other @ rotation.T
        weights = cauchy_weights(residuals)
    width = np.linalg.svd(other, compute_uv=False)[1] / np.sqrt(len(other))
    if np.quantile(norm(residuals), _MOST) > _ONE_WORLD * width:
        return None
    return Pose(centres[0] - rotation @ centres[1], quaternion.from_matrix(rotation))
