"""A scale is stated only where the data shows it."""

import re

import numpy as np
import pytest
from arm_support import ORBIT, aimed, changed, run, said

from handeye_ros.geometry.pose import scaled


def with_size(arm, factor):
    return run(arm.hand, changed(arm.eye, lambda poses: scaled(poses, factor)))


@pytest.mark.parametrize("factor", [0.98, 1.016, 1.05, 1.25, 2.0])
@pytest.mark.parametrize("seed", range(3))
def test_a_board_of_the_wrong_size_is_named_with_its_scale(seed, factor):
    result = with_size(aimed(seed, count=20), factor)
    assert float(re.search(r"scale of (\d\.\d+)", said(result))[1]) == pytest.approx(1 / factor, abs=0.006)
    assert (result.status == "poor") == (factor > 1.1)


@pytest.mark.parametrize("factor", [1.0, 1.25])
def test_an_orbit_states_no_scale_but_how_far_each_percent_moves_the_result(factor):
    arm = aimed(**ORBIT)
    result, larger = with_size(arm, factor), with_size(arm, 1.01 * factor)
    assert result.status == "good" and "scale of" not in said(result)
    moved_mm = 1e3 * np.linalg.norm(result.transform.translation - larger.transform.translation)
    stated_mm = float(re.search(r"each 1% .* by ([\d.]+) mm", said(result))[1])
    assert stated_mm == pytest.approx(moved_mm, rel=0.05)


@pytest.mark.parametrize("factor", [1.016, 1.06])
def test_the_stated_scale_is_not_shrunk_by_the_noise_that_it_seems_to_be(factor):
    arm = aimed(5, count=19, setup="eye_to_hand", aim_m=0.02, depth_m=0.1, noise=0.3)
    result = run(arm.hand, changed(arm.eye, lambda poses: scaled(poses, factor)), "eye_to_hand")
    assert float(re.search(r"scale of (\d\.\d+)", said(result))[1]) == pytest.approx(1 / factor, abs=0.001)
