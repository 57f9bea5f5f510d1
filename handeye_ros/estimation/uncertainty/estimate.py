"""The final transform and its covariance: the fit, in the user's frames, joined with the prior."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.fit import IGNORANCE, OFFSET, SCALE, TRANSFORM, Fit
from handeye_ros.estimation.result import WeakDirection
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.covariance import noise_covariance, weak_directions, with_curvature
from handeye_ros.estimation.uncertainty.lasting import lasting_errors
from handeye_ros.estimation.uncertainty.prior import Belief
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.pose import difference, displace, inverse_jacobian, product_jacobians, screw


@dataclass(frozen=True, eq=False)
class Mount:
    """The eight unknowns of any sensor, in the order of `covariance`. Those that were held have none."""

    transform: Pose
    offset_s: float
    log_scale: float
    covariance: Array

    def stepped(self, step: Array, covariance: Array) -> Mount:
        offset_s, log_scale = self.offset_s + float(step[6]), self.log_scale + float(step[7])
        return Mount(screw(self.transform, step[:6]), offset_s, log_scale, covariance)


@dataclass(frozen=True, eq=False)
class Estimate:
    """`data` leaves out the prior, and `conflict` is the prior's worst component."""

    data: Mount
    fused: Mount
    weak: tuple[WeakDirection, ...]
    conflict: tuple[str, float] | None
    lasting_covariance: Array | None = None

    @classmethod
    def of(cls, data: Mount, fused: Mount, conflict: tuple[str, float] | None, options: Options) -> Estimate:
        belief, final = Belief.of(options), with_curvature(fused.covariance[:6, :6])
        weak = tuple(
            replace(direction, from_prior=belief.fills(direction, final, options))
            for direction in weak_directions(with_curvature(data.covariance[:6, :6]), options)
        )
        return cls(data, fused, weak, conflict)

    @property
    def transform(self) -> Pose:
        return self.fused.transform

    @property
    def covariance(self) -> Array:
        covariance = with_curvature(self.fused.covariance[:6, :6])
        return (covariance + covariance.T) / 2

    @property
    def scale(self) -> float:
        return float(np.exp(self.fused.log_scale))

    @property
    def data_transform(self) -> Pose:
        return self.data.transform

    @property
    def data_covariance(self) -> Array:
        return with_curvature(self.data.covariance[:6, :6])

    def fields(self, options: Options) -> dict[str, Any]:
        """Return this estimate's part of the result."""
        offset_sigma_s, log_scale_sigma = np.sqrt(np.abs(np.diag(self.fused.covariance)[6:])).tolist()
        eye_scale = self.scale * options.eye_scale
        return {
            "transform": self.transform,
            "covariance": self.covariance,
            "lasting_covariance": self.lasting_covariance,
            "weak_directions": self.weak,
            "time_offset_s": self.fused.offset_s,
            "time_offset_sigma_s": offset_sigma_s or None,
            "eye_scale": eye_scale,
            "eye_scale_sigma": log_scale_sigma * eye_scale or None,
            "prior_contradicted": self.conflict is not None,
        }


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
    correction, lasting = lasting_errors(fit)
    refined = displace(fit.transform, correction)
    start, solved_with_prior = fit.unrefined or (refined, None)
    covariance = _noise_covariance(fit)
    covariance[:6, :6] += lasting + _outer(difference(start, refined))
    if not fit.has_orientation:
        covariance[3:6] = covariance[:, 3:6] = lasting[3:] = lasting[:, 3:] = 0.0

    start, to_frames = in_frames(start, fit, task)
    covariance[:6] = to_frames @ covariance[:6]
    covariance[:, :6] = covariance[:, :6] @ to_frames.T
    unknown = np.repeat([not fit.has_position, False], 3) | (not fit.verified)
    covariance[:6, :6] += np.diag(unknown * np.repeat([True, fit.has_orientation], 3) * IGNORANCE**2)
    offset_s, log_scale = (float(fit.solution.values.get(name, [0.0])[0]) for name in (OFFSET, SCALE))
    data = Mount(start, offset_s, log_scale, covariance)

    fusion = Belief.of(task.options).fuse(start, covariance)
    transform = solved_with_prior or fusion.transform
    unrefined = np.pad(_outer(difference(transform, fusion.transform)), (0, 2))
    fused = replace(data.stepped(fusion.step, fusion.covariance + unrefined), transform=transform)
    to_final = fusion.jacobian[:6, :6] @ to_frames
    estimate = Estimate.of(data, fused, fusion.conflict, task.options)
    return replace(estimate, lasting_covariance=to_final @ lasting @ to_final.T)


def _noise_covariance(fit: Fit) -> Array:
    """Return the 8 x 8 covariance of a `Mount`. A model need not have a clock offset or a scale."""
    columns = fit.solution.columns
    rows = {TRANSFORM: np.eye(8)[:, :6], OFFSET: np.eye(8)[:, 6:7], SCALE: np.eye(8)[:, 7:]}
    select = columns.stack({name: part for name, part in rows.items() if name in columns.blocks}, (8,))
    return select @ noise_covariance(fit) @ select.T


def _outer(vector: Array) -> Array:
    return np.outer(vector, vector)
