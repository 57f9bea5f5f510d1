"""`handeye_publisher` in its own process."""

from dataclasses import replace

import pytest
from node.harness import calibrator_with, look_up, pose_of, until
from support import assert_close

from handeye_ros.formats.saved.session import save_session
from handeye_ros.node.outputs.health import ERROR, OK
from handeye_ros.simulation import simulate
from handeye_ros.streaming import Mount

pytestmark = pytest.mark.ros
RIG = simulate(duration_s=15)


@pytest.fixture(scope="module")
def session():
    calibrator = calibrator_with(RIG)
    calibrator.solve()
    return calibrator.snapshot()


@pytest.fixture
def file(session, tmp_path):
    save_session(tmp_path / "rig.handeye", session)
    return tmp_path / "rig.handeye"


def test_it_has_its_own_name_and_the_calibrators_topics_and_parameters(robot, file, tmp_path):
    (tmp_path / "parameters.yaml").write_text(f"handeye:\n  ros__parameters:\n    file: {file}\n")
    publisher = robot.start({}, "--params-file", "parameters.yaml", entry="publisher_main")
    transforms = robot.transforms()
    assert_close(pose_of(until(lambda: transforms)[-1]), RIG.transform, mm=4, deg=0.15)
    assert robot.status("output", "Publishing hand -> eye", "handeye_publisher").level == bytes([OK])
    until(lambda: set(robot.node.get_node_names()) == {"robot", "driver", "handeye_publisher"})
    assert publisher.stop() == 0


def test_its_topics_follow_a_name_that_is_given(robot, file):
    robot.start({"file": file}, "-r", "__node:=front", entry="publisher_main")
    transforms = robot.latched("geometry_msgs/msg/TransformStamped", "/front/transform")
    assert until(lambda: transforms)[-1].child_frame_id == "eye"


def test_a_session_saved_after_a_knock_is_an_error(robot, session, tmp_path):
    knocked = replace(session, mount=Mount("moved", "The mount has moved by 40 mm.", 0.04, 2.0))
    save_session(tmp_path / "knocked.handeye", knocked)
    publisher = robot.start({"file": "knocked.handeye"}, entry="publisher_main")
    assert robot.status("mount", "has moved by 40 mm", "handeye_publisher").level == bytes([ERROR])
    publisher.says("Calibrate again")


@pytest.mark.full_ros
def test_a_copy_of_a_urdfs_frame_is_named_and_comes_with_the_command(robot, file):
    buffer = robot.listen_to_tf()
    robot.send_static(("hand", "eye", RIG.counterpart))
    publisher = robot.start({"file": file}, entry="publisher_main")
    assert_close(look_up(buffer, "hand", "eye_calibrated"), RIG.transform, mm=4, deg=0.15)
    robot.status("output", "Publishing hand -> eye_calibrated on TF", "handeye_publisher")
    publisher.says(f"handeye export {file} --urdf robot.urdf -o new.urdf")
