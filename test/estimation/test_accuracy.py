"""The whole estimate on simulated rigs whose truth is known."""

import numpy as np
import pytest
from support import assert_close, assert_covered

from handeye_ros import Options, calibrate
from handeye_ros.estimation.options import SETUPS
from handeye_ros.geometry.pose import difference
from handeye_ros.simulation import Noise, simulate
from handeye_ros.solvers import METHODS


def run(recording, **options):
    return calibrate(recording.hand, recording.eye, Options(**options))


@pytest.mark.parametrize("setup", SETUPS)
def test_a_few_exact_stations_give_the_truth(setup):
    recording = simulate(noise="exact", setup=setup, stations=4)
    result = run(recording, setup=setup)
    assert result.status == "good"
    assert_close(result.transform, recording.transform, 1e-5, 1e-6)
    assert_close(result.counterpart, recording.counterpart, 1e-5, 1e-6)


@pytest.mark.parametrize("stations", [None, 25])
@pytest.mark.parametrize("setup", SETUPS)
def test_every_setup_gives_transform_and_counterpart(setup, stations):
    recording = simulate(noise="marker", setup=setup, stations=stations, duration_s=15)
    result = run(recording, setup=setup)
    assert result.status == "good"
    assert_covered(result, recording.transform)
    assert_close(result.counterpart, recording.counterpart, 6, 0.4)


@pytest.mark.parametrize("noise", ["slam", "odometry", "ins"])
def test_a_drifting_stream_is_fitted_and_has_no_counterpart(noise):
    recording = simulate(noise=noise)
    result = run(recording)
    assert (result.status, result.counterpart) == ("good", None)
    assert_covered(result, recording.transform)
    assert_close(result.transform, recording.transform, 12, 0.3)


def test_the_noise_is_learnt_per_axis_of_the_camera():
    detector = Noise(pose_m=(0.001, 0.001, 0.006), pose_deg=0.01, detector=True)
    recording = simulate(motion="gentle", noise=(Noise(), detector), setup="eye_in_hand")
    noise = run(recording, setup="eye_in_hand").noise
    assert noise["pose_m"] == pytest.approx([0.001, 0.001, 0.006], rel=0.2)
    assert not any(noise["drift_m"])


def test_the_rate_of_drift_is_learnt():
    noise = run(simulate(noise=(Noise(), Noise(drift_m=0.004, drift_deg=0.1)))).noise
    assert noise["drift_m"] == pytest.approx([0.004] * 3, rel=0.25)
    assert noise["drift_deg"] == pytest.approx([0.1] * 3, rel=0.25)


@pytest.mark.parametrize("scale", [0.001, 0.7, 3.4])
@pytest.mark.parametrize("noise", ["slam", "ins"])
def test_scale_is_estimated_even_against_a_noisy_hand(noise, scale):
    recording = simulate(noise=noise, eye_scale=scale, duration_s=20)
    result = run(recording, estimate_scale=True)
    assert result.status == "good"
    assert abs(result.eye_scale - scale) < 4 * result.eye_scale_sigma < 0.08 * scale
    assert_covered(result, recording.transform)


def test_a_known_scale_is_applied():
    recording = simulate(eye_scale=0.001, duration_s=10)
    result = run(recording, eye_scale=0.001)
    assert (result.status, result.eye_scale, result.eye_scale_sigma) == ("good", 0.001, None)
    assert_close(result.transform, recording.transform, 2, 0.1)


def test_the_covariance_is_neither_bold_nor_timid():
    distances = []
    for seed in range(24):
        recording = simulate(noise=("marker", "mocap")[seed % 2], stations=30, seed=seed)
        distances.append(assert_covered(run(recording), recording.transform))
    assert 3 < np.mean(distances) < 8  # six for an exact covariance


@pytest.mark.parametrize("stations", [4, 6])
def test_a_handful_of_poses_is_not_overconfident(stations):
    inside = 0
    for seed in range(20):
        recording = simulate(noise="marker", stations=stations, seed=seed)
        result = run(recording)
        error = difference(recording.transform, result.transform)
        inside += error @ np.linalg.solve(result.covariance, error) < 12.6
    assert inside >= 18


@pytest.mark.parametrize("method", METHODS)
def test_each_method_answers_alone_when_refinement_is_off(method):
    recording = simulate(stations=15)
    alone, refined = (run(recording, method=method, refine=refine) for refine in (False, True))
    assert (alone.status, alone.solver["method"], alone.solver["refined"]) == ("good", method, False)
    assert_close(alone.transform, recording.transform, 10, 0.3)
    assert not np.allclose(alone.transform.translation, refined.transform.translation, atol=1e-6)


def test_a_given_alpha_is_used():
    recording = simulate(stations=15)
    assert run(recording, alpha=7.0).solver["alpha"] == 7.0
    assert run(recording).solver["alpha"] == pytest.approx(np.radians(0.1) / 0.002, rel=0.5)
