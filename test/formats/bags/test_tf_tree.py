import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handeye_ros.errors import InputError
from handeye_ros.formats.bags.tf_tree import TfTree
from handeye_ros.formats.sources import Sample

FAST, SLOW = np.arange(0, 10, 0.01), np.arange(0.005, 10, 0.1)


def steady(t, axis):
    """A motion that interpolation reproduces exactly."""
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_rotvec(0.3 * t * np.eye(3)[axis]).as_matrix()
    matrix[:3, 3] = [0.1 * t, axis, -0.2 * t]
    return matrix


def send(tree, parent, child, stamps, matrix_at, topic="/tf"):
    for t in stamps:
        matrix = matrix_at(t)
        values = (*matrix[:3, 3], *Rotation.from_matrix(matrix[:3, :3]).as_quat())
        tree.add(Sample(t, parent, child, values), topic)


def two_arms(fast=FAST, slow=SLOW):
    tree = TfTree()
    send(tree, "base", "left", fast, lambda t: steady(t, 0))
    send(tree, "base", "right", slow[::-1], lambda t: steady(t, 1))
    send(tree, "right", "tool", [0], lambda t: steady(2, 2), topic="/tf_static")
    return tree


def test_a_chain_goes_up_and_down_at_the_slowest_links_stamps():
    read = two_arms().trajectory("left", "tool")
    np.testing.assert_array_equal(read.stamps, SLOW)
    expected = [np.linalg.inv(steady(t, 0)) @ steady(t, 1) @ steady(2, 2) for t in SLOW]
    np.testing.assert_allclose(read.poses.as_matrix(), expected, atol=1e-9)


def test_no_link_is_interpolated_across_a_gap_or_past_its_end():
    stamps = two_arms(fast=FAST[(FAST < 3) | ((FAST > 4) & (FAST < 8))]).trajectory("left", "tool").stamps
    np.testing.assert_array_equal(stamps, SLOW[(SLOW < 3) | ((SLOW > 4.01) & (SLOW < 7.99))])


def test_a_fixed_link_sent_slowly_on_tf_does_not_thin_the_chain():
    tree = two_arms()
    send(tree, "left", "camera", [1, 2, 3], lambda t: steady(1, 2))
    assert len(tree.trajectory("base", "camera")) == len(FAST)
    assert tree.fixed_edges() == [("left", "camera"), ("right", "tool")]


def test_a_changed_static_transform_and_a_second_parent_are_reported(caplog):
    tree = two_arms()
    send(tree, "right", "tool", [0], lambda t: steady(3, 2), topic="/tf_static")
    send(tree, "world", "tool", [0], lambda t: np.eye(4), topic="/tf_static")
    last = tree.trajectory("base", "tool").poses[0].as_matrix()
    np.testing.assert_allclose(last, steady(SLOW[0], 1) @ steady(3, 2), atol=1e-9)
    assert "right -> tool changes" in caplog.text and "tool has the parents right, world" in caplog.text


def test_robots_with_the_same_frame_names_are_not_mixed(caplog):
    tree = two_arms()
    send(tree, "base", "left", SLOW, lambda t: steady(t, 2), topic="/other/tf")
    np.testing.assert_array_equal(tree.trajectory("base", "left").stamps, FAST)
    assert "/tf and /other/tf; /tf is used" in caplog.text


@pytest.mark.parametrize(
    ("parent", "child", "message"),
    [
        ("right", "tool", "never moves"),
        ("base", "tol", "no frame 'tol'. Frames: base, "),
        ("base", "target", "does not connect"),
        ("left", "right", "never overlap"),
    ],
)
def test_chains_that_give_no_trajectory(parent, child, message):
    tree = two_arms(slow=SLOW + 100)
    send(tree, "camera", "target", SLOW, lambda t: steady(t, 2))
    with pytest.raises(InputError, match=message):
        tree.trajectory(parent, child)
