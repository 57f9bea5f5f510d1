"""What the demo simulates: a camera with poor odometry on a tracked body, or one on an arm above a board."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handeye_ros.geometry import Pose, Trajectory, quaternion
from handeye_ros.geometry.pose import as_tangent, from_tangent
from handeye_ros.simulation import simulate
from handeye_ros.simulation.motions import MOTIONS
from handeye_ros.simulation.noise import NOISES
from handeye_ros.simulation.render import render_board
from handeye_ros.tools.demo import BOARD
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera

MOUNT = Pose([0.12, -0.05, 0.30], quaternion.from_rpy(np.radians([-90.0, 5.0, -85.0])))
WRIST_MOUNT = Pose([0.06, -0.03, 0.08], quaternion.from_rpy(np.radians([4.0, -3.0, 88.0])))
_TIME_OFFSET_S = 0.080
_OUTLIER_FRACTION = 0.03
_BASE_T_BOARD_CENTRE = Pose([0.5, 0.0, 0.0], [1, 0, 0, 0])  # on the table, face up
_DISTANCE_M = 0.42  # at which the board fills half the image
_INTRINSICS = np.array([600.0, 600.0, 324.0, 236.0, -0.12, 0.05, 0.0, 0.0, 0.0])  # like a webcam's
_ARM_HZ, _CAMERA_HZ = 50, 5
_GREY_NOISE = 2.0  # levels, as in a well-lit image


@dataclass(frozen=True)
class Scene:
    """`eye` is the camera's odometry or, with a `camera`, the board's pose in each image."""

    story: str
    hand: Trajectory
    eye: Trajectory
    mount: Pose
    time_offset_s: float = 0.0
    camera: Camera | None = None

    def image(self, row: int) -> Any:
        assert self.camera is not None
        return render_board(Board.parse(BOARD), self.camera, self.eye.poses[row], _GREY_NOISE, seed=row)

    def images(self) -> Iterator[tuple[float, Any]]:
        """Yield each stamp with its image, which is rendered only now."""
        assert self.eye.stamps is not None
        return ((stamp, self.image(row)) for row, stamp in enumerate(self.eye.stamps.tolist()))


def odometry_scene(duration_s: float, start_s: float) -> Scene:
    recording = simulate(
        noise="slam",
        duration_s=duration_s,
        time_offset_s=_TIME_OFFSET_S,
        outlier_fraction=_OUTLIER_FRACTION,
        hand_T_mounted=MOUNT,
        start_s=start_s,
    )
    story = (
        f"A simulated camera moves for {duration_s:g} s. Its odometry is noisy, drifts, has "
        f"{_OUTLIER_FRACTION:.0%} outliers and a clock {1e3 * _TIME_OFFSET_S:.0f} ms off."
    )
    hand = replace(recording.hand, parent="map", child="base_link")
    eye = replace(recording.eye, parent="camera_odom", child="camera")
    return Scene(story, hand, eye, MOUNT, _TIME_OFFSET_S)


def camera_scene(duration_s: float, start_s: float) -> Scene:
    rng = np.random.default_rng(0)
    stops = MOTIONS["stops"](rng, duration_s)

    def centre_T_camera(times: Any) -> Pose:
        """Turn about the board's centre, so that the board stays in view."""
        shift, turn = np.split(as_tangent(stops(times)), 2, axis=1)
        back = np.hstack([0.25 * shift - [0, 0, _DISTANCE_M], np.zeros_like(turn)])
        return from_tangent(np.hstack([np.zeros_like(shift), turn])) @ from_tangent(back)

    arm_s, camera_s = np.arange(0, duration_s, 1 / _ARM_HZ), np.arange(0, duration_s, 1 / _CAMERA_HZ)
    base_T_tool = _BASE_T_BOARD_CENTRE @ centre_T_camera(arm_s) @ WRIST_MOUNT.inverse()
    centre_T_board = Pose(-Board.parse(BOARD).points.mean(axis=0), [0, 0, 0, 1])
    return Scene(
        f"A simulated arm stops above a board for {duration_s:g} s. The node gets the rendered images of "
        "the camera on its wrist, and must find the lens's intrinsics too.",
        Trajectory(start_s + arm_s, NOISES["mocap"][0].apply(arm_s, base_T_tool, rng), "base_link", "tool0"),
        Trajectory(
            start_s + camera_s, centre_T_camera(camera_s).inverse() @ centre_T_board, "camera", "board"
        ),
        WRIST_MOUNT,
        camera=Camera("plumb_bob", (640, 480), _INTRINSICS),
    )


def describe(pose: Pose, time_offset_s: float) -> dict[str, float]:
    """Return the numbers that the demo compares, by label."""
    labels = ("x (mm)", "y (mm)", "z (mm)", "roll (deg)", "pitch (deg)", "yaw (deg)", "clock offset (ms)")
    angles = np.degrees(quaternion.as_rpy(pose.rotation_xyzw))
    return dict(zip(labels, [*(1e3 * pose.translation), *angles, 1e3 * time_offset_s], strict=True))
