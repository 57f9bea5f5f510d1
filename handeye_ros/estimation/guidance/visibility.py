"""The views in which a detector can be expected to find its target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision.camera import Camera

MAX_BEARING = np.radians(20)  # from the optical axis: inside the image of any usual lens
MAX_TILT = np.radians(50)  # from the target's normal: detectors fail soon after
DISTANCE_RATIO = 1.25  # either way from the usual distance: still in focus, and enough to show the size
_FIRST_SAMPLES = 5  # these set the usual distance, which would creep if it followed the suggestions
_EDGE_ON = np.radians(70)  # an axis this far from the line of sight is not the one that faces along it
_BORDER = 0.04  # of the image's width and height, kept free for the board's rim


@dataclass(frozen=True, eq=False)
class Visibility:
    """Limits on `camera_T_target`. `outline` holds points of the target that `camera` must see."""

    optical_axis: Array
    normal: Array
    distance: float
    distances: tuple[float, float]
    max_bearing: float
    camera: Camera | None = None
    outline: Array | None = None

    @classmethod
    def of(cls, camera_T_target: Pose, camera: Camera | None, outline: Array | None) -> Visibility:
        distances = norm(camera_T_target.translation)
        usual = float(np.median(distances[:_FIRST_SAMPLES]))
        limits = min(usual / DISTANCE_RATIO, distances.min()), max(usual * DISTANCE_RATIO, distances.max())
        axes = _facing(camera_T_target.translation), _facing(-camera_T_target.inverse().translation)
        # Beyond the bearings seen so far, an estimated lens says little about the edge of the image.
        widest = np.arccos(quaternion.normalise(camera_T_target.translation) @ axes[0] - 1e-12).max()
        return cls(*axes, usual, limits, max(MAX_BEARING, widest if camera else 0.0), camera, outline)

    def allows(self, camera_T_target: Pose, margin: Array) -> Mask:
        """Tell which views stay within the limits by an `(N, 2)` margin of bearing and tilt."""
        distance = norm(camera_T_target.translation)
        sight = camera_T_target.translation / distance[:, None]
        facing = (quaternion.rotate(camera_T_target.rotation_xyzw, self.normal) * sight).sum(axis=1)
        allowed = (self.distances[0] <= distance) & (distance <= self.distances[1])
        angles = np.arccos(np.clip(np.c_[sight @ self.optical_axis, facing], -1, 1))
        allowed &= (angles + margin <= [self.max_bearing, MAX_TILT]).all(axis=1)
        if self.camera is not None and self.outline is not None:
            views, size = camera_T_target[allowed, None], np.array(self.camera.size)
            pixels = self.camera.project(
                quaternion.rotate(views.rotation_xyzw, self.outline) + views.translation
            )
            border = _BORDER * size + margin[allowed, None, :1] * self.camera.parameters[:2]
            allowed[allowed] = ((pixels > border) & (pixels < size - border)).all(axis=(1, 2))
        return allowed


def _facing(sights: Array) -> Array:
    """Return the signed axis that points along the lines of sight: z, unless the frame has another habit."""
    mean = quaternion.normalise(quaternion.normalise(sights).mean(axis=0))
    axis = 2 if abs(mean[2]) > np.cos(_EDGE_ON) else np.abs(mean).argmax()
    return np.eye(3)[axis] * np.sign(mean[axis])
