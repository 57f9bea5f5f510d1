"""Camera models, and the pose of a board from its corners. Needs numpy alone."""

from handeye_ros.vision.camera.model import MODELS, Camera
from handeye_ros.vision.camera.pnp import board_pose, board_pose_candidates

__all__ = ["MODELS", "Camera", "board_pose", "board_pose_candidates"]
