import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import handeye_ros
from handeye_ros.cli.main import COMMANDS
from handeye_ros.simulation import simulate

ROOT = Path(handeye_ros.__file__).parents[1]
RIG = simulate(duration_s=10)


def start(*words, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-m", "handeye_ros", *map(str, words)]
    environment = os.environ | environment
    return subprocess.run(
        command, cwd=ROOT, env=environment, stdout=stdout, stderr=subprocess.PIPE, text=True
    )


def test_json_from_pose_files_loads_neither_ros_nor_what_it_does_not_need(save):
    done = start("calibrate", *save(RIG), "--json", PYTHONPROFILEIMPORTTIME="1")
    assert done.returncode == 0 and json.loads(done.stdout)["status"] == "good"
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded and not loaded & {"rclpy", "rosbags", "rich", "matplotlib", "cv2"}


def test_a_terminal_that_knows_only_ascii(save):
    done = start("calibrate", *save(RIG), "--eye-frame", "Kameraträger", PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, "") and "Kameratr" in done.stdout


def test_a_reader_that_has_left_costs_no_traceback_and_no_file(save, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = start("calibrate", *save(RIG), "--json", "-o", tmp_path / "saved.json", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, f"handeye: saved {tmp_path / 'saved.json'}\n")


def test_the_list_of_commands_loads_no_numpy():
    done = start("--help", PYTHONPROFILEIMPORTTIME="1")
    assert done.returncode == 0 and "argparse" in done.stderr and "numpy" not in done.stderr


# Sends Ctrl-C when a module starts to load, or else as Python exits.
INTERRUPTING = """
import atexit, signal, sys
from handeye_ros.cli.main import main
module, manner = sys.argv.pop(1), sys.argv.pop(1)
class Finalised:
    __del__ = lambda self: signal.raise_signal(signal.SIGINT)
def interrupt(event, details):
    if event == "import" and details[0] == module:
        try:
            Finalised() if manner == "finaliser" else signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:
            raise ImportError("half loaded") if manner == "disguised" else error
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
atexit.register(signal.raise_signal, signal.SIGINT)
sys.exit(main())
"""


@pytest.mark.parametrize("moment", ["argparse plain", "numpy disguised", "numpy finaliser", "nothing plain"])
def test_ctrl_c_prints_no_traceback(save, moment):
    command = [sys.executable, "-c", INTERRUPTING, *moment.split(), "inspect", save(RIG)[0]]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode in (130, -signal.SIGINT) and not done.stderr
    assert ("poses over" in done.stdout) == (moment == "nothing plain")


@pytest.mark.parametrize("command", COMMANDS)
def test_help(handeye, command):
    assert command in handeye("--help").out
    code, out, _ = handeye(command, "--help")
    assert code == 0 and out.startswith(f"usage: handeye {command} ")
    assert handeye(command, "--no-such-flag").code == 2
