"""Hand-eye calibration from two pose streams. Only the names exported here are public."""

from handeye_ros.errors import HandEyeError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import Result
from handeye_ros.formats.reading import read_trajectory
from handeye_ros.geometry import Pose, Trajectory
from handeye_ros.solvers import Prior, solve_ax_xb, solve_ax_xb_batch
from handeye_ros.streaming import Calibrator, StreamOptions

__all__ = [
    "Calibrator",
    "HandEyeError",
    "Options",
    "Pose",
    "Prior",
    "Result",
    "StreamOptions",
    "Trajectory",
    "calibrate",
    "read_trajectory",
    "solve_ax_xb",
    "solve_ax_xb_batch",
]
