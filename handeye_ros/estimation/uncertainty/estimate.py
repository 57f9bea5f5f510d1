"""The final transform and its covariance: the fit, in the user's frames, joined with the prior."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handeye_ros.estimation.refinement.fit import IGNORANCE, OFFSET, SCALE, Fit
from handeye_ros.estimation.result import WeakDirection
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.covariance import noise_covariance, weak_directions, with_curvature
from handeye_ros.estimation.uncertainty.lasting import ScaleError, lasting_errors, scale_error
from handeye_ros.estimation.uncertainty.prior import Belief
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.pose import difference, displace, inverse_jacobian, product_jacobians


@dataclass(frozen=True, eq=False)
class Estimate:
    """`data_transform` and `data_covariance` leave out the prior, and `conflict` is its worst component."""

    transform: Pose
    covariance: Array
    data_transform: Pose
    data_covariance: Array
    weak: tuple[WeakDirection, ...]
    scale: float
    wrong_scale: ScaleError | None
    conflict: tuple[str, float] | None
    fields: dict[str, Any]  # of the result


def in_frames(transform: Pose, fit: Fit, task: Task) -> tuple[Pose, Array]:
    """Return a value of the fit's transform as the user asked for it, and the Jacobian of that conversion."""
    jacobian = inverse_jacobian(transform) if fit.inverted else np.eye(6)
    transform = transform.inverse() if fit.inverted else transform
    if sensor_T_frame := getattr(task.hand, "sensor_T_frame", None):
        jacobian = product_jacobians(sensor_T_frame.inverse(), transform)[1] @ jacobian
        transform = sensor_T_frame.inverse() @ transform
    if sensor_T_frame := getattr(task.eye, "sensor_T_frame", None):
        jacobian = product_jacobians(transform, sensor_T_frame)[0] @ jacobian
        transform = transform @ sensor_T_frame
    return transform, jacobian


def quantify(fit: Fit, task: Task) -> Estimate:
    options, belief, solution = task.options, Belief.of(task.options), fit.solution
    covariance = noise_covariance(fit)
    correction, lasting = lasting_errors(fit)
    if wrong_scale := scale_error(fit):
        covariance[:6, :6] += _outer(wrong_scale.shift)
    refined = displace(fit.transform, correction)
    start, solved_with_prior = fit.unrefined or (refined, None)
    covariance[:6, :6] += _outer(difference(start, refined)) + lasting
    if not fit.has_orientation:
        covariance[3:6] = covariance[:, 3:6] = 0.0

    start, jacobian = in_frames(start, fit, task)
    covariance[:6] = jacobian @ covariance[:6]
    covariance[:, :6] = covariance[:, :6] @ jacobian.T
    unknown = np.repeat([not fit.has_position, not fit.has_orientation], 3) | (not fit.verified)
    covariance[:6, :6] += np.diag(unknown * IGNORANCE**2)
    data_covariance = with_curvature(covariance[:6, :6])

    fusion = belief.fuse(start, covariance)
    transform = solved_with_prior or fusion.transform
    final = with_curvature(fusion.covariance[:6, :6]) + _outer(difference(transform, fusion.transform))
    final = (final + final.T) / 2
    to_final = fusion.jacobian[:6, :6] @ jacobian
    final_lasting = to_final @ lasting @ to_final.T
    weak = tuple(
        replace(direction, from_prior=belief.fills(direction, final, options))
        for direction in weak_directions(data_covariance, options)
        if fit.has_orientation or direction.kind == "translation"
    )

    def scalar(name: str) -> tuple[float, float | None]:
        """Return a block's value after the prior and, if it was estimated, its deviation."""
        if name not in solution.values:
            return 0.0, None
        at = solution.columns[name].start
        sigma = float(np.sqrt(max(fusion.covariance[at, at], 0))) if solution.is_free(name) else None
        return float(solution.values[name][0] + fusion.step[at]), sigma

    (offset_s, offset_sigma_s), (log_scale, scale_sigma) = scalar(OFFSET), scalar(SCALE)
    scale = float(np.exp(log_scale))
    fields = {
        "transform": transform,
        "covariance": final,
        "lasting_covariance": final_lasting,
        "weak_directions": weak,
        "time_offset_s": offset_s,
        "time_offset_sigma_s": offset_sigma_s,
        "eye_scale": scale * options.eye_scale,
        "eye_scale_sigma": scale_sigma and scale_sigma * scale * options.eye_scale,
        "prior_contradicted": fusion.conflict is not None,
    }
    return Estimate(
        transform, final, start, data_covariance, weak, scale, wrong_scale, fusion.conflict, fields
    )


def _outer(vector: Array) -> Array:
    return np.outer(vector, vector)
