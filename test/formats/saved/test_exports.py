"""Each export is read back by the rules of the software that takes it, with none of the package's code."""

import ast
import io
import os
import subprocess
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from handeye_ros import Pose
from handeye_ros.errors import InputError
from handeye_ros.formats.saved.exports import EXPORTS, check_frames

AWKWARD = [
    "ns/camera link",
    "a\"b'c<d>&amp;",
    "$(echo x) `echo y` $HOME; *",
    "back\\slash {braces} '''",
    "Kameraträger_相机",
    "-1e-3",
]
TRANSLATION = np.array([0.25, -1e-7, 1234.5])


def matrix(translation, rotation):
    return np.block([[rotation.as_matrix(), np.reshape(translation, (3, 1))], [np.eye(4)[3]]])


def read_urdf(text):
    joint = ET.fromstring(text)
    assert (joint.tag, joint.get("type")) == ("joint", "fixed")
    xyz, rpy = (list(map(float, joint.find("origin").get(name).split())) for name in ("xyz", "rpy"))
    frames = joint.find("parent").get("link"), joint.find("child").get("link")
    return matrix(xyz, Rotation.from_euler("xyz", rpy)), frames


def read_arguments(words):
    values = dict(zip(words[::2], words[1::2], strict=True))
    frames = values.pop("--frame-id"), values.pop("--child-frame-id")
    numbers = [float(values.pop(f"--{name}")) for name in ("x", "y", "z", "qx", "qy", "qz", "qw")]
    assert not values
    return matrix(numbers[:3], Rotation.from_quat(numbers[3:])), frames


def read_command(text):
    """A real shell splits the line, and printf shows the words that it would pass on."""
    printed = subprocess.run(["sh", "-c", rf"printf '%s\0' {text}"], capture_output=True, check=True).stdout
    words = os.fsdecode(printed).split("\0")[:-1]
    assert words[:4] == ["ros2", "run", "tf2_ros", "static_transform_publisher"]
    return read_arguments(words[4:])


def read_launch(text):
    assignments = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Assign))
    return read_arguments(ast.literal_eval(next(assignments).value)[0])


def read_matrix(text):
    child, parent = text.splitlines()[0].split(": the pose of ")[1].split(" in ")
    return np.loadtxt(io.StringIO(text)), (parent, child)


READERS = {"urdf": read_urdf, "command": read_command, "launch": read_launch, "matrix": read_matrix}


def assert_round_trip(kind, rotation, frames=("tool0", "camera")):
    read, read_frames = READERS[kind](EXPORTS[kind]([(Pose(TRANSLATION, rotation.as_quat()), *frames)]))
    np.testing.assert_allclose(read, matrix(TRANSLATION, rotation), rtol=0, atol=1e-11)
    assert read_frames == frames


@pytest.mark.parametrize("kind", EXPORTS)
def test_at_and_next_to_a_pitch_of_90_degrees(kind):
    for pitch in (90, -90, 90 - 1e-10, 90 - 1e-7, -90 + 1e-4):
        for roll, yaw in ((0, 0), (30, -70), (180, 180), (-90, 90)):
            assert_round_trip(kind, Rotation.from_euler("xyz", [roll, pitch, yaw], degrees=True))


@pytest.mark.parametrize("kind", EXPORTS)
@given(numbers=st.tuples(*[st.floats(-1, 1)] * 4).filter(lambda q: np.linalg.norm(q) > 0.1))
def test_any_rotation(kind, numbers):
    assert_round_trip(kind, Rotation.from_quat(numbers))


@pytest.mark.parametrize("kind", EXPORTS)
def test_awkward_frame_names_stay_text(kind):
    for frames in zip(AWKWARD, reversed(AWKWARD), strict=True):
        check_frames(*frames)
        assert_round_trip(kind, Rotation.from_rotvec([0.1, 0.2, 0.3]), frames)


@pytest.mark.parametrize("frames", [("a", "a"), (" ", "b"), ("a", "two\nlines"), ("a", "\x1b[0m")])
def test_frames_that_no_format_can_hold_are_refused(frames):
    with pytest.raises(InputError, match=r"both 'a'|control character"):
        check_frames(*frames)


@pytest.mark.full_ros
def test_the_launch_file_loads_in_launch():
    pytest.importorskip("launch_ros", reason="launch_ros comes only with a full ROS 2")
    from launch import LaunchContext

    context, module = LaunchContext(), {}
    exec(EXPORTS["launch"]([(Pose(TRANSLATION, [0, 0, 0, 1]), *AWKWARD[1:3])]), module)
    (node,) = module["generate_launch_description"]().entities
    assert (node.node_package, node.node_executable) == ("tf2_ros", "static_transform_publisher")
    words = ["".join(part.perform(context) for part in word) for word in node.cmd[1:19]]
    read, frames = read_arguments(words)
    np.testing.assert_allclose(read[:3, 3], TRANSLATION)
    assert frames == tuple(AWKWARD[1:3])
