"""Hand-eye calibration from two pose streams. Only the names exported here are public."""

from handeye_ros.errors import HandEyeError
from handeye_ros.formats.reading import read_trajectory
from handeye_ros.geometry import Pose, Trajectory

__all__ = ["HandEyeError", "Pose", "Trajectory", "read_trajectory"]
