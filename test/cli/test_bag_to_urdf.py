"""The whole way as a user takes it: the command that `inspect` suggests, then the export."""

import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pymap3d
import pytest
from foreign_messages import WRITER, new, stamped
from support import assert_close

from handeye_ros import Pose, Trajectory
from handeye_ros.formats.saved.camera import read_camera
from handeye_ros.formats.saved.exports import as_urdf
from handeye_ros.formats.saved.urdf import read_pose
from handeye_ros.formats.sources import TF_TYPE
from handeye_ros.geometry.pose import from_tangent
from handeye_ros.geometry.trajectory import interpolate
from handeye_ros.simulation import simulate
from handeye_ros.simulation.arm import Arm, random_views
from handeye_ros.simulation.render import render_board
from handeye_ros.simulation.sensors import simulate_imu, simulate_positions
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera

BODY_T_OPTICAL = Pose([0, 0.015, 0], [-0.5, 0.5, -0.5, 0.5])
OFF = from_tangent(np.array([0.02, -0.03, 0.01, 0.03, 0.02, -0.04]))  # the error of a description


def describe(*links):
    Path("robot.urdf").write_text(f'<robot name="r">{"".join(as_urdf(*link) for link in links)}</robot>')


def suggested(handeye, bag):
    return shlex.split(handeye("inspect", bag).out.splitlines()[-1])[1:]


def calibrate_and_correct(handeye, *words):
    for command in (
        (*words, "--json", "-o", "result.json"),
        ("export", "result.json", "--urdf", "robot.urdf", "-o", "new.urdf"),
    ):
        outcome = handeye(*command)
        assert outcome.code == 0, outcome


@pytest.mark.parametrize("flags", [(), ("--eye-frame", "camera_link")])
def test_an_arm_with_a_camera(handeye, flags):
    pytest.importorskip("cv2")
    spec, camera, rng = "charuco:5x4:50mm:38mm", Camera.pinhole((480, 360), 450), np.random.default_rng(1)
    arm, stamps = Arm.random("eye_in_hand", rng), 100 + np.arange(241) / 10
    views = random_views(rng, 13, spread=0.1) @ Pose([-0.125, -0.1, 0], [0, 0, 0, 1])
    tool = Trajectory(stamps, interpolate(stamps[::20], arm.hand_for(views), stamps), "base_link", "tool0")
    shots = tool[5:-5:10]

    def image(stamp, row):
        pixels = render_board(Board.parse(spec), camera, arm.view_from(shots.poses[row]), noise=1).ravel()
        fields = {"height": 360, "width": 480, "step": 480, "encoding": "mono8", "data": pixels}
        return stamped("sensor_msgs/msg/Image", stamp, "optical", **fields)

    def info(stamp, _):
        fields = {"k": camera.matrix.ravel(), "d": np.zeros(5), "distortion_model": "plumb_bob"}
        return stamped("sensor_msgs/msg/CameraInfo", stamp, "optical", height=360, width=480, **fields)

    bag = WRITER.write(
        Path("bag"),
        WRITER.poses("/tf", tool, TF_TYPE),
        WRITER.poses("/tf_static", Trajectory([0], BODY_T_OPTICAL[None], "camera_link", "optical"), TF_TYPE),
        WRITER.messages("/camera/image_raw", shots.stamps, image),
        WRITER.messages("/camera/camera_info", shots.stamps, info),
    )
    mount = arm.transform @ BODY_T_OPTICAL.inverse()
    describe((mount @ OFF, "tool0", "camera_link"), (BODY_T_OPTICAL, "camera_link", "optical"))
    calibrate_and_correct(handeye, *suggested(handeye, bag)[:-1], spec, *flags)
    assert_close(read_pose("new.urdf", "tool0", "camera_link"), mount, mm=3, deg=0.2)

    assert handeye("export", "result.json", "-o", "camera.yaml").code == 0
    np.testing.assert_allclose(read_camera(Path("camera.yaml"), False).matrix, camera.matrix, atol=2)


def test_a_rig_of_odometry_an_imu_and_a_receiver(handeye):
    mounts = from_tangent(np.random.default_rng(0).uniform(-0.5, 0.5, (3, 6)))
    lidar = simulate(duration_s=20, hand_T_mounted=mounts[0])
    imu = simulate_imu(duration_s=20, side="eye", rate_hz=100, hand_T_mounted=mounts[1]).eye
    antenna = simulate_positions(duration_s=20, hand_T_mounted=mounts[2]).eye

    def fix(stamp, row):
        latitude, longitude, altitude = pymap3d.enu2geodetic(*antenna.points[row], 45, 7, 300)
        place = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
        status = new("sensor_msgs/msg/NavSatStatus", status=2)
        return stamped("sensor_msgs/msg/NavSatFix", stamp, "antenna", status=status, **place)

    bag = WRITER.write(
        Path("bag"),
        WRITER.poses("/odom", replace(lidar.hand, parent="odom", child="base_link")),
        WRITER.poses("/lidar/odom", replace(lidar.eye, parent="map", child="lidar")),
        WRITER.imu("/imu", imu),
        WRITER.messages("/fix", antenna.stamps, fix),
    )
    truth = dict(zip(("lidar", "imu", "antenna"), mounts, strict=True))
    described = {frame: mount @ OFF for frame, mount in truth.items()}
    describe(*((pose, "base_link", frame) for frame, pose in described.items()))
    calibrate_and_correct(handeye, *suggested(handeye, bag))
    truth["antenna"] = Pose(truth["antenna"].translation, described["antenna"].rotation_xyzw)
    for frame, mount in truth.items():
        assert_close(read_pose("new.urdf", "base_link", frame), mount, mm=15, deg=0.3)
