import pytest

from handeye_ros.formats.sources import TF_TYPE, Source
from handeye_ros.node.sources.input_diagnosis import (
    Traffic,
    clock_mismatch,
    why_no_messages,
    why_no_pairs,
    why_no_transforms,
)
from handeye_ros.node.tf.tree import FrameTree

ODOMETRY = ["nav_msgs/msg/Odometry"]
PUBLISHED = {
    "/odom": ODOMETRY,
    "/zed2/odom": ODOMETRY,
    "/scan": ["sensor_msgs/msg/LaserScan"],
    "/image": ["sensor_msgs/msg/Image"],
    "/markers": ["detector_msgs/msg/Markers"],
    "/tf": [TF_TYPE],
}


def explain(topic, published):
    return why_no_messages(topic, ["poses"], published, lambda kind: not kind.startswith("detector"))


@pytest.mark.parametrize(
    ("topic", "words"),
    [
        ("/zed/odom", "Nobody publishes it. Topics of a usable type: /zed2/odom, /odom."),
        ("/scan", "Its type is sensor_msgs/msg/LaserScan, which"),
        ("/image", "name the board"),
        ("/markers", "Source the workspace"),
        ("/tf", "tf:PARENT:CHILD"),
        ("/odom", "sends nothing"),
    ],
)
def test_a_silent_topic_is_explained(topic, words):
    assert words in explain(topic, PUBLISHED)


def test_a_long_list_of_topics_is_cut():
    assert explain("/x", {f"/t{n}": ODOMETRY for n in range(20)}).endswith("and 12 more.")
    assert explain("/x", {}).endswith("none.")


@pytest.mark.parametrize(
    ("source", "fault", "words"),
    [
        ("tf:base:tool", "", "TF has no frame tool. Frames: tool0, "),
        ("tf:base:marker", "", "separate TF trees, under base and camera"),
        ("tf:flange:tool0", "", "static"),
        ("tf:base:tool0", "", "stale"),
        ("tf:base:tool0", "It has zero stamps.", "zero stamps"),
    ],
)
def test_a_silent_transform_is_explained(source, fault, words):
    tree = FrameTree()
    tree.add("base", "flange", static=False)
    tree.add("flange", "tool0", static=True)
    tree.add("camera", "marker", static=False)
    assert words in why_no_transforms(Source.parse(source), tree, fault)


def test_clocks_are_compared_at_the_same_moment():
    hand = Traffic(heard_s=10, stamp=1.7e9)
    assert not clock_mismatch(hand, Traffic(heard_s=7, stamp=1.7e9 - 3))
    assert "3600.0 s behind" in clock_mismatch(hand, Traffic(heard_s=10, stamp=1.7e9 - 3600))
    assert "hand is stamped in wall time and the eye in sim time" in clock_mismatch(
        hand, Traffic(10, 1, 42.0)
    )


def test_a_filter_that_pairs_nothing_is_explained():
    hand = Traffic(heard_s=10, stamp=100.0)
    assert "zero stamps" in why_no_pairs("exact", 0.02, hand, Traffic(heard_s=10))
    text = why_no_pairs("approximate", 0.02, hand, Traffic(heard_s=10, stamp=105.0))
    assert "0.02 s" in text and "5.0 s ahead of" in text
