import fcntl
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from node.harness import ROOT, Robot

from handeye_ros.node.packages import installed
from handeye_ros.tools.isolation import isolate

# A background job starts with Ctrl-C ignored, and would pass that on to the processes under test.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    full = item.get_closest_marker("full_ros")
    if (full or item.get_closest_marker("ros")) and not installed("rclpy"):
        pytest.skip("rclpy is not installed")
    if full:
        missing = [name for name in ("tf2_ros", "message_filters", "launch_ros") if not installed(name)]
        missing += [name for name in ("ros2", "colcon") if not shutil.which(name)]
        if missing:
            pytest.skip(f"needs a full ROS 2 installation; missing: {', '.join(missing)}")


@pytest.fixture
def environment():
    """Restores the environment after the test."""
    before = dict(os.environ)
    yield os.environ
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture
def domain(environment):
    """Loopback, and a domain that no other run of these tests is using."""
    taken = environment.get("ROS_DOMAIN_ID")
    isolate()
    for number in map(str, range(19, 1, -1)):
        with Path(tempfile.gettempdir(), f"handeye-test-{os.getuid()}-domain-{number}").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            if number != taken:
                environment["ROS_DOMAIN_ID"] = number
                yield
                return
    pytest.fail("Every ROS domain for tests is in use.")


@pytest.fixture
def robot(domain, environment, tmp_path):
    path = os.pathsep.join(filter(None, [str(ROOT), environment.get("PYTHONPATH")]))
    environment.update(ROS_HOME=str(tmp_path / "ros"), HOME=str(tmp_path), PYTHONPATH=path)
    environment.update(OPENBLAS_NUM_THREADS="1", PYTHONUNBUFFERED="1")
    robot = Robot(tmp_path)
    yield robot
    robot.close()
