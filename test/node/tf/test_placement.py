import pytest
from hypothesis import given
from hypothesis import strategies as st

from handeye_ros.node.tf.placement import place
from handeye_ros.node.tf.tree import FrameTree


def tree_of(text):
    """`a=b` is a static link from a to b, and `a~b` a moving one."""
    tree = FrameTree()
    for link in text.split():
        tree.add(*link.replace("~", "=").split("="), static="=" in link)
    return tree


@pytest.mark.parametrize(
    ("links", "child", "frame"),
    [
        ("", "optical", "optical"),
        ("odom~base", "optical", "optical"),
        ("optical~marker", "optical", "optical"),
        ("link=color color=optical link=depth", "link", "link"),
        ("base=optical", "optical_calibrated", "optical"),
        ("base=link link=optical", "link_calibrated", "link"),
        ("world=base world=link link=optical", "link_calibrated", "link"),
        ("visual_odom~link link=optical", "link_calibrated", "link"),
        ("visual_odom~optical", "optical_calibrated", "optical"),
        ("link=optical link=base", "optical_calibrated", "optical"),
        ("optical=base", "optical_calibrated", "optical"),
        ("base=optical base=optical_calibrated", "optical_calibrated", "optical"),
    ],
)
def test_the_child_is_chosen_from_the_tree(links, child, frame):
    placement = place(tree_of(links), "base", "optical")
    assert (placement.child, placement.frame, placement.is_warning) == (child, frame, False)
    assert child == "optical" or child in placement.note


def test_nothing_is_published_when_the_copy_is_taken_too():
    placement = place(tree_of("base=optical mast=optical_calibrated"), "base", "optical")
    assert not placement.child and placement.is_warning and "tf.child_frame" in placement.note


@pytest.mark.parametrize(
    ("links", "chosen", "frame", "warns"),
    [
        ("link=optical", "link", "link", False),
        ("base=optical", "new", "optical", False),
        ("base=optical", "optical", "optical", True),
        ("optical=base", "optical", "optical", True),
    ],
)
def test_an_explicit_child_wins(links, chosen, frame, warns):
    placement = place(tree_of(links), "base", "optical", chosen)
    assert (placement.child, placement.frame, placement.is_warning) == (chosen, frame, warns)


def test_a_frame_is_never_its_own_parent():
    assert not place(FrameTree(), "base", "optical", "base").child
    assert place(FrameTree(), "base", "base").child == "base_calibrated"


FRAMES = st.sampled_from(["base", "eye", "a", "b", "eye_calibrated", "a_calibrated"])


@given(st.lists(st.tuples(FRAMES, FRAMES, st.booleans()), max_size=7))
def test_no_tree_gets_a_second_parent_or_a_loop(links):
    tree = FrameTree()
    for parent, child, static in links:
        tree.add(parent, child, static=static)
    placement = place(tree, "base", "eye")
    assert placement.child not in tree.ancestry("base")
    assert placement.child not in tree.links or tree.links[placement.child].parent == "base"


def test_only_static_links_are_rigid():
    tree = tree_of("odom~base base=mast mast=lidar base=imu")
    assert tree.chain("lidar", "imu") == ["lidar", "mast", "imu"]
    assert tree.is_rigid("lidar", "imu")
    assert not tree.is_rigid("odom", "lidar")
    assert not tree.is_rigid("base", "elsewhere")
    assert tree.add("base", "mast", static=False) and not tree.is_rigid("lidar", "imu")
