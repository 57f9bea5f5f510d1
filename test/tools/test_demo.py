import re
import signal
import sys
import time

import pytest

from handeye_ros.node import packages
from handeye_ros.node.main import main
from handeye_ros.tools.demo import __main__ as demo


def assert_accurate(output):
    millimetres, degrees = map(float, re.search(r"Error: (\S+) mm and (\S+) deg", output).groups())
    assert millimetres < 10 and degrees < 0.3


@pytest.fixture
def without_rclpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    packages.installed.cache_clear()
    yield
    packages.installed.cache_clear()


@pytest.mark.ros
def test_the_demo_runs_the_node_and_the_rig(robot):
    process = robot.run(sys.executable, "-m", "handeye_ros.tools.demo")
    assert process.wait() == 0
    assert "Reading /eye" in process.output and "Traceback" not in process.output
    assert_accurate(process.output)


@pytest.mark.ros
def test_the_demo_with_a_rendered_camera(robot):
    pytest.importorskip("cv2")
    process = robot.run(sys.executable, "-m", "handeye_ros.tools.demo", "--camera", "--duration=32")
    assert process.wait() == 0
    assert "sensor_msgs/msg/Image" in process.output and "Traceback" not in process.output
    assert_accurate(process.output)


@pytest.mark.ros
@pytest.mark.parametrize("module", ["handeye_ros.node", "handeye_ros.tools.demo"])
@pytest.mark.parametrize("delay_s", [0.0, 0.4, 1.5])
def test_ctrl_c_during_the_start_gives_no_traceback(robot, module, delay_s):
    process = robot.run(sys.executable, "-X", "importtime", "-m", module)
    process.says("numpy")  # before that, Python itself is starting
    time.sleep(delay_s)
    assert process.stop() in (0, 130, -signal.SIGINT)
    assert "Traceback" not in process.output


def test_without_ros_the_demo_says_so_and_uses_the_library(without_rclpy, capsys):
    assert demo.main([]) == 0
    output = capsys.readouterr().out
    assert "ROS 2 is not available" in output
    assert_accurate(output)


def test_without_ros_the_node_says_how_to_get_it(without_rclpy, capsys):
    assert main([]) == 2
    assert ".[ros]" in capsys.readouterr().err
