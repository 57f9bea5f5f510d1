"""Calibrates one sensor from a bag. The node stays up after the bag has ended."""

from launch.actions import ExecuteProcess, LogInfo, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessIO
from launch.events.process import ProcessExited, ProcessIO

from handeye_ros.node.launching import CALIBRATION, describe, existing, flag, handeye_node, viewer
from launch import Action, LaunchContext, LaunchDescription

ARGUMENTS = {
    "bag": (None, "The bag to play."),
    "rate": ("1.0", "Speed; 1 is real time."),
    "loop": ("false", "true to start again at the end."),
    "delay": ("3.0", "Seconds for the node to subscribe before the bag plays."),
    **CALIBRATION,
    "use_sim_time": ("true", "true to follow the bag's /clock."),
}


def after_playing(event: ProcessExited, context: LaunchContext) -> Action | None:
    if context.is_shutdown:
        return None
    if event.returncode:
        return Shutdown(reason="the bag could not be played")
    return LogInfo(msg="The bag has ended. The node stays up for ~/calibrate and ~/save until Ctrl-C.")


def actions(values: dict[str, str]) -> list[Action]:
    play = ["ros2", "bag", "play", str(existing(values, "bag")), "--clock", "--disable-keyboard-controls"]
    play += ["--rate", values["rate"], "--delay", values["delay"]]
    play += ["--loop"] if flag(values, "loop") else []
    node = handeye_node(values, on_exit=Shutdown())
    waiting = [ExecuteProcess(cmd=play, output="screen", on_exit=after_playing)]

    def once_up(event: ProcessIO) -> Action | None:
        """On a slow machine, a fast bag would be over before the node has started."""
        return waiting.pop() if waiting and b"Calibrating " in event.text else None

    watch = RegisterEventHandler(OnProcessIO(target_action=node, on_stdout=once_up, on_stderr=once_up))
    return [watch, node, *viewer(values)]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
