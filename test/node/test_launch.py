"""The package as colcon installs it, through the real ros2 command."""

import os
import shutil
import subprocess
from dataclasses import replace

import pytest
from node.harness import ODOMETRY, ROOT, look_up, on_tf, parents, pose_of, records, until
from support import assert_close, error_mm_deg

from benchmarks.bag_writer import BagWriter
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.formats.saved.results import save_result
from handeye_ros.formats.saved.session import load_session
from handeye_ros.formats.sources import TF_TYPE
from handeye_ros.node.packages import installed
from handeye_ros.simulation import simulate
from handeye_ros.tools.demo.scenes import MOUNT
from handeye_ros.tools.playback import merged, records_of

pytestmark = pytest.mark.full_ros
RIG = simulate(duration_s=20)


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    workspace = tmp_path_factory.mktemp("workspace")
    source = workspace / "src" / "handeye_ros"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "install", "log", "*.egg-info")
    )
    subprocess.run(["colcon", "build"], cwd=workspace, check=True)
    shutil.rmtree(source)
    return workspace / "install"


@pytest.fixture
def ros2(robot, install, environment):
    environment["PYTHONPATH"] = environment["PYTHONPATH"].removeprefix(str(ROOT)).lstrip(os.pathsep)
    return lambda *args: robot.run_in(install, "ros2", *args)


def config(install, name):
    return f"params_file:={install}/handeye_ros/share/handeye_ros/config/{name}.yaml"


def test_ros2_run_finds_the_command_and_the_node(ros2):
    for program, words in (("handeye", "calibrate"), ("handeye_node", "hand.source")):
        process = ros2("run", "handeye_ros", program, "--help")
        assert process.wait() == 0 and words in process.output


def test_the_demo_ends_with_the_right_transform_on_tf(robot, ros2):
    buffer = robot.listen_to_tf()
    launch = ros2("launch", "handeye_ros", "demo.launch.py", "duration:=40", "rate:=10")
    launch.says("The rig has stopped")
    robot.calibrate()
    assert_close(look_up(buffer, "base_link", "camera"), MOUNT, mm=10, deg=0.3)
    assert launch.stop() == 0
    assert "Traceback" not in launch.output and "has died" not in launch.output


def test_arguments_override_the_file_and_stay_text(robot, ros2, tmp_path):
    file = tmp_path / "parameters.yaml"
    file.write_text("/left/handeye:\n  ros__parameters:\n    hand: {source: /odom}\n    eye: {frame: old}\n")
    launch = ros2(
        "launch",
        "handeye_ros",
        "calibrate.launch.py",
        f"params_file:={file}",
        "namespace:=left",
        "eye_source:=pose",
        "hand_frame:=1e3",
        "eye_frame:=on",
        "use_sim_time:=True",
        "setup:=rig",
    )
    robot.advertise({"/odom": ODOMETRY, "/left/pose": ODOMETRY})
    robot.play(records(RIG, "/odom", "/left/pose"))
    result = robot.calibrate("/left/handeye")
    assert (result.status, result.parent, result.child) == ("good", "1e3", "on")
    assert robot.node.count_subscribers("/clock") == 1
    assert launch.stop() == 0


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("dual_camera", "rig from hand /left/odom and eye /right/odom"),
        ("arm", "eye_in_hand from hand tf:base_link:tool0"),
        ("ground_vehicle", "rig from hand /odom and eye /lidar/odom"),
        ("imu", "rig from hand /imu/data and eye /camera/odom"),
        ("gnss", "rig from hand /odom and eye /gnss/fix"),
        ("rig", "rig from hand /odom, eye1 /lidar/odom, eye2 /camera/odom and eye3 /imu/data"),
    ],
)
def test_each_config_starts(ros2, install, name, words):
    launch = ros2("launch", "handeye_ros", "calibrate.launch.py", config(install, name))
    launch.says(words)
    assert "There is no parameter" not in launch.output


def test_a_namespaced_tf_is_read_and_written_and_ctrl_c_saves(robot, ros2, tmp_path):
    arguments = "launch", "handeye_ros", "calibrate.launch.py", "hand_source:=tf:base:hand"
    ros2(*arguments, "namespace:=unaware")
    launch = ros2(*arguments, "tf_namespace:=/robot1", "save_path:=saved.handeye")
    sent = robot.latched(TF_TYPE, "/robot1/tf_static")
    robot.advertise({"/robot1/tf": TF_TYPE, "/eye": ODOMETRY})
    robot.play(merged(on_tf(RIG.hand, "/robot1/tf"), records_of("/eye", RIG.eye)), rate=8)
    assert robot.calibrate().status == "good"
    assert_close(pose_of(until(lambda: sent)[-1].transforms[0]), RIG.transform, mm=20, deg=0.5)
    assert robot.node.count_publishers("/tf_static") == 0
    robot.status("input", "launch with tf_namespace:=/robot1", "unaware/handeye")
    assert launch.stop() == 0 and "Traceback" not in launch.output
    assert load_session(tmp_path / "saved.handeye").calibration.status == "good"


def test_rviz_starts_beside_the_node_or_is_asked_for(ros2):
    launch = ros2("launch", "handeye_ros", "calibrate.launch.py", "rviz:=true")
    launch.says("[rviz2-2]: process started" if shutil.which("rviz2") else "needs the package rviz2")


def test_a_missing_parameter_file_stops_the_launch(ros2):
    launch = ros2("launch", "handeye_ros", "calibrate.launch.py", "params_file:=nowhere.yaml")
    assert launch.wait() != 0 and "params_file must be a path that exists" in launch.output


def test_several_sensors_join_one_base(robot, ros2, install):
    buffer = robot.listen_to_tf()
    ros2("launch", "handeye_ros", "sensors.launch.py", config(install, "sensors"))
    rear = simulate(duration_s=20, hand_T_mounted=MOUNT)
    robot.send_static(("hand", "base_link", MOUNT))  # as for odometry whose child is base_footprint
    robot.status("input", "No poses", "rear/handeye")
    assert "/rear/handeye" not in robot.status("input", "No poses", "front/handeye").message
    robot.advertise(dict.fromkeys(("/odom", "/front/odom", "/rear/odom"), ODOMETRY))
    until(lambda: robot.publishers["/odom"].get_subscription_count() == 2)
    robot.play(merged(records(RIG, "/odom", "/front/odom"), records_of("/rear/odom", rear.eye)))
    assert_close(look_up(buffer, "hand", "front_camera"), RIG.transform, mm=20, deg=0.5)
    assert_close(look_up(buffer, "hand", "rear_camera"), MOUNT, mm=20, deg=0.5)
    assert parents(buffer)["front_camera"] == "base_link"


def test_a_saved_result_is_served_without_a_second_parent(robot, ros2, tmp_path):
    result = calibrate(RIG.hand, RIG.eye)
    save_result(tmp_path / "result.json", result)
    buffer = robot.listen_to_tf()
    robot.send_static(("hand", "eye", MOUNT))
    (tmp_path / "shared.yaml").write_text("handeye:\n  ros__parameters:\n    tf: {child_frame: copy}\n")
    ros2("launch", "handeye_ros", "publish.launch.py", "file:=result.json")
    ros2("launch", "handeye_ros", "publish.launch.py", "file:=result.json", "params_file:=shared.yaml")
    assert_close(look_up(buffer, "hand", "copy"), result.transform, mm=1e-6, deg=1e-6)
    assert_close(look_up(buffer, "hand", "eye_calibrated"), result.transform, mm=1e-6, deg=1e-6)
    until(lambda: error_mm_deg(look_up(buffer, "hand", "eye"), MOUNT)[0] < 1e-6, "the URDF's own transform")


def test_a_bag_is_replayed_with_ros2_bag(robot, ros2, tmp_path):
    if not installed("ros2bag"):
        pytest.skip("ros2 bag is not installed")
    writer = BagWriter("sqlite3")
    streams = writer.poses("/odom", RIG.hand), writer.poses("/camera", replace(RIG.eye, child="camera"))
    bag = writer.write(tmp_path / "my bag", *streams)
    buffer = robot.listen_to_tf()
    launch = ros2(
        "launch",
        "handeye_ros",
        "replay.launch.py",
        f"bag:={bag}",
        "rate:=5",
        "loop:=true",
        "hand_source:=/odom",
        "eye_source:=/camera",
    )
    until(lambda: int(robot.values("input")["received.eye"]) > 1.5 * len(RIG.eye), "the second round")
    assert_close(robot.calibrate().transform, RIG.transform, mm=3, deg=0.1)
    assert_close(look_up(buffer, "hand", "camera"), RIG.transform, mm=10, deg=0.3)
    assert launch.output.index("[handeye]") < launch.output.index("[ros2-2]")
    assert launch.stop() == 0


def test_a_bag_that_cannot_be_played_ends_the_replay(ros2, tmp_path):
    (tmp_path / "bag").write_text("not a bag")
    launch = ros2("launch", "handeye_ros", "replay.launch.py", "bag:=bag")
    launch.wait()
    assert "[ros2-2]: process has died" in launch.output
