"""The corners that a detector would find, without the cost of rendering and searching images."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.geometry import Pose, quaternion
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera
from handeye_ros.vision.views import Views

WEBCAM = Camera("plumb_bob", (1280, 960), np.array([1010, 1011, 648, 471, -0.12, 0.09, 5e-4, -8e-4, 0]))


@dataclass(frozen=True)
class Scene:
    """A camera and a board, printed at `scale` times its stated size. The target's origin is its centre."""

    board: Board
    camera: Camera = WEBCAM
    noise_px: float = 0.15
    scale: float = 1.0

    def views(self, camera_T_target: Pose, rng: np.random.Generator) -> Views:
        """A board without markers is found whole or not at all, and in any of its symmetric orders."""
        board, poses = self.board, camera_T_target[:, None]
        centred = self.scale * (board.points - board.points.mean(axis=0))
        points = quaternion.rotate(poses.rotation_xyzw, centred) + poses.translation
        pixels = self.camera.project(points)
        inside = (pixels >= 0).all(axis=2) & (pixels <= self.camera.size).all(axis=2)
        # Far off the axis, a distortion polynomial folds points back into the image.
        inside &= (self.camera.unproject(pixels) * quaternion.normalise(points)).sum(axis=2) > 1 - 1e-6
        pixels[~(inside if board.has_markers else inside.all(axis=1))] = np.nan
        orders = np.array(board.symmetries)[rng.integers(len(board.symmetries), size=len(pixels))]
        pixels = np.take_along_axis(pixels, orders[..., None], axis=1)
        return Views(None, pixels + rng.normal(0, self.noise_px, pixels.shape), board, self.camera.size)
