"""Calibrates one sensor from a bag. The node stays up after the bag has ended."""

from launch.actions import ExecuteProcess, Shutdown

from handeye_ros.node.launching import CALIBRATION, describe, existing, flag, handeye_node
from launch import Action, LaunchDescription

ARGUMENTS = {
    "bag": (None, "The bag to play."),
    "rate": ("1.0", "Speed; 1 is real time."),
    "loop": ("false", "true to start again at the end."),
    "delay": ("4.0", "Seconds for the node to start and subscribe before the bag plays."),
    **CALIBRATION,
    "use_sim_time": ("true", "true to follow the bag's /clock."),
}


def actions(values: dict[str, str]) -> list[Action]:
    play = ["ros2", "bag", "play", str(existing(values, "bag")), "--clock", "--disable-keyboard-controls"]
    play += ["--rate", values["rate"], "--delay", values["delay"]]
    play += ["--loop"] if flag(values, "loop") else []
    return [handeye_node(values, on_exit=Shutdown()), ExecuteProcess(cmd=play, output="screen")]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
