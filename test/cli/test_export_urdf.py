"""Corrected descriptions are read back with ElementTree and scipy, and none of the package's code."""

import re
import xml.etree.ElementTree as ET
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handeye_ros import Pose, Result
from handeye_ros.errors import InputError
from handeye_ros.estimation.result import WeakDirection
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.formats.saved.results import save_result
from handeye_ros.formats.saved.urdf import read_pose

ROBOT = """<?xml version="1.0"?>
<!-- Träger: <joint name="mount"><origin xyz="9 9 9"/></joint> -->
<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <transmission name="t"><joint name="mount"><origin xyz="8 8 8"/></joint></transmission>
  <link name="body"><visual><origin xyz="7 7 7"/></visual></link>
  <joint name="wrist" type="revolute"><parent link="base"/><child link="flange"/></joint>
  <joint name="tool" type="fixed">
    <origin xyz="0 0 0.1" rpy="1.5 0 1.5"/><parent link="flange"/><child link="tool0"/>
  </joint>
  <joint name="mount" type="fixed">
    <parent link="flange"/>
    <origin  rpy = '0 0.2 0'
             xyz="0.05 0 0.02" ></origin>
    <child link="body"/>
  </joint>
  <joint name="colour" type="fixed">
    <parent link="body"/>
    <child link="colour"/>
  </joint>
  <joint name="optical" type="fixed">
    <origin rpy="-1.5708 0 -1.5708"/><parent link="colour"/><child link="optical"/>
  </joint>
  <joint name="gripper" type="fixed"><parent link="tool0"/><child link="palm"/></joint>
  <joint name="finger" type="prismatic"><parent link="palm"/><child link="finger"/></joint>
  <joint name="clip" type="fixed"><parent link="palm"/><child link="probe"/></joint>
  <joint name="island" type="fixed"><parent link="world"/><child link="table"/></joint>
</robot>
""".replace("\n", "\r\n")
POSE = Pose([0.1, 0.2, 0.3], [0.5, 0.5, -0.5, 0.5])
GOOD = Result(status="good", message="Why.", parent="tool0", child="optical", transform=POSE)


def between(text, parent, child):
    joints = {joint.find("child").get("link"): joint for joint in ET.fromstring(text).findall("joint")}

    def in_root(link):
        if (joint := joints.get(link)) is None:
            return np.eye(4)
        origin, matrix = {} if joint.find("origin") is None else joint.find("origin").attrib, np.eye(4)
        matrix[:3, 3], rpy = (np.array(origin.get(name, "0 0 0").split(), float) for name in ("xyz", "rpy"))
        matrix[:3, :3] = Rotation.from_euler("xyz", rpy).as_matrix()
        return in_root(joint.find("parent").get("link")) @ matrix

    return np.linalg.inv(in_root(parent)) @ in_root(child)


def changed(text):
    old, new = (ET.fromstring(robot).findall("joint") for robot in (ROBOT, text))
    return [a.get("name") for a, b in zip(old, new, strict=True) if ET.tostring(a) != ET.tostring(b)]


@pytest.fixture
def export(handeye):
    def run(*words, result=GOOD, robot=ROBOT):
        save_result("saved.json", result)
        Path("robot.urdf").write_bytes(robot.encode())
        outcome = handeye("export", "saved.json", "--urdf", "robot.urdf", "-o", "new.urdf", *words)
        assert Path("robot.urdf").read_bytes() == robot.encode()
        return outcome, Path("new.urdf").read_bytes().decode() if Path("new.urdf").exists() else None

    return run


@pytest.mark.parametrize(
    ("parent", "child", "words", "joint"),
    [
        ("tool0", "optical", "", "mount"),
        ("tool0", "optical", "--joint tool", "tool"),
        ("tool0", "optical", "--joint colour", "colour"),
        ("tool0", "optical", "--joint optical", "optical"),
        ("tool0", "optical", "--child body", "mount"),  # an optical frame is not renamed
        ("optical", "flange", "", "mount"),
        ("tool0", "probe", "", "clip"),
        ("flange", "palm", "", "tool"),
    ],
)
def test_one_joint_changes_and_the_chain_equals_the_result(export, parent, child, words, joint):
    outcome, text = export(*words.split(), result=replace(GOOD, parent=parent, child=child))
    assert outcome.code == 0 and outcome.out.startswith(f"{joint} (") and changed(text) == [joint]
    np.testing.assert_allclose(between(text, parent, child), POSE.as_matrix(), atol=1e-10)


def test_every_other_byte_stays_and_the_move_is_printed(export):
    moved = between(ROBOT.replace("0.05 0 0.02", "0.053 0.004 0.02"), "tool0", "optical")
    outcome, text = export(result=replace(GOOD, transform=Pose.from_matrix(moved)))
    assert text == ROBOT.replace("0.05 0 0.02", "0.053 0.004 0.02")
    assert "moves by 5.0 mm and 0.00 deg" in outcome.out and outcome.err == "handeye: saved new.urdf\n"


def test_a_missing_origin_gets_a_line_of_its_own(export):
    assert re.sub(r'    <origin xyz="[^"]+" rpy="[^"]+"/>\r\n', "", export("--joint", "colour")[1]) == ROBOT


@pytest.mark.parametrize("point", ["child", "parent"])
def test_a_position_sensor_turns_no_joint(export, point):
    lever_arm = Pose(POSE.translation, [0, 0, 0, 1])
    frames = {"transform": lever_arm.inverse(), "parent": "optical", "child": "tool0"}
    result = replace(GOOD, point=point, **(frames if point == "parent" else {"transform": lever_arm}))
    _, text = export(result=result)
    assert "rpy = '0 0.2 0'" in text and changed(text) == ["mount"]
    np.testing.assert_allclose(between(text, "tool0", "optical")[:3, 3], POSE.translation, atol=1e-10)


def test_what_the_motion_left_open_is_not_written(export):
    def partial(kind, sigma):
        return replace(GOOD, status="partial", weak_directions=(WeakDirection(kind, (0, 0, 1), sigma),))

    outcome, text = export(result=partial("rotation", 3.0))
    assert (outcome.code, text) == (2, None) and "unmeasured" in outcome.err
    for sigma, z in ((10.0, between(ROBOT, "tool0", "optical")[2, 3]), (0.03, 0.3)):
        _, text = export(result=partial("translation", sigma))
        np.testing.assert_allclose(between(text, "tool0", "optical")[:3, 3], [0.1, 0.2, z], atol=1e-10)


@pytest.mark.parametrize(
    ("words", "robot", "cause"),
    [
        ("--parent tool1", ROBOT, "no link 'tool1'"),
        ("--parent base", ROBOT, "the revolute joint wrist lies between"),
        ("--parent table", ROBOT, "no joints connect"),
        ("--joint clip", ROBOT, "These are: tool, mount, colour, optical"),
        ("--joint tool --joint mount", ROBOT, "Only one joint"),
        ("-o robot.urdf", ROBOT, "is an input"),
        ("--inverse", ROBOT, "do not apply"),
        ("", ROBOT[:-20], "not valid XML"),
        ("", "<sdf/>", "is no URDF"),
        ("", ROBOT.replace("0 0 0.1", "0 nan 0"), "tool is not three numbers"),
        ("", ROBOT.replace("0 0 0.1", "0 0"), "tool is not three numbers"),
        ("", '<!DOCTYPE r [<!ENTITY a "b">]><robot/>', "entities"),
    ],
    ids=lambda value: "" if "<" in value else value,
)
def test_refusals_name_their_cause_and_write_nothing(export, words, robot, cause):
    outcome, text = export(*words.split(), robot=robot)
    assert (outcome.code, text) == (2, None) and cause in outcome.err


def test_xacro_gets_the_origin_to_paste_and_how_to_expand_it(export):
    macros = '<robot xmlns:xacro="x"><xacro:camera parent="tool0"/></robot>'
    for robot, frames in (
        (ROBOT.replace("0.05 0 0.02", "${x} 0 0"), "flange -> body"),
        (macros, "tool0 to optical"),
    ):
        outcome, text = export(robot=robot)
        assert text is None and "xacro robot.urdf > expanded.urdf" in outcome.err
        assert frames in outcome.out and "<origin xyz=" in outcome.out
        with pytest.raises(InputError, match="Expand it"):
            read_pose("robot.urdf", "tool0", "optical")


def test_a_name_that_the_description_lacks_is_replaced(export):
    outcome, text = export("--child", "colour", result=replace(GOOD, child="other_optical"))
    assert "does not turn it" in outcome.err
    np.testing.assert_allclose(between(text, "tool0", "colour"), POSE.as_matrix(), atol=1e-10)


def rig_of(*children, **changes):
    poses = (POSE, POSE.inverse(), POSE @ POSE)
    sensors = [
        replace(GOOD, child=child, transform=pose) for child, pose in zip(children, poses, strict=False)
    ]
    sensors[-1] = replace(sensors[-1], **changes)
    return RigResult(sensors=tuple(sensors), names=children)


@pytest.mark.parametrize(
    ("children", "words", "joints"),
    [
        (("optical", "probe"), "", ["mount", "clip"]),
        (("optical", "probe"), "--joint colour", ["colour", "clip"]),
        (("optical", "body", "probe"), "", ["mount", "colour", "clip"]),  # one sensor on another
        (("optical", "probe"), "--parent optical", ["mount", "clip"]),
    ],
)
def test_every_chain_of_a_rig_equals_its_result(export, children, words, joints):
    outcome, text = export(*words.split(), result=(rig := rig_of(*children)))
    assert outcome.code == 0 and changed(text) == joints
    for sensor in rig.sensors:
        expected = sensor.transform.as_matrix()
        np.testing.assert_allclose(between(text, "tool0", sensor.child), expected, atol=1e-10)


def test_a_poor_sensor_of_a_rig_keeps_its_joint(export):
    outcome, text = export(result=rig_of("optical", "probe", status="poor"))
    assert outcome.code == 1 and "probe is poor" in outcome.err and changed(text) == ["mount"]


def test_a_description_gives_the_prior(tmp_path):
    (tmp_path / "robot.urdf").write_text(ROBOT)
    pose = read_pose(tmp_path / "robot.urdf", "probe", "optical")
    np.testing.assert_allclose(pose.as_matrix(), between(ROBOT, "probe", "optical"), atol=1e-12)
