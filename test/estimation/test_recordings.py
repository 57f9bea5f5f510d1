"""Regression on public recordings, against their published references."""

import json

import pytest
from support import assert_close

from handeye_ros import Options, Pose, calibrate, read_trajectory


@pytest.fixture
def run(recordings):
    def run(hand, eye, **options):
        return calibrate(
            read_trajectory(recordings / hand), read_trajectory(recordings / eye), Options(**options)
        )

    return run


@pytest.fixture
def reference(recordings):
    cases = json.loads((recordings / "cases.json").read_text())
    return {c["name"]: Pose(c["reference"][:3], c["reference"][3:]) for c in cases if "reference" in c}


def test_mocap_and_slam_on_a_drone(run, reference):
    result = run("euroc/v203_vicon.txt", "euroc/v203_orbslam.txt")
    assert result.status == "good"
    assert result.time_offset_s == pytest.approx(-0.2, abs=0.003)
    assert_close(result.transform, reference["euroc_mocap_slam"], 5, 0.45)


def test_monocular_keyframes_with_gaps(run, reference):
    result = run("tum/fr2_desk_mocap.txt", "tum/fr2_desk_monocular.txt", estimate_scale=True)
    assert result.eye_scale == pytest.approx(2.228, rel=0.02)
    assert_close(result.transform, reference["monocular_scale"], 20, 1.5)


def test_a_car_leaves_its_height_open(run):
    result = run("car/run1_ins.txt", "car/run1_lidar.txt")
    assert result.status == "partial"
    assert result.weak_directions[0].axis[2] > 0.95


def test_two_runs_of_a_marker_agree_and_do_not_drift(run):
    first, second = (run(f"eth/primesense_{n}_vicon.csv", f"eth/primesense_{n}_camera.csv") for n in (1, 2))
    assert_close(first.transform, second.transform, 5, 0.6)
    assert first.counterpart is not None and second.counterpart is not None


def test_a_scara_arm_is_partial(run):
    result = run("stations/scara_hand.txt", "stations/scara_eye.txt", setup="eye_in_hand")
    assert (result.status, len(result.weak_directions)) == ("partial", 1)


@pytest.mark.parametrize(("hand", "eye"), [(1, 2), (4, 3), (6, 7)])
def test_two_drives_of_one_car_do_not_pass_as_one(run, hand, eye):
    result = run(f"car/run{hand}_ins.txt", f"car/run{eye}_lidar.txt")
    assert result.status == "poor" and "same run" in " ".join(result.advice)


def test_unrelated_runs_are_refused(run):
    assert run("eth/primesense_1_vicon.csv", "eth/primesense_2_camera.csv").status == "poor"
