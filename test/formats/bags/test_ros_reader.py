"""Bags read by a real rosbag2_py, with rosbags hidden."""

import sys

import numpy as np
import pytest
from foreign_messages import DETECTORS, WRITER

from benchmarks.bag_writer import BagWriter
from handeye_ros import read_trajectory
from handeye_ros.errors import InputError
from handeye_ros.formats.sources import TF_TYPE
from handeye_ros.simulation import simulate

pytestmark = pytest.mark.full_ros
HAND = simulate(duration_s=1, noise="exact").hand


@pytest.fixture(autouse=True)
def _rosbag2():
    pytest.importorskip("rosbag2_py", reason="rosbag2_py comes only with a full ROS 2")


@pytest.fixture
def write(tmp_path, monkeypatch):
    def write(storage, compression=""):
        writer = BagWriter(storage, compression)
        streams = writer.poses("/odom", HAND), writer.poses("/tf", HAND, TF_TYPE)
        bag = writer.write(tmp_path / "run.bag", *streams, writer.images(HAND.stamps[:2], 16))
        monkeypatch.setitem(sys.modules, "rosbags", None)
        return bag

    return write


@pytest.mark.parametrize("kind", ["mcap", "sqlite3", "mcap storage", "sqlite3 file", "sqlite3 message"])
def test_topics_and_tf_are_read_and_the_bag_is_left_alone(write, kind):
    bag = write(*kind.split())
    before = sorted(bag.iterdir())
    for source in ("/odom", "tf:base:hand"):
        read = read_trajectory(bag, source)
        np.testing.assert_allclose(read.stamps, HAND.stamps, rtol=0, atol=1e-6)
        np.testing.assert_allclose(read.poses.as_matrix(), HAND.poses.as_matrix(), atol=1e-9)
    assert sorted(bag.iterdir()) == before


def test_a_single_renamed_file_and_a_missing_topic(write, tmp_path):
    file = next(write("mcap").glob("*.mcap")).rename(tmp_path / "copy")
    assert len(read_trajectory(file, "/odom")) == len(HAND)
    with pytest.raises(InputError, match="Topics with a stream: /image, /odom"):
        read_trajectory(file, "/odum")


def test_a_ros1_bag_asks_for_rosbags(write):
    with pytest.raises(InputError, match="needs rosbags"):
        read_trajectory(write("ros1"))


def test_a_detectors_array_is_read_by_its_installed_package(tmp_path, monkeypatch):
    pytest.importorskip("ros2_aruco_interfaces")
    rows = np.hstack([HAND.poses.translation, HAND.poses.rotation_xyzw])
    aruco, mocap = (
        DETECTORS[name]
        for name in ("ros2_aruco_interfaces/msg/ArucoMarkers", "mocap4r2_msgs/msg/RigidBodies")
    )
    bag = WRITER.write(
        tmp_path / "run",
        WRITER.messages("/seen", HAND.stamps, lambda t, k: aruco(t, {3: rows[0], 7: rows[k]})),
        WRITER.messages("/bodies", HAND.stamps, lambda t, k: mocap(t, {7: rows[k]})),
    )
    monkeypatch.setitem(sys.modules, "rosbags", None)
    monkeypatch.setitem(sys.modules, "mocap4r2_msgs", None)
    read = read_trajectory(bag, "/seen:7")
    np.testing.assert_allclose(read.poses.as_matrix(), HAND.poses.as_matrix(), atol=1e-9)
    with pytest.raises(InputError, match="source a ROS workspace that has mocap4r2_msgs"):
        read_trajectory(bag, "/bodies")
