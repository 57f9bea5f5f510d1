"""The demo's rig: a camera with drifting, late and sometimes wrong odometry, on a tracked body."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.geometry import Pose, quaternion
from handeye_ros.simulation import Recording, simulate

MOUNT = Pose([0.12, -0.05, 0.30], quaternion.from_rpy(np.radians([-90.0, 5.0, -85.0])))
TIME_OFFSET_S = 0.080
OUTLIER_FRACTION = 0.03


def demo_recording(duration_s: float, start_s: float) -> Recording:
    recording = simulate(
        noise="slam",
        duration_s=duration_s,
        time_offset_s=TIME_OFFSET_S,
        outlier_fraction=OUTLIER_FRACTION,
        hand_T_mounted=MOUNT,
        start_s=start_s,
    )
    hand = replace(recording.hand, parent="map", child="base_link")
    return replace(recording, hand=hand, eye=replace(recording.eye, parent="camera_odom", child="camera"))


def describe(pose: Pose, time_offset_s: float) -> dict[str, float]:
    """Return the numbers that the demo compares, by label."""
    labels = ("x (mm)", "y (mm)", "z (mm)", "roll (deg)", "pitch (deg)", "yaw (deg)", "clock offset (ms)")
    angles = np.degrees(quaternion.as_rpy(pose.rotation_xyzw))
    return dict(zip(labels, [*(1e3 * pose.translation), *angles, 1e3 * time_offset_s], strict=True))
