"""Batched rotations, poses and streams of measurements, on numpy alone."""

from handeye_ros.geometry.arrays import Array, Indices, Mask
from handeye_ros.geometry.measurements import ImuReadings, Positions
from handeye_ros.geometry.pose import Pose
from handeye_ros.geometry.trajectory import Trajectory

__all__ = ["Array", "ImuReadings", "Indices", "Mask", "Pose", "Positions", "Trajectory"]
