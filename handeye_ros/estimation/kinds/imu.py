"""An IMU beside poses, stage by stage."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handeye_ros.estimation.diagnosis import imu as faults
from handeye_ros.estimation.diagnosis.mixed import diagnose_fit
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.imu import ImuEstimate, ImuStart, find_links
from handeye_ros.estimation.initial.mixed import require_windows
from handeye_ros.estimation.kinds.mixed import details, fit_fields, unseen_errors
from handeye_ros.estimation.pairing.imu import ImuStreams
from handeye_ros.estimation.pairing.imu_keyframes import Windows
from handeye_ros.estimation.refinement.fit import OFFSET, TRANSFORM, Fit
from handeye_ros.estimation.refinement.imu import ImuPoses
from handeye_ros.estimation.refinement.imu_errors import (
    ACCEL_BIAS,
    ACCEL_GAIN,
    ERROR_SIGMAS,
    GYRO_BIAS,
    GYRO_GAIN,
)
from handeye_ros.estimation.refinement.smoother import Unknowns, scale_of
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.estimation.uncertainty.validation import as_validation
from handeye_ros.geometry import Array, Mask
from handeye_ros.geometry.pose import displace, from_tangent, lengths, scaled
from handeye_ros.least_squares import Values

_VALIDATION_S = 1.0  # how long the IMU must stand in for the poses


@dataclass(frozen=True, eq=False)
class Interpreted(ImuStart):
    """The start under the chosen reading of the poses, and what to say of that."""

    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class ImuFit(Fit):
    model: ImuPoses


def pair(task: Task) -> ImuStreams:
    return ImuStreams.of(task)


def initialise(streams: ImuStreams, task: Task) -> Interpreted:
    with faults.naming_repairs(streams):
        start = ImuStart.of(streams, task)
        choice = faults.require_fit(start, task)
    if choice.task is not task:
        task.rejected.clear()
        start = initialise(pair(choice.task), choice.task)
    return Interpreted(**{**vars(start), "findings": choice.findings})


def refine(start: ImuStart, task: Task) -> ImuFit:
    """The first gyro bias is taken out of the readings, so that what is left of it acts linearly."""
    streams, initial, imu = start.streams.mixed, start.estimate, start.keyframes.imu
    keyframes = replace(start.keyframes, imu=imu.with_readings(imu.gyro - initial.gyro_bias, imu.accel))
    initial = replace(initial, gyro_bias=np.zeros(3))
    keyframes, linked = find_links(keyframes, initial)
    with faults.naming_repairs(start.streams):
        usable = min((linked[:-1] & linked[1:]).sum(), len(Windows.of(keyframes).only_measured()))
        require_windows(int(usable), streams.streams, keyframes.offset_s)
    unknowns = Unknowns.of(initial.pose_T_imu, keyframes.offset_s, initial.scale, task.options, ERROR_SIGMAS)
    model = ImuPoses(keyframes, linked, initial, unknowns.values)
    solution = unknowns.solve(model)
    return ImuFit(**fit_fields(model, solution, streams, keyframes.stamps), model=model)


def diagnose(start: Interpreted, fit: ImuFit, estimate: Estimate, task: Task) -> list[Finding | None]:
    remarks = map(Finding, faults.repairs(start.streams))
    own = [*faults.wrong_gains(fit.solution), *remarks]
    return [*start.findings, *diagnose_fit(start.offset, fit, task), *own]


def describe(start: ImuStart, fit: ImuFit, estimate: Estimate, task: Task) -> dict[str, Any]:
    model, values = fit.model, fit.solution.values
    keyframes = replace(model.keyframes, offset_s=float(values[OFFSET][0]))
    task.rejected.update(
        unpaired=start.streams.mixed.unpaired(keyframes.offset_s),
        outlier=len(start.keyframes) - len(keyframes),
        jump=int((keyframes.measured & ~model.linked).sum()),
    )

    def errors(values: Values, samples: Mask) -> Array:
        """How far a pose is from where the IMU and the poses a second before and after it put it."""
        windows = Windows.of(keyframes[samples], _VALIDATION_S).only_measured()
        if not len(windows):
            return np.zeros((0, 2))
        fitted = replace(
            start.estimate,
            pose_T_imu=values[TRANSFORM],
            scale=scale_of(values),
            gyro_bias=values[GYRO_BIAS],
            accel_bias=values[ACCEL_BIAS],
        )
        before, after = windows.seconds.T
        return fitted.residuals(windows) * np.column_stack([before * after / 2, before])

    unseen, residual = unseen_errors(fit, errors), np.median(lengths(model.errors), axis=0)
    plots = None
    if task.plots:
        poses, path = (
            scaled(keyframes.poses, scale_of(values)),
            displace(model.measured(values), -model.errors),
        )
        plots = details(fit, estimate, poses, path, from_tangent(np.zeros((len(path), 6))))
    return {
        "residual_m": float(residual[0]),
        "residual_deg": float(np.degrees(residual[1])),
        "validation": None if unseen is None else as_validation(unseen[None]),
        "kept": len(keyframes),
        "noise": _pose_noise(model),
        "imu": _sensor(start.estimate, fit),
        "details": plots,
    }


def _sensor(initial: ImuEstimate, fit: ImuFit) -> dict[str, Any]:
    """The readings are the truth times the scale, plus the bias."""
    model, solution = fit.model, fit.solution
    values, sigmas = solution.values, np.sqrt(np.diag(solution.covariance()))
    gravity = np.median(model.gravity, axis=0)
    return {
        "gyro_bias": (initial.gyro_bias + values[GYRO_BIAS]).tolist(),
        "gyro_bias_sigma": sigmas[solution.columns[GYRO_BIAS]].tolist(),
        "accel_bias": values[ACCEL_BIAS].tolist(),
        "accel_bias_sigma": sigmas[solution.columns[ACCEL_BIAS]].tolist(),
        "gyro_scale": (1 + values[GYRO_GAIN][:3]).tolist(),
        "accel_scale": (1 + values[ACCEL_GAIN][:3]).tolist(),
        "gyro_noise_density": float(np.sqrt(np.mean(model.densities("gyro") ** 2))),
        "accel_noise_density": float(np.sqrt(np.mean(model.densities("accel") ** 2))),
        "gravity": (gravity / np.linalg.norm(gravity)).tolist(),
    }


def _pose_noise(model: ImuPoses) -> dict[str, Any]:
    """Return the deviations of a pose along its fixed axes, and of a second's drift along its own."""
    pose = model.sample_sigmas
    return {
        "pose_m": pose[:3].tolist(),
        "pose_deg": np.degrees(pose[3:6]).tolist(),
        "drift_m": model.densities("drift_shift").tolist(),
        "drift_deg": np.degrees(model.densities("drift_turn")).tolist(),
    }
