import re
import shutil
import sqlite3
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import assert_close

from benchmarks.bag_writer import BagWriter
from handeye_ros import Pose, Trajectory, read_trajectory
from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag_files import read_messages
from handeye_ros.formats.sources import POSE_TYPES, TF_TYPE, read_header
from handeye_ros.simulation import simulate

RIG = simulate(duration_s=4, noise="exact")
HAND = RIG.hand


def assert_same(read, expected):
    np.testing.assert_allclose(read.stamps, expected.stamps, rtol=0, atol=3e-7)
    np.testing.assert_allclose(read.poses.as_matrix(), expected.poses.as_matrix(), atol=1e-12)


def write(path, trajectory=HAND, storage="mcap", compression="", kind=POSE_TYPES[0], image_bytes=100):
    writer = BagWriter(storage, compression)
    return writer.write(
        path, writer.poses("/odom", trajectory, kind), writer.images(trajectory.stamps[::10], image_bytes)
    )


@pytest.mark.parametrize("kind", POSE_TYPES)
@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_every_type_is_read_by_its_header_stamp(tmp_path, storage, kind):
    read = read_trajectory(write(tmp_path / "run.bag", storage=storage, kind=kind), "/odom")
    assert_same(read, HAND)
    assert (read.parent, read.child) == ("base", "" if "msg/Pose" in kind else "hand")


@pytest.mark.parametrize("metadata", [True, False])
@pytest.mark.parametrize(
    "kind", ["mcap file", "mcap message", "mcap storage", "sqlite3 file", "sqlite3 message"]
)
def test_compressed_bags(tmp_path, kind, metadata):
    bag = write(tmp_path / "run", HAND, *kind.split())
    if not metadata:
        (bag / "metadata.yaml").unlink()
    assert_same(read_trajectory(bag), HAND)


@pytest.mark.parametrize("compression", ["bz2", "lz4"])
def test_compressed_ros1_bags(tmp_path, compression):
    assert_same(read_trajectory(write(tmp_path / "run.bag", HAND, "ros1", compression)), HAND)


@pytest.mark.parametrize("name", ["copy", "copy.bag", "50% #2?.db3"])
@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_single_file_under_any_name(tmp_path, storage, name):
    file = next(write(tmp_path / "run", storage=storage).glob("run*"))
    assert_same(read_trajectory(file.rename(tmp_path / name), "odom"), HAND)


def split_bag(tmp_path):
    (tmp_path / "split").mkdir()
    for part, rows in enumerate(np.array_split(np.arange(len(HAND)), 11)):
        file = next(write(tmp_path / f"part{part}", HAND[rows]).glob("*.mcap"))
        shutil.move(file, tmp_path / "split" / f"run_{part}.mcap")
    return tmp_path / "split"


def test_a_split_bag_is_read_in_order_with_progress(tmp_path):
    fractions = []
    messages = read_messages(split_bag(tmp_path), lambda topic, _: topic == "/odom", fractions.append)
    stamps = [read_header(message.message)[0] for message in messages]
    np.testing.assert_allclose(stamps, HAND.stamps, rtol=0, atol=1e-6)
    assert fractions == sorted(fractions) and fractions[0] == 0 and 0.8 < fractions[-1] <= 1


def test_only_the_last_part_may_be_damaged(tmp_path, caplog):
    bag = split_bag(tmp_path)
    (bag / "run_11.mcap").touch()
    assert_same(read_trajectory(bag), HAND)
    assert "run_11.mcap" in caplog.text
    (bag / "run_4.mcap").write_bytes(b"junk")
    with pytest.raises(InputError, match=r"run_4\.mcap"):
        read_trajectory(bag)


def test_the_dated_parts_of_a_ros1_bag_are_joined(tmp_path):
    write(tmp_path / "run_2024-05-17-14-30-58_0.bag", HAND[:90], "ros1")
    write(tmp_path / "run_2024-05-17-14-31-02_1.bag", HAND[90:], "ros1")
    assert_same(read_trajectory(tmp_path), HAND)


@pytest.mark.parametrize("names", [("left", "right"), ("run1", "run2")])
def test_a_folder_of_different_bags_is_not_merged(tmp_path, names):
    for name in names:
        write(tmp_path / f"{name}.bag", storage="ros1")
    with pytest.raises(InputError, match="several bags"):
        read_trajectory(tmp_path)


@pytest.mark.parametrize("compression", ["", "storage"])
def test_an_mcap_whose_recorder_was_killed_gives_what_it_has(tmp_path, caplog, compression):
    file = next(write(tmp_path / "run", compression=compression, image_bytes=400_000).glob("*.mcap"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    read = read_trajectory(file, "/odom")
    assert len(HAND) / 3 < len(read) < len(HAND)
    assert_same(read, HAND[: len(read)])
    assert "cut off" in caplog.text


def test_poses_left_in_the_journal_are_reported_and_the_advice_recovers_them(tmp_path, caplog):
    file = next(write(tmp_path / "run", storage="sqlite3").glob("*.db3"))
    recorder = sqlite3.connect(file, isolation_level=None)
    recorder.execute("PRAGMA journal_mode=WAL")
    recorder.execute(
        "INSERT INTO messages (topic_id, timestamp, data) SELECT topic_id, timestamp, data FROM messages"
    )
    killed = shutil.copytree(file.parent, tmp_path / "killed")
    recorder.close()
    assert len(read_trajectory(killed)) == len(HAND) and "PRAGMA wal_checkpoint" in caplog.text
    repair = sqlite3.connect(killed / file.name)
    repair.execute("PRAGMA wal_checkpoint")
    repair.close()
    assert len(read_trajectory(killed)) == 2 * len(HAND)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_damage_gives_poses_or_an_input_error(tmp_path, storage):
    bag = write(tmp_path / "run.bag", HAND[:20], storage)
    whole = (bag if storage == "ros1" else next(bag.glob("run*"))).read_bytes()
    rng, refused = np.random.default_rng(0), 0
    for _ in range(40):
        data = bytearray(whole[: rng.integers(len(whole))] if rng.random() < 0.3 else whole)
        for offset in rng.integers(len(data), size=5):
            data[offset] = rng.integers(256)
        (tmp_path / "damaged.mcap").write_bytes(data)
        try:
            assert np.isfinite(read_trajectory(tmp_path / "damaged.mcap", "/odom").poses.as_matrix()).all()
        except InputError as error:
            refused += "damaged.mcap" in str(error)
    assert refused > 5


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("/odum", "no topic /odum. Topics with a stream: /image, /odom."),
        ("/image", "/image holds images. Say which board"),
        ("tf:a:b", "TF has no frame 'a'"),
        ("tf:a", "must be tf:PARENT:CHILD"),
    ],
)
def test_a_wrong_source_names_what_there_is(tmp_path, source, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_trajectory(write(tmp_path / "run"), source)


def test_zero_stamps_are_refused(tmp_path):
    with pytest.raises(InputError, match="header stamp of /odom is zero"):
        read_trajectory(write(tmp_path / "run", replace(HAND, stamps=np.zeros(len(HAND)))))


def test_a_clock_that_was_reset_is_reported(tmp_path, caplog):
    (tmp_path / "both").mkdir()
    for part in range(2):
        write(tmp_path / "both" / f"run_{part}.bag", storage="ros1")
    read_trajectory(tmp_path / "both")
    assert "/odom go back by 4.0 s" in caplog.text


def test_invalid_poses_and_foreign_frames_are_left_out_aloud(tmp_path, caplog):
    rotations = HAND.poses.rotation_xyzw * 2
    rotations[0], rotations[1, 0] = 0, np.nan
    sent = replace(HAND, poses=Pose(HAND.poses.translation, rotations))
    writer = BagWriter()
    streams = writer.poses("/odom", sent), writer.poses("/odom", replace(RIG.eye[:5], parent="map"))
    assert_same(read_trajectory(writer.write(tmp_path / "run", *streams)), HAND[2:])
    assert "2 of 200 messages" in caplog.text and "changes its frames" in caplog.text


def test_settings_reinterpret_messages_or_are_refused(tmp_path):
    packed = Pose(HAND.poses.translation * 1000, np.roll(HAND.poses.rotation_xyzw, 1, axis=1))
    bag = write(tmp_path / "run", replace(HAND, poses=packed))
    assert_same(read_trajectory(bag, quaternion="wxyz", length_unit="mm"), HAND)
    with pytest.raises(InputError, match="is for tables"):
        read_trajectory(bag, time_unit="ms")


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_tf_through_static_and_moving_links(tmp_path, storage):
    writer = BagWriter(storage)
    mount = Trajectory([0.0], RIG.transform[None], "/hand", "/camera")
    streams = writer.poses("/tf", HAND, TF_TYPE), writer.poses("/tf_static", mount, TF_TYPE)
    read = read_trajectory(writer.write(tmp_path / "run.bag", *streams), "tf:camera:base")
    assert_same(read, replace(HAND, poses=(HAND.poses @ RIG.transform).inverse()))
    assert (read.parent, read.child) == ("camera", "base")


def test_a_missing_rosbags_is_named(tmp_path, monkeypatch):
    bag = write(tmp_path / "run")
    monkeypatch.setitem(sys.modules, "rosbags", None)
    monkeypatch.setitem(sys.modules, "rosbag2_py", None)
    with pytest.raises(InputError, match=r"pip install .*rosbags"):
        read_trajectory(bag)


def test_bags_written_by_others(recordings):
    topic = read_trajectory(recordings / "bags/nav2_turtlebot.mcap", "/odom")
    from_tf = read_trajectory(recordings / "bags/nav2_turtlebot.mcap", "tf:odom:base_link")
    assert len(topic) == len(from_tf) == 2639
    assert_close(topic.poses[-1], from_tf.poses[-1], 1e-6, 1e-6)
    assert len(read_trajectory(recordings / "bags/tf_example")) == 517
    assert len(read_trajectory(recordings / "bags/ROS_example.bag", "/S-PTAM")) == 5439
