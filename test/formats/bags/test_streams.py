"""Streams other than plain poses."""

import sqlite3
from dataclasses import replace

import numpy as np
import pytest
from foreign_messages import DETECTORS, STORE, WRITER, apriltags, new, stamped

from benchmarks.bag_writer import BagWriter
from handeye_ros import read_trajectory
from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag import Bag
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.sources import Source
from handeye_ros.geometry import ImuReadings, Positions
from handeye_ros.geometry.pose import from_tangent
from handeye_ros.simulation import simulate
from handeye_ros.simulation.render import render_board
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera

HAND = replace(simulate(duration_s=1, noise="exact").hand, parent="odom", child="footprint")
ROWS = np.hstack([HAND.poses.translation, HAND.poses.rotation_xyzw])
IMU = ImuReadings(HAND.stamps, ROWS[:, :3], ROWS[:, 3:6], child="footprint")
POINTS = Positions(HAND.stamps, ROWS[:, :3], "odom", "footprint")
ARUCO = "ros2_aruco_interfaces/msg/ArucoMarkers"


def assert_poses(read, expected, atol=1e-9):
    np.testing.assert_allclose(read.as_matrix(), expected.as_matrix(), atol=atol)


def markers(detector=ARUCO):
    return WRITER.messages(
        "/seen", HAND.stamps, lambda t, k: DETECTORS[detector](t, {3: ROWS[0], 7: ROWS[k]})
    )


def read(path, text, **keywords):
    source = Source.parse(text)
    return Bag(path, [source]).stream(source, Layout(), **keywords)


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_foreign_array_is_read_by_the_bags_own_definition(tmp_path, detector):
    bag = WRITER.write(tmp_path / "run", markers(detector))
    assert_poses(read_trajectory(bag, "/seen:7").poses, HAND.poses)
    assert list(map(str, Bag(bag).candidates())) == ["/seen:3", "/seen:7"]
    with pytest.raises(InputError, match="Choose one of those seen: /seen:3, /seen:7"):
        read_trajectory(bag, "/seen")


def test_a_recording_that_was_cut_off_still_has_its_definitions(tmp_path):
    file = next(WRITER.write(tmp_path / "run", markers()).glob("*.mcap"))
    file.write_bytes(file.read_bytes()[:-40])
    assert_poses(read_trajectory(file, "/seen:7").poses, HAND.poses)


def test_a_type_that_is_neither_defined_nor_installed_is_named_and_hides_nothing(tmp_path):
    writer = BagWriter("sqlite3")
    writer.store = STORE
    bag = writer.write(
        tmp_path / "run", markers("mocap4r2_msgs/msg/RigidBodies"), writer.poses("/odom", HAND)
    )
    database = sqlite3.connect(next(bag.glob("*.db3")), isolation_level=None)
    database.execute("DELETE FROM message_definitions")
    database.close()
    assert len(read_trajectory(bag)) == len(HAND)
    with pytest.raises(InputError, match="source a ROS workspace that has mocap4r2_msgs"):
        read_trajectory(bag, "/seen:7")


def test_topics_that_give_no_poses_say_why(tmp_path):
    particles = [new("geometry_msgs/msg/Pose")] * 500
    bag = WRITER.write(
        tmp_path / "run",
        WRITER.messages("/tags", [1, 2], lambda t, _: apriltags(t, 3)),
        WRITER.messages("/empty", [1, 2], lambda t, _: DETECTORS[ARUCO](t, {})),
        WRITER.messages(
            "/cloud", [1, 2], lambda t, _: stamped("geometry_msgs/msg/PoseArray", t, poses=particles)
        ),
        WRITER.messages("/plan", [1, 2], lambda t, _: stamped("nav_msgs/msg/Path", t)),
    )
    assert not Bag(bag).candidates()
    causes = {
        "/tags": "tf:camera:tag36h11:3",
        "/empty": "are empty",
        "/cloud": "no pose",
        "/plan": "is no stream",
    }
    for topic, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read(bag, topic)


def test_imu_readings_points_and_fixes(tmp_path, caplog):
    def fix(stamp, row):
        status = new("sensor_msgs/msg/NavSatStatus", status=-(row < 2))
        place = {"latitude": 45.0, "longitude": 7.0, "altitude": float(row)}
        return stamped("sensor_msgs/msg/NavSatFix", stamp, "antenna", status=status, **place)

    streams = (
        WRITER.imu("/imu", IMU),
        WRITER.points("/prism", POINTS),
        WRITER.messages("/fix", HAND.stamps, fix),
    )
    bag = WRITER.write(tmp_path / "run", *streams)
    imu, points, fixes = (read(bag, topic) for topic in ("/imu", "/prism", "/fix"))
    np.testing.assert_array_equal(np.hstack([imu.gyro, imu.accel]), ROWS[:, :6])
    np.testing.assert_array_equal(points.points, POINTS.points)
    np.testing.assert_allclose(fixes.points, np.outer(range(len(HAND) - 2), [0, 0, 1]), atol=1e-6)
    assert (imu.child, points.covariances, fixes.child, fixes.covariances.shape[1:]) == (
        "footprint",
        None,
        "antenna",
        (3, 3),
    )
    assert "2 of 50 messages hold no valid position" in caplog.text


def test_the_units_of_an_imu_topic_can_be_overridden(tmp_path):
    imu = read_trajectory(WRITER.write(tmp_path / "run", WRITER.imu("/imu", IMU)), gyro_unit="deg/s")
    np.testing.assert_allclose(imu.gyro, np.radians(IMU.gyro))


def test_images_are_detected_with_the_intrinsics_beside_them(tmp_path, caplog):
    cv2 = pytest.importorskip("cv2")
    board, camera = Board.parse("chessboard:5x4:30mm"), Camera.pinhole((320, 240), 300)
    pose = from_tangent(np.array([-0.06, -0.04, 0.4, 0.1, 0.2, 0.0]))
    greys = [render_board(board, camera, pose), np.zeros((240, 320), np.uint8)]

    def raw(stamp, row):
        return stamped(
            "sensor_msgs/msg/Image",
            stamp,
            height=240,
            width=320,
            step=320,
            encoding="mono8",
            data=greys[row].ravel(),
        )

    def packed(stamp, row):
        return stamped(
            "sensor_msgs/msg/CompressedImage",
            stamp,
            format="png",
            data=cv2.imencode(".png", greys[row])[1].ravel(),
        )

    def info(matrix):
        fields = {
            "height": 240,
            "width": 320,
            "k": matrix.ravel(),
            "d": np.zeros(5),
            "distortion_model": "plumb_bob",
        }
        return lambda stamp, _: stamped("sensor_msgs/msg/CameraInfo", stamp, **fields)

    streams = {"/a/image_raw/compressed": packed, "/b/image_raw": raw}
    streams |= {"/a/camera_info": info(camera.matrix), "/b/camera_info": info(np.zeros(9))}
    bag = WRITER.write(
        tmp_path / "run", *(WRITER.messages(t, [1.0, 2.0], build) for t, build in streams.items())
    )
    views = read(bag, "/a/image_raw/compressed", board=board)
    assert (views.found.tolist(), views.stamps.tolist(), views.child) == ([True, False], [1, 2], "camera")
    np.testing.assert_allclose(views.camera.matrix, camera.matrix)
    assert read(bag, "/b/image_raw", board=board).camera is None and "holds no calibration" in caplog.text
    assert read(bag, "/b/image_raw", board=board, camera="/a/camera_info").camera.size == (320, 240)
    with pytest.raises(InputError, match="neither a file nor a CameraInfo topic"):
        read(bag, "/b/image_raw", board=board, camera="/c/camera_info")
    with pytest.raises(InputError, match="--board SPEC"):
        read(bag, "/b/image_raw")
