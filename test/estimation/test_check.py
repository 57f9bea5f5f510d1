from dataclasses import replace

import numpy as np
import pytest

from handeye_ros import calibrate
from handeye_ros.estimation.check import check
from handeye_ros.geometry.pose import displace, from_tangent
from handeye_ros.simulation import simulate

FIRST = simulate(duration_s=15)


def verdict(first=FIRST, step=(0, 0, 0, 0, 0, 0), motion="free"):
    mount = displace(first.transform, np.array(step, dtype=float))
    again = simulate(motion=motion, hand_T_mounted=mount, duration_s=15, seed=1)
    return check(calibrate(first.hand, first.eye), again.hand, again.eye)


def test_an_unchanged_mount_fits():
    assert verdict().verdict == "fits"


def test_a_shift_or_a_turn_is_measured():
    shifted, turned = verdict(step=(0.02, 0, 0, 0, 0, 0)), verdict(step=(0, 0, 0, 0, np.radians(0.5), 0))
    assert shifted.verdict == turned.verdict == "moved"
    assert (shifted.shift_m, turned.shift_deg) == pytest.approx((0.02, 0.5), rel=0.1)


@pytest.mark.parametrize("motion", ["still", "planar"])
def test_a_recording_that_shows_less_than_the_saved_one_cannot_clear_it(motion):
    assert verdict(motion=motion).verdict == "inconclusive"


def test_a_vehicle_is_checked_in_the_directions_that_it_shows():
    vehicle = simulate(motion="planar", duration_s=15)
    assert verdict(vehicle, motion="planar").verdict == "fits"
    assert verdict(vehicle, (0.05, 0, 0, 0, 0, 0), "planar").verdict == "moved"


def test_a_direction_that_only_the_saved_result_knew_cannot_be_cleared():
    vehicle = simulate(motion="one_axis", duration_s=15)
    tipped = replace(
        vehicle.hand, poses=vehicle.hand.poses @ from_tangent(np.array([0, 0, 0, 0, np.pi / 2, 0]))
    )
    saved = calibrate(vehicle.hand, vehicle.eye)
    fresh = calibrate(tipped, vehicle.eye)
    assert (
        check(replace(fresh, weak_directions=saved.weak_directions), tipped, vehicle.eye).verdict
        == "inconclusive"
    )
