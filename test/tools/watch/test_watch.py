"""`handeye watch` on a pseudo-terminal, against real nodes."""

import os
import pty
import re
import select
import signal
import subprocess
import sys
import termios
from dataclasses import replace

import pytest
from node.harness import ODOMETRY, TIMEOUT_S, records, until

from handeye_ros.simulation import simulate
from handeye_ros.tools.playback import merged, records_of

pytestmark = pytest.mark.ros
WATCH = sys.executable, "-m", "handeye_ros", "watch"


class Terminal:
    def __init__(self):
        self.keyboard, self.device = pty.openpty()
        self.settings, self.output = termios.tcgetattr(self.device), b""
        environment = {**os.environ, "TERM": "xterm", "COLUMNS": "200", "LINES": "24", "PYTHONUTF8": "1"}
        self.process = subprocess.Popen(WATCH, stdin=self.device, stdout=self.device, env=environment)

    def shows(self, text):
        def found():
            while select.select([self.keyboard], [], [], 0)[0]:
                self.output += os.read(self.keyboard, 65536)
            return text in re.sub(r"\x1b\[[\d;]*m", "", self.output.decode(errors="replace"))

        until(found, f"{text!r} on the screen")

    def press(self, keys, answer):
        self.output = b""
        os.write(self.keyboard, keys.encode())
        self.shows(answer)

    def ends(self):
        """Return the exit code, once the screen and the keyboard are the shell's again."""
        self.shows("\x1b[?1049l")
        code = self.process.wait(TIMEOUT_S)
        assert termios.tcgetattr(self.device) == self.settings
        return code


@pytest.fixture
def terminal(robot):
    terminal = Terminal()
    yield terminal
    terminal.process.kill()
    terminal.process.wait()
    os.close(terminal.keyboard)
    os.close(terminal.device)


def test_keys_sample_undo_solve_and_save(robot, terminal, tmp_path):
    terminal.shows("No calibrating node")
    node = robot.start({"sampling.mode": "manual", "save.path": tmp_path / "s"}, "-r", "__ns:=/arm")
    terminal.shows("WAITING  /arm/handeye")
    terminal.press("u", "There is no sample to remove.")
    robot.advertise({"/arm/hand": ODOMETRY, "/arm/eye": ODOMETRY})
    played = records(simulate(motion="stops", noise="mocap", duration_s=28), "/arm/hand", "/arm/eye")
    for stop in range(7):
        robot.play([record for record in played if (record.received_s - 1.7e9) // 4 == stop])
        terminal.press(" ", f"Samples held: {stop + 1}.")
    terminal.press("u", "Samples held: 6.")
    terminal.press("c", "Solved: ")
    terminal.shows("eye in hand  from /arm/handeye")
    terminal.press("s", f"Saved {tmp_path / 's'}")
    node.stop()
    terminal.shows("SILENT")
    os.write(terminal.keyboard, b"q")
    assert terminal.ends() == 0


def test_a_rig_has_a_page_for_each_eye(robot, terminal):
    rig = simulate(duration_s=10)
    robot.start({"eye.source": "[/front, /rear]"})
    robot.advertise(dict.fromkeys(("/hand", "/front", "/rear"), ODOMETRY))
    streams = {"/hand": rig.hand, "/front": replace(rig.eye, child="front")}
    robot.play(merged(*(records_of(*item) for item in streams.items())), rate=10)
    terminal.shows("GOOD     front in hand  from /handeye eye1")
    terminal.press("\t", "WAITING  /handeye eye2")
    terminal.process.send_signal(signal.SIGTERM)
    assert terminal.ends() == 143

    printed, missing = robot.run(*WATCH), robot.run(*WATCH, "other", "--once")
    assert printed.wait() == 0 and "GOOD" in printed.output and "/handeye eye2" in printed.output
    assert missing.wait() == 2 and "no node /other. These are calibrating: /handeye." in missing.output
