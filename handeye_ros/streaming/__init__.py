"""Calibration from live streams: every decision of the node that needs no ROS."""

from handeye_ros.streaming.calibrator import Calibrator
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.rig import RigCalibrator
from handeye_ros.streaming.rig_session import RigSession
from handeye_ros.streaming.session import Session
from handeye_ros.streaming.status import Status
from handeye_ros.streaming.watch.acceptance import Mount

__all__ = ["Calibrator", "Mount", "RigCalibrator", "RigSession", "Session", "Status", "StreamOptions"]
