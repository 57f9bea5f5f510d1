"""One node with a list of eyes."""

from dataclasses import replace

import numpy as np
import pytest
from node.harness import ODOMETRY, look_up, parents, pose_of, until
from support import assert_close

from handeye_ros.geometry.pose import displace, from_tangent, scaled
from handeye_ros.node.outputs.health import ERROR, OK, WARN
from handeye_ros.simulation import simulate
from handeye_ros.simulation.sensors import simulate_imu
from handeye_ros.tools.playback import merged, records_of

pytestmark = pytest.mark.ros
MOUNTS = {
    "front": from_tangent(np.array([0.3, 0.0, 0.1, 0.1, -0.2, 0.3])),
    "rear": from_tangent(np.array([-0.2, 0.1, 0.2, 0.2, 0.1, 2.9])),
}
TOPICS = dict.fromkeys(("/hand", "/front", "/rear"), ODOMETRY)
SOURCES = {"eye.source": "[/front, /rear]"}
TRANSFORM = "geometry_msgs/msg/TransformStamped"


def streams(duration_s, mounts=MOUNTS):
    """Return the streams by topic. Each eye has noise of its own."""
    rng, found = np.random.default_rng(1), {}
    for name, mount in mounts.items():
        rig = simulate(duration_s=duration_s, hand_rate_hz=25, noise="mocap", hand_T_mounted=mount)
        noise = from_tangent(1e-3 * rng.normal(size=(len(rig.eye), 6)))
        found |= {"/hand": rig.hand, f"/{name}": replace(rig.eye, poses=rig.eye.poses @ noise, child=name)}
    return found


def records(by_topic, start_s=0, end_s=np.inf):
    everything = merged(*(records_of(topic, stream) for topic, stream in by_topic.items()))
    return [record for record in everything if start_s <= record.received_s - 1.7e9 < end_s]


def test_sensors_of_several_kinds_are_solved_saved_and_served(robot, tmp_path):
    path = tmp_path / "rig.handeye"
    imu = simulate_imu(side="eye", rate_hz=100, duration_s=25)
    data = {**streams(25), "/imu": imu.eye}
    data["/rear"] = replace(data["/rear"], poses=scaled(data["/rear"].poses, 0.4))
    node = robot.start(
        {"eye.source": "[/front, /rear, /imu]", "eye2.estimate_scale": True, "save.path": path}
    )
    robot.advertise({**TOPICS, "/imu": "sensor_msgs/msg/Imu"})
    robot.play(records(data), rate=8)

    rig = robot.calibrate()
    assert rig.status == "good" and [sensor.child for sensor in rig.sensors] == ["front", "rear", "imu"]
    assert [sensor.eye_scale for sensor in rig.sensors[:2]] == pytest.approx([1, 2.5], rel=0.01)
    for sensor, truth in zip(rig.sensors, (*MOUNTS.values(), imu.transform), strict=True):
        assert_close(sensor.transform, truth, mm=15, deg=0.3)
    assert robot.status("calibration eye3", "Good").hardware_id == "imu"
    assert {"eye1/hand path", "eye2/estimate", "eye3/status"} <= robot.picture("eye1/hand path").keys()
    assert node.stop() == 0 and "Traceback" not in node.output

    robot.start({"file": path}, entry="publisher_main")
    transforms = robot.latched(TRANSFORM, "/handeye/eye2/transform")
    assert_close(pose_of(until(lambda: transforms)[-1]), MOUNTS["rear"], mm=10, deg=0.3)


def test_a_silent_sensor_is_named_and_holds_up_no_other(robot):
    robot.start(SOURCES)
    robot.advertise(TOPICS)
    robot.play(records(streams(20, {"front": MOUNTS["front"]})))
    assert [sensor.status for sensor in robot.calibrate().sensors] == ["good", "failed"]
    assert robot.status("input eye2", "No poses on /rear").level == bytes([WARN])
    transforms = robot.latched(TRANSFORM, "/handeye/eye1/transform")
    assert_close(pose_of(until(lambda: transforms)[-1]), MOUNTS["front"], mm=5, deg=0.2)


def test_it_says_which_mount_moved(robot):
    node = robot.start(SOURCES)
    robot.advertise(TOPICS)
    robot.play(records(streams(60), end_s=30))
    assert robot.calibrate().status == "good"
    knocked = displace(MOUNTS["rear"], np.array([0.04, 0, 0, 0, 0, np.radians(2)]))
    robot.play(records(streams(60, {**MOUNTS, "rear": knocked}), start_s=30), rate=8)
    moved = robot.status("mount eye2", "moved")
    assert (moved.level, moved.hardware_id) == (bytes([ERROR]), "rear")
    assert robot.status("mount eye1").level == bytes([OK])
    node.says("eye2 (rear): ")


@pytest.mark.full_ros
def test_the_sensors_make_one_tree(robot):
    buffer, sent = robot.listen_to_tf(), robot.latched("tf2_msgs/msg/TFMessage", "/tf_static")
    robot.send_static(("hand", "rear", MOUNTS["front"]))
    robot.start(SOURCES)
    robot.advertise(TOPICS)
    robot.play(records(streams(20)))
    between = robot.calibrate().between("eye1", "eye2").transform
    assert_close(look_up(buffer, "front", "rear_calibrated"), between, mm=4, deg=0.15)
    assert parents(buffer) == dict.fromkeys(("front", "rear", "rear_calibrated"), "hand")
    until(lambda: [link.child_frame_id for link in sent[-1].transforms] == ["front", "rear_calibrated"])
