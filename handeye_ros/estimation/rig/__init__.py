"""Several sensors at once: pairs of streams are fitted as links, and one solve joins the links."""

from typing import Any

from handeye_ros.estimation.rig.result import MAX_SENSORS, RigResult

__all__ = ["MAX_SENSORS", "RigResult"]


def __getattr__(name: str) -> Any:
    if name != "calibrate_rig":
        raise AttributeError(name)
    from handeye_ros.estimation.rig.calibration import calibrate_rig

    return calibrate_rig
