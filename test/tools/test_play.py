"""`handeye play` into the node."""

import json
import signal
import sys

import numpy as np
import pytest
from node.harness import until
from support import assert_close, error_mm_deg

from benchmarks.bag_writer import BagWriter
from handeye_ros import Pose, read_trajectory
from handeye_ros.cli.main import main
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.formats.sources import TF_TYPE
from handeye_ros.geometry.pose import difference
from handeye_ros.node.packages import installed
from handeye_ros.simulation import simulate
from handeye_ros.simulation.sensors import simulate_imu

RIG = simulate(duration_s=20, hand_rate_hz=30, time_offset_s=0.03)


def play(robot, *args):
    return robot.run(sys.executable, "-m", "handeye_ros", "play", *args, "--wait", 60)


def assert_agree(live, offline):
    error = difference(live.transform, offline.transform)
    assert error @ np.linalg.solve(offline.covariance, error) < 16.8  # chi-square, 6 degrees, 99 %


@pytest.fixture
def bag(tmp_path):
    writer = BagWriter()
    streams = writer.poses("/hand", RIG.hand), writer.poses("/eye", RIG.eye, "geometry_msgs/msg/PoseStamped")
    return writer.write(tmp_path / "bag", *streams, writer.poses("/tf", RIG.hand, TF_TYPE))


@pytest.mark.ros
def test_euroc_at_five_times_real_speed(robot, recordings):
    case = next(
        c for c in json.loads((recordings / "cases.json").read_text()) if c["name"] == "euroc_mocap_slam"
    )
    files = [recordings / name for name in case["runs"][0]]
    hand, eye = map(read_trajectory, files)
    robot.start({"use_sim_time": "true"})
    assert play(robot, *files, "--rate", 5).wait() == 0
    robot.received(len(hand), len(eye))
    result = robot.calibrate()
    assert result.status == "good"
    reference = Pose(case["reference"][:3], case["reference"][3:])
    print("From the reference: {:.1f} mm, {:.2f} deg".format(*error_mm_deg(result.transform, reference)))
    assert_close(result.transform, reference, mm=10, deg=0.6)
    assert_agree(result, calibrate(hand, eye))


@pytest.mark.ros
def test_a_bag_may_pause_end_and_loop(robot, bag):
    from rosgraph_msgs.msg import Clock

    ticks = []
    robot.node.create_subscription(Clock, "/clock", lambda tick: ticks.append(tick.clock.sec), 10)
    robot.start({"use_sim_time": "true"})
    player = play(robot, bag, "--rate", 10)
    until(lambda: int(robot.values("input")["received.eye"]))
    player.popen.send_signal(signal.SIGSTOP)
    robot.call("calibrate")
    player.popen.send_signal(signal.SIGCONT)
    assert player.wait() == 0
    assert ("leaving out /tf" in player.output) != installed("tf2_msgs")
    robot.received(len(RIG.hand), len(RIG.eye))
    once = robot.calibrate()
    assert_agree(once, calibrate(RIG.hand, RIG.eye))

    player = play(robot, bag, "--rate", 20, "--loop", "--topics", "hand", "/eye")
    until(lambda: int(robot.values("input")["received.eye"]) > 4 * len(RIG.eye), "three more rounds")
    until(lambda: len(set(ticks)) > 10, "/clock")
    assert 1.7e9 <= min(ticks) < max(ticks) <= 1.7e9 + 21
    looped = robot.calibrate()
    assert np.trace(looped.covariance) == pytest.approx(np.trace(once.covariance), rel=0.15)
    assert player.stop() == 130 and "Traceback" not in player.output


@pytest.mark.ros
def test_an_imu_is_played_and_an_invalid_name_is_left_out(robot, tmp_path):
    writer, rig = BagWriter(), simulate_imu(rate_hz=100, duration_s=5)
    streams = writer.imu("/hand", rig.hand), writer.poses("/eye", rig.eye), writer.poses("/3d/odom", rig.eye)
    robot.start()
    player = play(robot, writer.write(tmp_path / "bag", *streams), "--rate", 10)
    assert player.wait() == 0 and "leaving out /3d/odom, since its name is not valid" in player.output
    robot.received(len(rig.hand), len(rig.eye))


@pytest.mark.ros
@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["{bag}", "--rate", "0"], "--rate must be a number from"),
        (["{bag}", "--topics", "/odom"], "has no stream on /odom. It has them on /eye, /hand, /tf."),
        (["{bag}", "--hand", "/hand"], "--topics"),
        (["{poses}"], "Give one bag or two pose files"),
        (["{poses}", "{poses}"], "has no stamps"),
        (["{poses}", "{poses}", "--eye-topic", "hand"], "both /hand"),
    ],
)
def test_bad_usage_is_named(domain, bag, tmp_path, capsys, args, words):
    poses = tmp_path / "poses.csv"
    poses.write_text("x,y,z,qx,qy,qz,qw\n" + "".join(f"{x},0,0,0,0,0,1\n" for x in (3, 1, 2, 0)))
    assert main(["play", *(arg.format(bag=bag, poses=poses) for arg in args)]) == 2
    assert words in capsys.readouterr().err
