"""Several eyes on one command line."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from support import assert_close

from benchmarks.bag_writer import BagWriter
from handeye_ros import Pose
from handeye_ros.estimation.rig.result import MAX_SENSORS
from handeye_ros.formats.saved.session import save_session
from handeye_ros.geometry.pose import scaled
from handeye_ros.simulation import simulate
from handeye_ros.streaming.rig import RigCalibrator

SHORT = {"duration_s": 15, "hand_rate_hz": 20, "eye_rate_hz": 10}
FRONT = simulate(**SHORT)
REAR = simulate(**SHORT, hand_T_mounted=Pose([-0.4, 0.1, 0.2], [0, 0, 0.6, 0.8]), time_offset_s=0.2)


@pytest.fixture
def files(save):
    return *save(FRONT, "front"), save(REAR, "rear")[1]


def assert_rig(outcome):
    assert outcome.code == 0, outcome
    for sensor, truth in zip(outcome.document["sensors"], (FRONT, REAR), strict=True):
        found = sensor["transform"]
        assert_close(Pose(found["translation"], found["rotation_xyzw"]), truth.transform, 15, 0.5)
    return [sensor["transform"]["child"] for sensor in outcome.document["sensors"]]


def test_files_give_a_document_a_report_and_a_summary(handeye, files):
    outcome = handeye("calibrate", *files, "--json", "-o", "rig.json", "--report", "rig.html")
    assert assert_rig(outcome) == ["front_eye", "rear_eye"]
    assert outcome.document == json.loads(Path("rig.json").read_text())
    assert "rear_eye" in Path("rig.html").read_text() and "rear_eye" in handeye("calibrate", *files).out


def test_a_bag_with_repeated_eyes(handeye):
    writer, streams = BagWriter(), {"/odom": FRONT.hand, "/front": FRONT.eye, "/rear": REAR.eye}
    writer.write(Path("bag"), *(writer.poses(topic, poses) for topic, poses in streams.items()))
    assert_rig(handeye("calibrate", "bag", "--hand", "/odom", "--eye", "/front", "--eye", "/rear", "--json"))


@pytest.mark.parametrize(
    "flags",
    [
        "--eye-frame a --eye-length-unit m --eye-frame b --eye-length-unit mm",
        "--sensor 2 --eye-length-unit mm --eye-frame b --sensor 1 --eye-frame a",
        "--eye-length-unit mm --sensor 1 --eye-length-unit m --eye-frame a --sensor 2 --eye-frame b",
    ],
)
def test_flags_for_each_sensor(handeye, save, files, flags):
    save(replace(REAR, eye=replace(REAR.eye, poses=scaled(REAR.eye.poses, 1000))), "rear")
    assert assert_rig(handeye("calibrate", *files, *flags.split(), "--json")) == ["a", "b"]


def test_a_saved_session(handeye):
    calibrator = RigCalibrator(["front", "rear"])
    streams = {"hand": FRONT.hand, "front": FRONT.eye, "rear": REAR.eye}
    for stamp, name, row in sorted((t, n, i) for n in streams for i, t in enumerate(streams[n].stamps)):
        calibrator.add_pose(name, stamp, streams[name].poses[row])
    calibrator.solve()
    save_session("saved", calibrator.snapshot())
    assert assert_rig(handeye("calibrate", "saved", "--json")) == ["front", "rear"]
    assert handeye("check", "saved", "saved").code == 0


def test_the_exit_code_follows_the_worst_sensor(handeye, save, files):
    outcome = handeye("calibrate", *files, save(simulate(**SHORT, seed=5), "other")[1], "--json")
    statuses = [sensor["status"] for sensor in outcome.document["sensors"]]
    assert outcome.code == 1 and statuses[:2] == ["good", "good"] and statuses[2] in ("poor", "failed")


def test_check_names_the_mount_that_moved(handeye, save, files):
    handeye("calibrate", *files, "-o", "rig.json")
    assert handeye("check", "rig.json", *files).code == 0
    save(simulate(**SHORT, hand_T_mounted=Pose([-0.3, 0.1, 0.2], [0, 0, 0.6, 0.8])), "rear")
    code, out, _ = handeye("check", "rig.json", *files)
    assert code == 1 and "front_eye: fits" in out and "rear_eye: moved" in out
    assert "has 2 sensors, so give as many eyes, not 1" in handeye("check", "rig.json", *files[:2]).err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--sensor 3 --estimate-scale", "--sensor must be from 1 to 2"),
        ("--eye-frame camera", "2 eyes, but 1 of --eye-frame"),
        ("--eye-scale 1 --eye-scale 2 --eye-scale 3", "2 eyes, but 3 of --eye-scale"),
        ("--eye a", "2 inputs for the eyes, but 1 of --eye"),
        ("more.txt " * MAX_SENSORS, f"may have {MAX_SENSORS} sensors"),
    ],
)
def test_flags_that_fit_no_sensor_are_refused(handeye, files, flags, cause):
    code, _, err = handeye("calibrate", *files, *flags.split())
    assert code == 2 and cause in err
