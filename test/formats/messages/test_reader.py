from pathlib import Path

import numpy as np
import pytest
from foreign_messages import DETECTORS, apriltags, new, pose_message, px4, stamped

from handeye_ros import Pose
from handeye_ros.errors import InputError
from handeye_ros.formats.messages.kinds import KINDS, camera_info_topics, is_rectified, kind_of
from handeye_ros.formats.messages.reader import TopicReader
from handeye_ros.formats.sources import Source
from handeye_ros.geometry.pose import from_tangent

NEAR, FAR = (0.1, 0.2, 0.3, 0.0, 0.6, 0.0, 0.8), (1.0, 2.0, 3.0, 0.6, 0.0, 0.0, 0.8)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/seen:7", Source("/seen", id="7")),
        ("/bodies:wand:tip", Source("/bodies", id="wand:tip")),
        ("tf:camera:tag36h11:3", Source("", "camera", "tag36h11:3")),
        ("tf:tag36h11:3:camera", Source("", "tag36h11:3", "camera")),
        ("tf:tag16h5:0:tag36h11:12", Source("", "tag16h5:0", "tag36h11:12")),
        ("tf:world:3", Source("", "world", "3")),
    ],
)
def test_sources(text, expected):
    assert Source.parse(text) == expected and str(expected) == text


@pytest.mark.parametrize("text", ["", ":7", "tf:a:b:c", "tf:a", "tf:a:a"])
def test_bad_sources(text):
    with pytest.raises(InputError):
        Source.parse(text)


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_member_is_chosen_by_its_id_whatever_the_order(detector):
    reader = TopicReader("/seen")
    for poses in ({3: FAR, 12: NEAR}, {12: NEAR, 3: FAR}):
        sample = reader.read(DETECTORS[detector](5.25, poses), "12")
        assert (sample.stamp, sample.parent, sample.values) == (5.25, "camera", NEAR)
    assert reader.read(DETECTORS[detector](6.0, {}), "12") is None
    assert not reader.problem("12") and not reader.unreadable
    assert "Choose one of those seen: /seen:3, /seen:12." in reader.problem()
    assert "no id 4" in reader.problem("4")


def test_no_choice_is_needed_until_a_second_id_appears():
    reader, message = TopicReader("/seen"), DETECTORS["ros2_aruco_interfaces/msg/ArucoMarkers"]
    assert reader.read(message(1.0, {7: NEAR})).child == "marker_7" and not reader.problem()
    assert reader.read(message(2.0, {8: FAR})) is None
    assert reader.read(message(3.0, {7: NEAR})) is None and "several" in reader.problem()


def test_two_markers_with_one_id_are_left_out():
    poses = [pose_message(NEAR), pose_message(FAR)]
    message = stamped("ros2_aruco_interfaces/msg/ArucoMarkers", 1.0, marker_ids=np.array([7, 7]), poses=poses)
    assert TopicReader("/seen").read(message, "7") is None


def test_a_board_goes_by_its_name():
    board = new("aruco_opencv_msgs/msg/BoardPose", board_name="table", pose=pose_message(FAR))
    message = stamped("aruco_opencv_msgs/msg/ArucoDetection", 1.0, boards=[board])
    assert TopicReader("/seen").read(message, "table") == (1.0, "camera", "table", FAR)


def test_a_pose_array_goes_by_index_with_a_caveat():
    reader = TopicReader("/seen")
    message = stamped("geometry_msgs/msg/PoseArray", 1.0, poses=[pose_message(NEAR), pose_message(FAR)])
    assert reader.read(message, "1").values == FAR
    assert "/seen:0, /seen:1. These are places in the array" in reader.problem()


def test_a_detector_that_publishes_on_tf_names_the_source():
    reader = TopicReader("/detections")
    assert reader.read(apriltags(1.0, 3)) is None
    assert "Use tf:camera:tag36h11:3," in reader.problem()


def test_messages_without_poses_and_ids_without_arrays_are_named():
    reader = TopicReader("/thing")
    assert not reader.problem()
    assert reader.read(new("std_msgs/msg/String")) is None and "hold no pose" in reader.problem()
    assert reader.read(stamped("geometry_msgs/msg/PoseStamped", 1.0, pose=pose_message(FAR)), "7") is None
    assert "leave out :7" in reader.problem("7")


def test_px4_has_w_first_and_microseconds_and_its_resets_are_undone():
    stamps = 80 + np.arange(20) * 0.01
    truth = from_tangent(np.outer(stamps - 79, [1.0, 0.5, 0.2, 0.1, 0.2, 0.6]))
    shift, reader = from_tangent(np.array([2.0, -1.0, 0.5, 0, 0, 0.4])), TopicReader("/fmu")
    for k, stamp in enumerate(stamps):
        pose = truth[k] if k < 10 else shift @ truth[k]
        sample = reader.read(px4(stamp, pose, resets=254 + (k >= 10)))
        assert sample[:3] == (pytest.approx(stamp), "odom_ned", "base_link_frd")
        read = Pose(sample.values[:3], sample.values[3:])
        np.testing.assert_allclose(read.as_matrix(), truth[k].as_matrix(), atol=1e-5)


def test_px4_marks_invalid_poses_with_nan():
    reader = TopicReader("/fmu")
    assert np.isnan(reader.read(px4(1.0, Pose([np.nan] * 3, [0, 0, 0, 1]))).values[0])
    assert "invalid" in reader.problem()


def test_an_imu_and_its_absent_parts():
    message = stamped("sensor_msgs/msg/Imu", 2.0)
    message.angular_velocity.y, message.linear_acceleration.z = 0.5, 9.8
    message.orientation_covariance[0] = -1
    assert TopicReader("/imu", "imu").read(message) == (2.0, "", "camera", (0, 0.5, 0, 0, 0, 9.8))
    message.linear_acceleration_covariance[0] = -1
    reader = TopicReader("/imu", "imu")
    assert np.isnan(reader.read(message).values[3:]).all() and "absent" in reader.problem()


def fix(latitude, longitude, altitude, status=0, **fields):
    fields.update(latitude=latitude, longitude=longitude, altitude=altitude)
    status = new("sensor_msgs/msg/NavSatStatus", status=status)
    return stamped("sensor_msgs/msg/NavSatFix", 1.0, status=status, **fields)


def test_fixes_are_metres_east_north_and_up_of_the_first():
    reader = TopicReader("/fix", "positions")
    for invalid in (fix(48.0, 11.0, 0.0, status=-1), fix(0.0, 0.0, 0.0), fix(45.0, 7.0, np.nan)):
        assert np.isnan(reader.read(invalid).values[:3]).all() and "no fix" in reader.problem()
    assert reader.read(fix(45.0, 7.0, 0.0)).values[:3] == (0, 0, 0) and not reader.problem()
    # At 45 degrees, a degree of longitude is 78.847 km long and one of latitude 111.132 km.
    moved = reader.read(fix(45.0001, 7.0001, 2.0))
    np.testing.assert_allclose(moved.values[:3], [7.8847, 11.1132, 2], atol=1e-3)


def test_a_fix_keeps_its_covariance_or_gets_one_from_its_status():
    reader, own = TopicReader("/fix", "positions"), np.diag([1.0, 2.0, 3.0]).ravel()
    assert reader.read(fix(45, 7, 0, position_covariance=own, position_covariance_type=2)).values[3:] == (
        *own,
    )
    plain, rtk = (reader.read(fix(45, 7, 0, status)).values[3] for status in (0, 2))
    assert plain > 100 * rtk > 0


def test_a_point_is_a_position_in_its_header_frame():
    message = stamped("geometry_msgs/msg/PointStamped", 1.0, point=pose_message(FAR).position)
    assert TopicReader("/prism", "positions").read(message) == (1.0, "camera", "", FAR[:3])


def test_kinds_and_the_conventions_of_image_topics():
    assert [kind_of(name) for name in ("nav_msgs/msg/Path", "my_msgs/msg/Tags")] == ["", "poses"]
    assert camera_info_topics("/left/image_raw/compressed")[0] == "/left/camera_info"
    assert is_rectified("/left/image_rect_color") and not is_rectified("/direct/image_raw")


def test_the_manual_names_every_known_type():
    page = (Path(__file__).parents[3] / "docs/bags.md").read_text("utf-8")
    streams = [name for name, kind in KINDS.items() if kind not in ("tf", "intrinsics")]
    assert [name for name in streams if f"{name.split('/')[-1]}`" not in page] == []
