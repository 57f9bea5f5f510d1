"""Calibration from live streams: every decision of the node that needs no ROS."""

from handeye_ros.streaming.calibrator import Calibrator, Status
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.session import Session
from handeye_ros.streaming.watch.acceptance import Mount

__all__ = ["Calibrator", "Mount", "Session", "Status", "StreamOptions"]
