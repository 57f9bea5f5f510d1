import numpy as np
import pytest
from jacobians import assert_jacobians

from handeye_ros import Options
from handeye_ros.estimation.options import SETUPS
from handeye_ros.estimation.pipeline import run
from handeye_ros.estimation.refinement.fit import OFFSET, SCALE, TRANSFORM
from handeye_ros.estimation.task import Task
from handeye_ros.simulation import Noise, simulate


@pytest.mark.parametrize("setup", SETUPS)
def test_the_jacobians_are_those_of_the_residuals(setup):
    noise = Noise(), Noise(pose_m=1e-5, pose_deg=1e-3)

    def fit(**rig):
        recording = simulate(setup=setup, noise=noise, **rig)
        return run(Task(recording.hand, recording.eye, Options(setup=setup), plots=False)).fit

    stations, streams = fit(stations=12), fit(duration_s=6, hand_rate_hz=200, eye_rate_hz=10)
    assert_jacobians(stations.model, stations.solution.values, [TRANSFORM, SCALE])
    # The velocity is a mean over 80 ms, which keeps the noise of real poses out of it.
    assert_jacobians(streams.model, streams.solution.values, [OFFSET], tolerance=0.05)


def test_the_learnt_noise_is_the_simulated_one():
    recording = simulate(noise=(Noise(), Noise(pose_m=0.003, pose_deg=0.2)), duration_s=20)
    noise = run(Task(recording.hand, recording.eye, Options(), plots=False)).result.noise
    assert noise["pose_m"] == pytest.approx([0.003] * 3, rel=0.15)
    assert noise["pose_deg"] == pytest.approx([0.2] * 3, rel=0.15)
    assert not np.any(noise["drift_m"])
