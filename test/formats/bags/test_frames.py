"""What a bag's TF does to its streams."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from foreign_messages import WRITER, px4

from handeye_ros import Options, Pose, Trajectory
from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag import Bag
from handeye_ros.formats.bags.frames import in_frame, refuse_circle
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.messages.frames import Conversion
from handeye_ros.formats.sources import TF_TYPE, Sample, Source
from handeye_ros.geometry import ImuReadings, Positions
from handeye_ros.geometry.pose import displace, from_tangent, scaled
from handeye_ros.simulation import simulate

HAND = replace(simulate(duration_s=1, noise="exact").hand, parent="odom", child="footprint")
ROWS = np.hstack([HAND.poses.translation, HAND.poses.rotation_xyzw])
LINK = from_tangent(np.array([0.1, -0.2, 0.3, 0.5, -1.0, 0.7]))
IMU = ImuReadings(HAND.stamps, ROWS[:, :3], ROWS[:, 3:6], child="footprint")
POINTS = Positions(HAND.stamps, ROWS[:, :3], "odom", "footprint")


def assert_poses(read, expected, atol=1e-9):
    np.testing.assert_allclose(read.as_matrix(), expected.as_matrix(), atol=atol)


def static(parent, child, pose=LINK, topic="/tf_static"):
    return WRITER.poses(topic, Trajectory([0.0], pose[None], parent, child), TF_TYPE)


def read(path, text, **keywords):
    source = Source.parse(text)
    return Bag(path, [source]).stream(source, Layout(), **keywords)


@pytest.fixture
def linked(tmp_path):
    """TF has odom -> footprint -> link and, fixed but sent on /tf, odom -> stand."""
    streams = WRITER.poses("/odom", HAND), WRITER.poses("/tf", HAND, TF_TYPE), static("footprint", "link")
    return Bag(
        WRITER.write(tmp_path / "run", *streams, static("odom", "stand", topic="/tf")), [Source("/odom")]
    )


@pytest.mark.parametrize(
    ("role", "setup", "frame"),
    [
        ("hand", "rig", "link"),
        ("eye", "rig", "link"),
        ("hand", "eye_in_hand", "link"),
        ("eye", "eye_in_hand", "stand"),
        ("hand", "eye_to_hand", "stand"),
        ("eye", "eye_to_hand", "stand"),
    ],
)
def test_poses_are_converted_on_the_side_that_the_setup_names(linked, role, setup, frame):
    options = Options(setup=setup, **{f"{role}_frame": frame})
    converted = in_frame(HAND, role, options, [linked])
    assert_poses(converted.poses, HAND.poses @ LINK if frame == "link" else LINK.inverse() @ HAND.poses)
    conversion = Conversion.find(role, "poses", ("odom", "footprint"), options, linked.tf.static_pose)
    sample = conversion.pose_sample(Sample(1.0, "odom", "footprint", tuple(ROWS[5])))
    assert (sample.parent, sample.child) == (converted.parent, converted.child) and frame in sample
    assert_poses(Pose(sample.values[:3], sample.values[3:]), converted.poses[5])


def test_a_frame_that_nothing_fixed_links_is_renamed_with_a_warning(linked, caplog):
    assert in_frame(replace(HAND, child=""), "hand", Options(hand_frame="link"), [linked]).child == "link"
    assert not caplog.text
    renamed = in_frame(HAND, "hand", Options(hand_frame="stand"), [linked])
    assert renamed.child == "stand" and renamed.poses is HAND.poses and "only renamed" in caplog.text


def test_the_link_is_in_the_eyes_unit_which_must_be_known(linked):
    converted = in_frame(HAND, "eye", Options(eye_frame="link", eye_scale=4), [linked])
    assert_poses(scaled(converted.poses, 4), scaled(HAND.poses, 4) @ LINK)
    with pytest.raises(InputError, match="scale is unknown"):
        in_frame(HAND, "eye", Options(eye_frame="link", estimate_scale=True), [linked])


def test_an_imu_takes_the_link_along_and_a_point_cannot(linked):
    assert_poses(in_frame(IMU, "eye", Options(eye_frame="link"), [linked]).sensor_T_frame, LINK)
    with pytest.raises(InputError, match="orientation is unknown"):
        in_frame(POINTS, "eye", Options(eye_frame="link"), [linked])


def test_px4s_body_converts_to_base_link_without_tf(tmp_path):
    path = WRITER.write(
        tmp_path / "run", WRITER.messages("/fmu", HAND.stamps, lambda t, k: px4(t, HAND.poses[k]))
    )
    converted = in_frame(read(path, "/fmu"), "hand", Options(hand_frame="base_link"))
    np.testing.assert_allclose(
        converted.poses.as_matrix(), HAND.poses.as_matrix() * [1, -1, -1, 1], atol=1e-6
    )


@pytest.mark.parametrize(
    ("hand", "eye", "setup", "is_circle"),
    [
        ("/odom", "tf:odom:link", "rig", True),
        ("tf:odom:footprint", "tf:stand:link", "rig", True),
        ("/odom", "tf:map:link", "rig", True),
        ("/odom", "tf:link:stand", "eye_in_hand", True),
        ("/odom", "tf:link:tag", "eye_in_hand", False),  # a detector that publishes in the fixed frame
        ("/odom", "tf:stand:tag", "rig", False),
        ("/odom", "/own", "rig", False),
        ("/pose", "tf:odom:link", "rig", True),  # names no child
        ("/pose", "tf:link:stand", "eye_in_hand", True),
        ("/own_pose", "tf:odom:link", "rig", False),
        ("tf:odom:link", "/odom", "rig", True),
        ("tf:odom:link", "/pose", "rig", True),
        ("tf:odom:footprint", "/own", "rig", False),
    ],
)
def test_an_eye_that_is_the_hands_own_chain_is_refused(tmp_path, hand, eye, setup, is_circle):
    edges = ("odom", "footprint"), ("map", "odom"), ("stand", "tag")
    moving = (WRITER.poses("/tf", replace(HAND[:3], parent=a, child=b), TF_TYPE) for a, b in edges)
    measured = replace(HAND, poses=displace(HAND.poses @ LINK, np.full(6, 1e-3)), child="link")
    topics = [WRITER.poses("/odom", HAND), WRITER.poses("/own", measured)]
    for topic, stream in ("/pose", replace(HAND, poses=HAND.poses @ LINK)), ("/own_pose", measured):
        topics.append(WRITER.poses(topic, stream, "geometry_msgs/msg/PoseStamped"))
    fixed = static("footprint", "link"), static("odom", "stand")
    bag = Bag(WRITER.write(tmp_path / "run", *moving, *fixed, *topics))
    with pytest.raises(InputError, match="circle") if is_circle else nullcontext():
        refuse_circle(bag, Source.parse(hand), Source.parse(eye), setup)


def test_the_link_may_be_in_another_bag_and_a_rename_keeps_an_imus(tmp_path, linked, caplog):
    bare = Bag(WRITER.write(tmp_path / "bare", WRITER.poses("/odom", HAND)))
    imu = in_frame(IMU, "eye", Options(eye_frame="link"), [bare, linked])
    assert_poses(in_frame(imu, "eye", Options(eye_frame="other")).sensor_T_frame, LINK)
    assert "No static TF links link, which the messages name, to other" in caplog.text


@pytest.mark.parametrize("robot", ["robot1", "robot2"])
def test_each_robot_in_a_bag_has_its_own_static_links(tmp_path, robot):
    links = {"robot1": LINK, "robot2": LINK.inverse()}
    streams = [WRITER.poses(f"/{name}/odom", HAND) for name in links]
    streams += [static("footprint", "link", link, f"/{name}/tf_static") for name, link in links.items()]
    bag = Bag(WRITER.write(tmp_path / "run", *streams), [Source(f"/{robot}/odom")])
    assert_poses(in_frame(HAND, "hand", Options(hand_frame="link"), [bag]).poses, HAND.poses @ links[robot])


@pytest.mark.parametrize("applied_the_mount", [True, False])
def test_an_eye_that_bears_the_hands_frame_gets_the_mount_once(linked, applied_the_mount):
    mount = displace(LINK, np.array([0.02, 0, -0.01, 0, 0.02, 0]))
    rig = simulate(duration_s=15, hand_T_mounted=mount)
    poses = rig.eye.poses @ LINK.inverse() if applied_the_mount else rig.eye.poses
    hand, eye = replace(rig.hand, child="footprint"), replace(rig.eye, poses=poses, child="footprint")
    converted = in_frame(eye, "eye", Options(eye_frame="link"), [linked], hand)
    assert converted.child == "link"
    assert_poses(converted.poses, rig.eye.poses, atol=1e-6)
