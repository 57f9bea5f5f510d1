"""An IMU and a point on public recordings, against their published references."""

import json

import numpy as np
import pytest
from support import assert_close

from handeye_ros import Options, Pose, calibrate, read_trajectory


def solve(folder, name):
    case = next(case for case in json.loads((folder / "cases.json").read_text()) if case["name"] == name)
    hand, eye, *flags = case["runs"][0]
    options = Options(estimate_scale="--estimate-scale" in flags)
    result = calibrate(read_trajectory(folder / hand), read_trajectory(folder / eye), options, plots=False)
    return result, Pose(case["reference"][:3], case["reference"][3:]), case


@pytest.mark.parametrize("name", ["euroc_v203_vicon", "tumvi_room1_orb_mono"])
def test_an_imu(recordings, name):
    result, reference, case = solve(recordings / "imu", name)
    assert (result.status, result.advice) == ("good", ())
    assert result.time_offset_s == pytest.approx(case["time_offset_s"][0], abs=1e-3)
    assert_close(result.transform, reference, case["max_mm"], case["max_deg"])


def test_a_total_station_under_a_drone_that_hardly_tilts(recordings):
    result, reference, _ = solve(recordings / "position", "ntuviral_eee_03")
    assert result.status == "partial" and result.weak_directions[0].axis[2] > 0.9
    assert np.linalg.norm((result.transform.translation - reference.translation)[:2]) < 0.025
