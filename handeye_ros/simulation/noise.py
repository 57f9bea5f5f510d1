"""What sensors do to a true path."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import concatenate, displace, from_tangent, relative_motions


@dataclass(frozen=True)
class Noise:
    """Standard deviations per axis of one stream's errors."""

    pose_m: float | tuple[float, float, float] = 0.0
    pose_deg: float | tuple[float, float, float] = 0.0
    memory_s: float = 0.0  # correlation time of the pose noise
    drift_m: float = 0.0  # per square root of a second
    drift_deg: float = 0.0
    detector: bool = False  # the noise arises in `camera_T_target`, along the camera's axes

    def apply(self, stamps: Array, poses: Pose, rng: np.random.Generator) -> Pose:
        """Corrupt `poses`, whose errors are taken to arise along the parent frame's axes."""
        if self.drift_m or self.drift_deg:
            root_step = np.sqrt(np.diff(stamps))[:, None]
            slip = rng.normal(size=(len(root_step), 6)) * _sigmas(self.drift_m, self.drift_deg) * root_step
            steps = relative_motions(poses, slice(-1), slice(1, None)) @ from_tangent(slip)
            poses = _accumulate(concatenate([poses[0], steps]))
        errors = rng.normal(size=(len(poses), 6))
        if self.memory_s:
            keep = np.exp(-np.median(np.diff(stamps)) / self.memory_s)
            errors[1:] *= np.sqrt(1 - keep**2)
            errors = lfilter([1.0], [1.0, -keep], errors, axis=0)
        return displace(poses, errors * _sigmas(self.pose_m, self.pose_deg))


def _sigmas(metres: float | tuple[float, ...], degrees: float | tuple[float, ...]) -> Array:
    return np.concatenate([np.ones(3) * metres, np.radians(np.ones(3) * degrees)])


def _accumulate(steps: Pose) -> Pose:
    """Return the running product of `steps`, by doubling."""
    reach = 1
    while reach < len(steps):
        steps = concatenate([steps[:reach], steps[:-reach] @ steps[reach:]])
        reach *= 2
    return Pose(steps.translation, quaternion.normalise(steps.rotation_xyzw))


def with_outliers(poses: Pose, fraction: float, rng: np.random.Generator) -> Pose:
    """Throw that fraction of the poses off by 5 to 50 cm and 5 to 50 degrees."""
    errors = rng.normal(size=(len(poses), 2, 3))
    errors *= (rng.uniform(0.1, 1.0, (len(poses), 2)) * [0.5, np.radians(50)] / norm(errors))[..., None]
    return displace(poses, errors.reshape(-1, 6) * (rng.random((len(poses), 1)) < fraction))


_ARM = Noise(pose_m=1e-4, pose_deg=0.01)
_MOCAP = Noise(pose_m=3e-4, pose_deg=0.05)

# The hand's noise, then the eye's.
NOISES: dict[str, tuple[Noise, Noise]] = {
    "exact": (Noise(), Noise()),
    "white": (Noise(), Noise(pose_m=0.002, pose_deg=0.1)),
    "mocap": (_MOCAP, _MOCAP),
    "marker": (_ARM, Noise(pose_m=(0.001, 0.001, 0.005), pose_deg=(0.4, 0.4, 0.1), detector=True)),
    "slam": (_MOCAP, Noise(pose_m=0.002, pose_deg=0.05, drift_m=0.003, drift_deg=0.05)),
    "odometry": (Noise(drift_m=0.005, drift_deg=0.05), Noise(drift_m=0.005, drift_deg=0.1)),
    "ins": (
        Noise(pose_m=0.01, pose_deg=0.05, memory_s=2.0),
        Noise(0.003, 0.03, drift_m=0.003, drift_deg=0.03),
    ),
}
