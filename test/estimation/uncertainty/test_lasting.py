from dataclasses import replace

import numpy as np
import pytest
from support import assert_covered, error_mm_deg

from handeye_ros import Options, Pose, Trajectory, calibrate
from handeye_ros.estimation.uncertainty.covariance import worst_sigmas
from handeye_ros.geometry import quaternion
from handeye_ros.geometry.pose import difference, displace, from_tangent, scaled
from handeye_ros.simulation import Noise, simulate
from handeye_ros.simulation.arm import Arm, random_views

RECORDING = simulate(noise="white", duration_s=20)


def tilted(poses):
    return Pose(
        quaternion.rotate(quaternion.from_rotvec(np.radians([0.4, -0.3, 0.2])), poses.translation),
        poses.rotation_xyzw,
    )


@pytest.mark.parametrize("spoil", [tilted, lambda poses: scaled(poses, 1.015)], ids=["tilt", "scale"])
def test_an_error_that_lasts_is_covered_where_the_noise_alone_would_not_cover_it(spoil):
    result = calibrate(RECORDING.hand, replace(RECORDING.eye, poses=spoil(RECORDING.eye.poses)))
    assert_covered(result, RECORDING.transform)
    error = difference(RECORDING.transform, result.transform)
    assert (
        error @ np.linalg.solve(result.covariance, error)
        < error @ np.linalg.solve(result.noise_covariance, error) / 3
    )


def test_a_sensor_that_shows_such_errors_is_not_trusted_with_its_own_frame():
    shifted = tilted(RECORDING.eye.poses) @ from_tangent(np.array([0.003, -0.003, 0.003, 0, 0, 0.002]))
    assert_covered(calibrate(RECORDING.hand, replace(RECORDING.eye, poses=shifted)), RECORDING.transform)


@pytest.mark.parametrize("noise", ["white", "slam", "odometry"])
def test_clean_streams_keep_their_small_covariance(noise):
    recording = simulate(noise=noise, duration_s=20)
    result = calibrate(recording.hand, recording.eye)
    assert (worst_sigmas(result.covariance) < 2 * worst_sigmas(result.noise_covariance)).all()


def test_exact_poses_have_no_lasting_errors():
    recording = simulate(noise="exact", stations=10)
    result = calibrate(recording.hand, recording.eye)
    assert worst_sigmas(result.covariance).max() < 1e-6
    assert max(error_mm_deg(result.transform, recording.transform)) < 1e-6


@pytest.mark.parametrize("stations", [None, 40])
def test_validation_grows_with_the_noise_and_has_its_size(stations):
    def validation(factor):
        noise = Noise(), Noise(pose_m=0.001 * factor, pose_deg=0.1 * factor)
        recording = simulate(noise=noise, stations=stations, duration_s=20)
        return calibrate(recording.hand, recording.eye).validation

    small, large = validation(1), validation(3)
    assert 0.0012 < small["position_m"] < 0.005 and 0.12 < small["rotation_deg"] < 0.3
    assert [large[name] / small[name] for name in small] == pytest.approx([3, 3], rel=0.2)


def test_validation_uses_poses_that_the_fit_did_not_see():
    recording = simulate(noise="white", stations=5)
    assert calibrate(recording.hand[:3], recording.eye[:3]).validation is None
    result = calibrate(recording.hand, recording.eye, Options())
    assert result.validation["position_m"] > 1.2 * np.median(result.details.residual_m)


def test_a_tolerance_that_only_the_lasting_errors_miss_is_explained():
    spoilt = replace(RECORDING.eye, poses=tilted(RECORDING.eye.poses))
    result = calibrate(RECORDING.hand, spoilt, Options(tolerance_m=0.002))
    assert result.status == "partial" and "errors that last" in result.advice[-1]
    few = calibrate(RECORDING.hand, RECORDING.eye[:30], Options(tolerance_m=0.0005))
    assert few.status == "partial" and "errors that last" not in " ".join(few.advice)


@pytest.mark.parametrize("seed", range(3))
def test_a_wrong_size_of_the_target_is_covered(seed):
    rng = np.random.default_rng(seed)
    arm, views = Arm.random("eye_in_hand", rng), random_views(rng, 20)
    seen = scaled(displace(views, rng.normal(size=(20, 6)) * [3e-4, 3e-4, 1e-3, 2e-3, 2e-3, 1e-3]), 1.04)
    streams = Trajectory(None, arm.hand_for(views)), Trajectory(None, seen)
    result = calibrate(*streams, Options(setup="eye_in_hand"))
    assert error_mm_deg(result.transform, arm.transform)[0] < 1.5e3 * worst_sigmas(result.covariance)[0]
