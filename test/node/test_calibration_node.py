"""The node in its own process, over DDS."""

import json
import math
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from node.harness import ODOMETRY, ROOT, pose_of, records, until
from support import assert_close, error_mm_deg

from handeye_ros.errors import HandEyeError
from handeye_ros.formats.sources import POSE_TYPES
from handeye_ros.geometry.pose import displace
from handeye_ros.node.outputs.health import ERROR, OK, WARN
from handeye_ros.node.packages import installed
from handeye_ros.simulation import simulate

pytestmark = pytest.mark.ros
RIG = simulate(duration_s=20, time_offset_s=0.05)


def test_it_calibrates_publishes_reports_and_exits_cleanly(robot, environment):
    del environment["OPENBLAS_NUM_THREADS"]  # as for a user
    node = robot.start({"eye.frame": "camera"})
    robot.advertise({"/hand": ODOMETRY, "/eye": "geometry_msgs/msg/PoseStamped"})
    empty = robot.call("calibrate")
    assert not empty.success and json.loads(empty.message)["status"] == "failed"

    robot.play(records(RIG))
    robot.received(len(RIG.hand), len(RIG.eye))
    robot.status("calibration", "Good")  # without being asked
    assert robot.call("calibrate").success
    result = robot.calibrate()
    assert (result.status, result.parent, result.child) == ("good", "hand", "camera")
    assert_close(result.transform, RIG.transform, mm=3, deg=0.1)
    assert result.time_offset_s == pytest.approx(0.05, abs=0.003)

    transforms = robot.transforms()
    transform = until(lambda: transforms)[-1]
    assert (transform.header.frame_id, transform.child_frame_id) == ("hand", "camera")
    assert_close(pose_of(transform), result.transform, mm=2, deg=0.1)
    poses = robot.latched("geometry_msgs/msg/PoseWithCovarianceStamped", "/handeye/pose")
    assert np.allclose(until(lambda: poses)[-1].pose.covariance, result.covariance.ravel(), atol=0)
    assert robot.status("calibration").level == bytes([OK])
    assert {"cost", "residual_m", "residual_deg", "kept", "solve_time_s"} <= robot.values(
        "calibration"
    ).keys()

    assert robot.call("reset").success
    assert robot.calibrate().status == "failed"
    assert node.stop() == 0
    assert "Traceback" not in node.output
    assert node.output.count("TF is off") == (not installed("tf2_ros"))


def test_topics_may_restart_with_another_type_and_reliability(robot):
    node = robot.start()
    recording = simulate(duration_s=24)
    everything = records(recording)
    for part, kind in enumerate(POSE_TYPES):
        before = node.output.count("Reading /")
        robot.advertise({"/hand": kind, "/eye": kind}, reliable=part % 2 == 0)
        until(lambda before=before: node.output.count("Reading /") == before + 2)
        counts = robot.values("input")
        share = everything[part * len(everything) // 4 : (part + 1) * len(everything) // 4]
        robot.play([r._replace(samples=[r.samples[0]._replace(child="")]) for r in share], rate=4)
        for key in ("received.hand", "received.eye"):
            until(lambda key=key, c=counts: int(robot.values("input")[key]) > int(c[key]) + 50, kind)
        for topic in list(robot.publishers):
            robot.driver.destroy_publisher(robot.publishers.pop(topic))
    assert_close(robot.calibrate().transform, recording.transform, mm=3, deg=0.1)


def test_it_says_why_nothing_arrives(robot):
    from nav_msgs.msg import Odometry
    from std_msgs.msg import String

    robot.node.create_publisher(Odometry, "/zed2/odom", 1)
    robot.node.create_publisher(String, "/words", 1)
    node = robot.start({"hand.source": "/zed/odom", "eye.source": "words", "use_sim_time": "true"})
    status = robot.status("input", "Its type is std_msgs/msg/String")
    assert status.level == bytes([WARN])
    assert "No poses on /zed/odom" in status.message and "usable type: /zed2/odom." in status.message
    assert "nobody publishes /clock" in status.message
    node.says("No poses on /zed/odom")


def test_zero_stamps_are_named_and_bad_poses_do_no_harm(robot):
    robot.start()
    robot.advertise()
    good = records(RIG)

    def spoilt(record, **changes):
        return record._replace(samples=[record.samples[0]._replace(**changes)])

    robot.play([spoilt(record, stamp=0.0) for record in good[:300]])
    assert robot.status("input", "stamp").level == bytes([WARN])
    mixed = []
    for index, record in enumerate(good):
        stamp, _, _, values = record.samples[0]
        faults = (
            {"values": (math.nan, *values[1:]), "stamp": stamp + 1e-3},
            {"values": (*values[:3], 0, 0, 0, 0), "stamp": stamp + 1e-3},
            {},
            {"stamp": stamp - 0.3},
            {"stamp": stamp + 1e7},
            {"parent": "elsewhere", "stamp": stamp + 1e-3},
        )
        mixed.append(spoilt(record, values=(*values[:3], *(2 * part for part in values[3:]))))
        if index > 100 and index % 31 == 0:
            mixed.append(spoilt(record, **faults[index // 31 % len(faults)]))
    robot.play(mixed)
    assert_close(robot.calibrate().transform, RIG.transform, mm=3, deg=0.1)
    expected = {
        "not_finite",
        "zero_quaternion",
        "zero_stamp",
        "duplicate_stamp",
        "far_future",
        "frame_changed",
    }
    until(lambda: {key.rpartition(".")[2] for key in robot.values("input")} >= {*expected, "unnormalised"})


def test_sim_time_against_wall_time_is_named_and_still_calibrates(robot):
    robot.start()
    robot.advertise()
    recording = simulate(duration_s=30, time_offset_s=1.7e9 - 100)
    everything = records(recording, offset_s=1.7e9 - 100)
    robot.play(everything[:4])
    robot.status("input", "hand is stamped in wall time and the eye in sim time")
    robot.play(everything[4:])
    result = robot.calibrate()
    assert_close(result.transform, recording.transform, mm=3, deg=0.1)
    assert result.time_offset_s == pytest.approx(1.7e9 - 100, abs=0.003)


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["-p", "setup:=arm"], "setup must be one of rig, eye_in_hand, eye_to_hand; got 'arm'"),
        (["-p", "eye.source:=my topic"], "eye.source must be a valid topic name"),
        (["-p", "eye.source:=/hand"], "must differ"),
        (["-p", "use_sim_time:=3"], "use_sim_time"),
        (["--params-file", "missing.yaml"], "missing.yaml"),
    ],
)
def test_a_bad_start_is_one_clear_error(robot, args, words):
    node = robot.start({}, *args)
    assert node.wait() == 2
    assert words in node.output and "Traceback" not in node.output


def test_parameters_are_described_checked_and_changed_at_run_time(robot):
    from rcl_interfaces.srv import DescribeParameters

    node = robot.start({"solver.alpha": "1", "tolerance.translation_m": "'2e-2'", "hand.sorce": "x"})
    node.says("There is no parameter hand.sorce; it is ignored. Did you mean hand.source?")
    request = DescribeParameters.Request(names=["tolerance.rotation_deg"])
    (descriptor,) = robot.request(DescribeParameters, "/handeye/describe_parameters", request).descriptors
    assert (
        "standard deviation" in descriptor.description and descriptor.floating_point_range[0].to_value == 45
    )

    for name, value, words in (
        ("solver.method", "magic", "one of dqopt"),
        ("tolerance.rotation_deg", 90.0, "45"),
        ("tolerance.rotation_deg", 90, "45"),
        ("hand.source", "other", "read-only"),
        ("save.period_s", 1, "save.path"),
    ):
        refusal = robot.set(name, value)
        assert not refusal.successful and name in refusal.reason and words in refusal.reason

    robot.advertise()
    planar = simulate(motion="planar", duration_s=40)
    robot.play(records(planar), rate=40)
    transforms = robot.transforms()
    assert robot.calibrate().status == "partial"
    robot.status("output", "no prior fills it")
    assert not transforms
    assert robot.set("prior.z", 1).successful and robot.set("prior.sigma_m", "1e-3").successful
    assert until(lambda: transforms)[-1].transform.translation.z == pytest.approx(1, abs=0.01)
    assert robot.set("prior.z", "unset").successful
    assert abs(robot.calibrate().transform.translation[2]) < 0.5


def test_an_arm_is_sampled_at_each_standstill(robot):
    node = robot.start({"setup": "eye_in_hand", "sampling.mode": "standstill"})
    robot.advertise()
    arm = simulate(motion="stops", noise="mocap", setup="eye_in_hand", duration_s=48, hand_rate_hz=20)
    robot.play(records(arm), rate=30)
    result = robot.calibrate()
    assert (result.parent, result.child) == ("hand", "camera") and 10 <= result.kept <= 12
    assert_close(result.transform, arm.transform, mm=3, deg=0.2)
    node.says("Samples held: 12.")


def test_samples_are_taken_and_removed_on_demand(robot):
    robot.start({"setup": "eye_to_hand", "sampling.mode": "manual"})
    robot.advertise()
    assert not robot.call("remove_sample").success
    arm = simulate(motion="stops", noise="mocap", setup="eye_to_hand", duration_s=36, hand_rate_hz=20)
    everything = records(arm)

    def play(start_s, end_s):
        robot.play([r for r in everything if start_s <= r.received_s - 1.7e9 < end_s], rate=50, confirm=False)
        robot.received(*(np.sum(stream.stamps - 1.7e9 < end_s) for stream in (arm.hand, arm.eye)))

    play(0, 1.5)
    moving = robot.call("take_sample")
    assert not moving.success and "mov" in moving.message
    for stop in range(1, 9):
        play(max(1.5, 4 * stop - 4), 4 * stop)
        assert robot.call("take_sample").message == f"Samples held: {stop}."
    assert robot.call("remove_sample").message == "Samples held: 7."
    result = robot.calibrate()
    assert result.parent == "base" and result.kept == 7
    assert_close(result.transform, arm.transform, mm=5, deg=0.3)


def test_a_knock_raises_an_error_and_can_be_recalibrated(robot):
    node = robot.start()
    robot.advertise()
    transforms = robot.transforms()
    before = simulate(duration_s=60, hand_rate_hz=30)
    knocked = displace(before.transform, np.array([0.04, 0, 0, 0, 0, np.radians(2)]))
    after = simulate(duration_s=60, hand_rate_hz=30, hand_T_mounted=knocked)
    robot.play(records(replace(before, hand=before.hand[:900], eye=before.eye[:600])))
    assert robot.calibrate().status == "good"
    robot.play(records(replace(after, hand=after.hand[900:], eye=after.eye[600:])), rate=8)
    assert robot.status("mount", "has moved").level == bytes([ERROR])
    assert float(robot.values("mount")["shift_m"]) == pytest.approx(0.04, abs=0.015)
    node.says("has moved")
    assert_close(pose_of(transforms[-1]), before.transform, mm=5, deg=0.2)

    assert robot.set("watch.action", "recalibrate").successful
    until(lambda: error_mm_deg(pose_of(transforms[-1]), knocked)[0] < 5, "the new mount")
    assert robot.status("mount", "recalibrated").level == bytes([OK])


def test_the_client_and_the_example_work_at_the_same_time(robot):
    import rclpy

    from handeye_ros.node.client import CalibrationClient

    robot.start({}, "-r", "__ns:=/left")
    robot.advertise({"/left/hand": ODOMETRY, "/left/eye": ODOMETRY})
    robot.play(records(RIG, "/left/hand", "/left/eye"))
    example = robot.run(sys.executable, ROOT / "examples/call_calibrate.py", "/left/handeye")
    client = CalibrationClient(robot.node, "/left/handeye")
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(client.calibrate, [60] * 8))
    task = robot.node.executor.create_task(client.calibrate_async)
    unspun = rclpy.create_node("unspun", namespace="left", context=robot.context)
    results += [CalibrationClient(unspun).calibrate(60), until(task.result)]
    for result in results:
        assert_close(result.transform, RIG.transform, mm=3, deg=0.1)
    assert example.wait() == 0 and "hand_T_eye =" in example.output
    with pytest.raises(HandEyeError, match="Nobody offers /nobody/calibrate"):
        CalibrationClient(unspun, "/nobody").calibrate(0.1)
    unspun.destroy_node()


def test_a_burst_that_comes_while_the_node_is_busy_is_not_lost(robot):
    node = robot.start()
    robot.advertise()
    robot.play(records(RIG)[:20])
    robot.status("input", "Both streams arrive")
    robot.play(records(RIG)[20:], rate=1e6)
    robot.received(len(RIG.hand), len(RIG.eye))
    assert node.stop(signal.SIGTERM) == 0
