"""Several sensors at once: pairs of streams are fitted as links, and one solve joins the links."""

from handeye_ros.estimation.rig.calibration import calibrate_rig
from handeye_ros.estimation.rig.result import MAX_SENSORS, RigResult

__all__ = ["MAX_SENSORS", "RigResult", "calibrate_rig"]
