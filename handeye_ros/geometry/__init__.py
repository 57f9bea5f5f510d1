"""Batched rotations, poses and trajectories, on numpy alone."""

from handeye_ros.geometry.arrays import Array, Indices, Mask
from handeye_ros.geometry.pose import Pose
from handeye_ros.geometry.trajectory import Trajectory

__all__ = ["Array", "Indices", "Mask", "Pose", "Trajectory"]
