"""IMUs and positions, live."""

from dataclasses import replace

import numpy as np
import pytest
from node.harness import ODOMETRY, look_up, pose_of, rebuilt, records, until
from support import assert_close

from handeye_ros.geometry import Pose
from handeye_ros.geometry.pose import from_tangent
from handeye_ros.simulation.sensors import simulate_imu, simulate_positions
from handeye_ros.tools.playback import merged, records_of

pytestmark = pytest.mark.ros
IMU, POINT, FIX = "sensor_msgs/msg/Imu", "geometry_msgs/msg/PointStamped", "sensor_msgs/msg/NavSatFix"
ORIGIN = (47.4, 8.5, 450.0)
TILTED = from_tangent(np.array([0.05, -0.02, 0.1, 0.3, 1.2, -0.4]))


def fixes(positions):
    """Every twentieth has no fix, and a wild position."""
    from pymap3d import enu2geodetic
    from sensor_msgs.msg import NavSatFix

    lost = set(positions.stamps[::20].tolist())

    def build(sample):
        fix = NavSatFix(position_covariance=(2.5e-5 * np.eye(3)).ravel().tolist(), position_covariance_type=2)
        point = np.add(sample.values, 30.0 * (sample.stamp in lost))
        fix.latitude, fix.longitude, fix.altitude = map(float, enu2geodetic(*point, *ORIGIN))
        fix.status.status = -1 if sample.stamp in lost else 2
        return fix

    return rebuilt(records_of("/eye", replace(positions, parent=positions.child)), build)


@pytest.mark.parametrize(("side", "other"), [("hand", "eye"), ("eye", "hand")])
def test_an_imu_on_either_side_calibrates_and_resumes(robot, tmp_path, side, other):
    rig = simulate_imu(side=side, rate_hz=100, duration_s=25, time_offset_s=0.02)
    node = robot.start({"save.path": tmp_path / "imu.handeye"})
    robot.advertise({"/hand": ODOMETRY, "/eye": ODOMETRY, f"/{side}": IMU})
    robot.play(records(rig), rate=10)
    robot.received(len(rig.hand), len(rig.eye))
    result = robot.calibrate()
    assert result.status == "good" and "imu" in (result.parent, result.child) and result.imu
    assert_close(result.transform, rig.transform, mm=15, deg=0.3)
    assert result.time_offset_s == pytest.approx(0.02, abs=0.003)
    assert robot.picture("samples")["samples"][0].header.frame_id == getattr(rig, other).parent
    assert node.stop() == 0

    robot.start({"save.path": tmp_path / "imu.handeye"}, "-r", "__node:=again").says("Resumed from")
    assert_close(robot.calibrate("/again").transform, result.transform, mm=1, deg=0.02)


@pytest.mark.parametrize("kind", [POINT, FIX])
def test_positions_give_a_lever_arm(robot, kind):
    rig = simulate_positions(duration_s=40, pose_rate_hz=25)
    robot.start({"eye.frame": "antenna"})
    robot.advertise({"/hand": ODOMETRY, "/eye": kind})
    transforms = robot.transforms()
    robot.play(merged(records_of("/hand", rig.hand), fixes(rig.eye)) if kind == FIX else records(rig))
    result = robot.calibrate()
    assert (result.status, result.child) == ("good", "antenna")
    assert robot.picture("samples")["samples"][0].header.frame_id == "base"
    assert_close(pose_of(until(lambda: transforms)[-1]), rig.transform, mm=15, deg=1e-6)


@pytest.mark.full_ros
def test_a_point_does_not_turn_the_frames_that_it_hangs_from(robot):
    rig = simulate_positions(duration_s=40, pose_rate_hz=25)
    buffer = robot.listen_to_tf()
    robot.send_static(("hand", "mast", Pose(rig.transform.translation, TILTED.rotation_xyzw)))
    robot.send_static(("mast", "antenna", Pose([0, 0, 0.02], [0, 0, 0, 1])))
    robot.start({"prior.from_tf": "true"})
    robot.advertise({"/hand": ODOMETRY, "/eye": FIX})
    robot.play(merged(records_of("/hand", rig.hand), fixes(rig.eye)))
    assert not robot.calibrate().prior_contradicted
    assert_close(look_up(buffer, "hand", "antenna_calibrated"), rig.transform, mm=40, deg=1e-6)


@pytest.mark.full_ros
def test_an_imu_is_converted_to_the_frame_asked_for(robot):
    rig = simulate_imu(rate_hz=100, duration_s=25)
    robot.send_static(("base_link", "imu", TILTED))
    robot.start({"hand.frame": "base_link"})
    robot.advertise({"/hand": IMU, "/eye": ODOMETRY})
    robot.play(records(rig), rate=10)
    result = robot.calibrate()
    assert result.parent == "base_link"
    assert_close(result.transform, TILTED @ rig.transform, mm=15, deg=0.3)
