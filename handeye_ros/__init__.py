"""Hand-eye calibration. Only the names exported here are public.

Each is imported on first use, so that the command and the node start without waiting for numpy and scipy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from handeye_ros.errors import HandEyeError as HandEyeError
    from handeye_ros.estimation.options import Options as Options
    from handeye_ros.estimation.pipeline import calibrate as calibrate
    from handeye_ros.estimation.result import Result as Result
    from handeye_ros.estimation.rig.calibration import calibrate_rig as calibrate_rig
    from handeye_ros.estimation.rig.result import RigResult as RigResult
    from handeye_ros.formats.reading import read_trajectory as read_trajectory
    from handeye_ros.geometry import ImuReadings as ImuReadings
    from handeye_ros.geometry import Pose as Pose
    from handeye_ros.geometry import Positions as Positions
    from handeye_ros.geometry import Trajectory as Trajectory
    from handeye_ros.solvers import Prior as Prior
    from handeye_ros.solvers import solve_ax_xb as solve_ax_xb
    from handeye_ros.solvers import solve_ax_xb_batch as solve_ax_xb_batch
    from handeye_ros.streaming import Calibrator as Calibrator
    from handeye_ros.streaming import StreamOptions as StreamOptions

_EXPORTS = {
    "errors": ["HandEyeError"],
    "estimation.options": ["Options"],
    "estimation.pipeline": ["calibrate"],
    "estimation.result": ["Result"],
    "estimation.rig.calibration": ["calibrate_rig"],
    "estimation.rig.result": ["RigResult"],
    "formats.reading": ["read_trajectory"],
    "geometry": ["ImuReadings", "Pose", "Positions", "Trajectory"],
    "solvers": ["Prior", "solve_ax_xb", "solve_ax_xb_batch"],
    "streaming": ["Calibrator", "StreamOptions"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
