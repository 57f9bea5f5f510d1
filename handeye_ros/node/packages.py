"""Which ROS packages are here. The rclpy wheels come without TF and message_filters."""

from __future__ import annotations

from functools import cache
from importlib import import_module

from handeye_ros.errors import InputError

_CORE = ("rclpy", "diagnostic_msgs", "geometry_msgs", "nav_msgs", "std_srvs")


@cache
def installed(package: str) -> bool:
    try:
        module = import_module(package)
    except ImportError:
        return False
    return not hasattr(module, "rospy")  # Debian ships ROS 1 modules under the same names


def require_ros() -> None:
    if missing := [package for package in _CORE if not installed(package)]:
        raise InputError(
            f"This needs ROS 2, but {missing[0]} cannot be imported. "
            "Source a ROS 2 installation, or install the wheels from a checkout: pip install '.[ros]'."
        )


def require(package: str, wish: str) -> None:
    """Refuse `wish`, such as `sync.mode=exact`, unless `package` is installed."""
    if not installed(package):
        raise InputError(
            f"{wish} needs the ROS 2 package {package}, which is not installed. "
            "The rclpy wheels do not include it; source a ROS 2 installation."
        )
