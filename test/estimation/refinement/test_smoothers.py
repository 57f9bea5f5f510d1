"""The Jacobians of the IMU's and the point's model, and the integration of the readings."""

from dataclasses import replace

import numpy as np
import pytest
from jacobians import assert_jacobians
from scipy.spatial.transform import Rotation

from handeye_ros import ImuReadings, Options
from handeye_ros.estimation.pairing.imu import Preintegration
from handeye_ros.estimation.pipeline import run
from handeye_ros.estimation.refinement.fit import OFFSET, TRANSFORM
from handeye_ros.estimation.refinement.imu_errors import ERROR_SIGMAS
from handeye_ros.estimation.refinement.smoother import scale_name
from handeye_ros.estimation.task import Task
from handeye_ros.simulation.sensors import ImuNoise, simulate_imu, simulate_positions

RIG = {"noise": "exact", "duration_s": 6, "time_offset_s": 0.1}


def fitted(recording, estimate_scale):
    fit = run(Task(recording.hand, recording.eye, Options(estimate_scale=estimate_scale), plots=False)).fit
    # Exact data teaches a noise so small that rounding would show in the finite differences.
    for noise in (fit.model.sample_noise, fit.model.process_noise):
        noise.sources = {name: 1e-6 * np.eye(len(source)) for name, source in noise.sources.items()}
        noise.robust.variances[:] = 1.0
    return fit.model, fit.solution.values


@pytest.mark.parametrize("side, estimate_scale", [("hand", True), ("eye", False)])
def test_jacobians_of_an_imu(side, estimate_scale):
    recording = simulate_imu(side=side, imu_noise=ImuNoise(0, 0, 0, 0), pose_rate_hz=50, **RIG)
    model, values = fitted(recording, estimate_scale)
    assert_jacobians(model, values, [TRANSFORM, scale_name(values), *ERROR_SIGMAS], tolerance=3e-3)
    assert_jacobians(model, values, [OFFSET], step=1e-4, tolerance=0.03)


@pytest.mark.parametrize("side, estimate_scale", [("hand", True), ("eye", False)])
def test_jacobians_of_a_point(side, estimate_scale):
    recording = simulate_positions(side=side, sigma_m=0.0, pose_rate_hz=500, **RIG)
    inside = replace(recording, **{side: getattr(recording, side)[2:-2]})  # so that the poses surround it
    model, values = fitted(inside, estimate_scale)
    assert_jacobians(model, values, [scale_name(values)], tolerance=0.01)
    # These are taken from the neighbouring poses.
    assert_jacobians(model, values, [TRANSFORM, OFFSET], step=1e-4, tolerance=0.02)


def test_integrals_on_a_fast_turntable_match_the_closed_form():
    """A constant reading along x, turning about z at w, integrates to (sin wt, 1 - cos wt) / w."""
    stamps, w = np.arange(0, 100, 0.005), 5.0
    readings = ImuReadings(
        stamps, np.tile([0, 0, w], (len(stamps), 1)), np.tile([1.0, 0, 0], (len(stamps), 1))
    )
    start, t = np.array([0.0012, 41.3337, 98.0]), np.array([0.1, 0.2504, 1.3])
    found = Preintegration(readings, np.zeros(len(stamps), bool)).between(start, start + t)
    sine, versine = np.sin(w * t), 1 - np.cos(w * t)
    turns = Rotation.from_quat(found.rotation_xyzw) * Rotation.from_rotvec(np.outer(t, [0, 0, -w]))
    assert found.measured.all() and turns.magnitude().max() < 1e-9
    assert np.allclose(found.velocity[:, :2, 0], np.c_[sine, versine] / w, atol=5e-5)
    assert np.allclose(found.position[:, :2, 0], np.c_[versine, w * t - sine] / w**2, atol=5e-5)


def test_nothing_is_measured_across_a_gap_a_faulty_reading_or_the_end():
    stamps = np.delete(np.arange(0, 10, 0.01), slice(200, 250))
    imu = Preintegration(ImuReadings(stamps, *np.ones((2, len(stamps), 3))), np.isclose(stamps, 5.0))
    start = np.array([1.0, 1.9, 3.0, 4.9, 9.9, -0.1])
    assert imu.between(start, start + 0.3).measured.tolist() == [True, False, True, False, False, False]
