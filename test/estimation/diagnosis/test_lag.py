"""Dense rows without stamps that lag by a row or so are named, though their turns agree."""

import re

import numpy as np
import pytest
from arm_support import run, said

from handeye_ros import Trajectory
from handeye_ros.simulation import simulate

FINE = 10  # of the hand's poses to one row


def dense_rows(noise, setup, motion, rate_hz, lag):
    rig = simulate(
        noise=noise, setup=setup, motion=motion, hand_rate_hz=FINE * rate_hz, eye_rate_hz=rate_hz,
        duration_s=15, seed=rate_hz,
    )  # fmt: skip
    eye = rig.eye[5:-5]
    rows = np.abs(rig.hand.stamps[:, None] - (eye.stamps - lag / rate_hz)).argmin(axis=0)
    return Trajectory(None, rig.hand.poses[rows]), Trajectory(None, eye.poses), setup


CASES = [("white", "rig", "gentle", 100), ("marker", "eye_in_hand", "gentle", 30)]


@pytest.mark.parametrize("lag", [-1, 0.6, 1])
@pytest.mark.parametrize("case", CASES)
def test_a_small_lag_is_named_with_its_size_and_direction(case, lag):
    result = run(*dense_rows(*case, lag))
    assert result.status == "poor"
    size, direction = re.search(r"hand's ([\d.]+) rows further (up|down)", said(result)).groups()
    assert float(size) * (1 if direction == "down" else -1) == pytest.approx(lag, abs=0.2)


@pytest.mark.parametrize("case", CASES)
def test_rows_in_step_stay_good(case):
    result = run(*dense_rows(*case, 0))
    assert result.status == "good" and "out of step" not in said(result)
