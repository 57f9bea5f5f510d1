"""Simulated sessions with a camera and a board."""

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros import Options, Trajectory, calibrate
from handeye_ros.geometry.pose import displace, from_tangent, scaled
from handeye_ros.simulation.arm import Arm, random_views
from handeye_ros.simulation.corners import WEBCAM, Scene
from handeye_ros.simulation.motions import MOTIONS
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera
from handeye_ros.vision.views import Views

ROBOT_NOISE = np.repeat([3e-4, np.radians(0.03)], 3)
FISHEYE = Camera("equidistant", (1280, 960), [380, 380.3, 645, 476, -0.02, 0.01, -0.003, 0])
RATIONAL = Camera(
    "rational_polynomial", (1280, 720), [610, 610.2, 637, 366, 0.5, -2.6, 6e-4, -3e-4, 1.5, 0.38, -2.4, 1.43]
)


@dataclass(frozen=True)
class Session:
    arm: Arm
    hand: Trajectory
    views: Views

    def calibrate(self, hand=None, views=None, **options):
        options = Options(**{"setup": self.arm.setup, **options})
        return calibrate(hand or self.hand, views or self.views, options)

    def with_corners(self, corners):
        return replace(self, views=replace(self.views, corners=corners))

    def given(self, camera):
        return replace(self, views=replace(self.views, camera=camera))


def photograph(
    board="chessboard:8x5:20mm",
    camera=WEBCAM,
    setup="eye_in_hand",
    count=14,
    *,
    seed=0,
    noise_px=0.15,
    scale=1.0,
    distance=1.0,
    robot=1.0,
    **spread,
):
    """Stationary views. `distance` and `robot` multiply half a metre and the robot's usual error."""
    rng = np.random.default_rng(seed)
    arm, poses = Arm.random(setup, rng), scaled(random_views(rng, count, **spread), distance)
    hand = displace(arm.hand_for(poses), robot * ROBOT_NOISE * rng.normal(size=(count, 6)))
    views = Scene(Board.parse(board), camera, noise_px, scale).views(poses, rng)
    return Session(arm, Trajectory(None, hand), views)


def film(setup="eye_in_hand", offset_s=0.0, seed=0, seconds=15, robot=1.0, scene=None):
    """Views at 8 Hz of a symmetric board, and the hand's poses at 50 Hz."""
    rng = np.random.default_rng(seed)
    arm, path = Arm.random(setup, rng), MOTIONS["free"](rng, seconds)

    def poses(times):
        return from_tangent(np.array([0, 0, 0.6, 0, 0, 0])) @ scaled(path(times), 0.15)

    hand_times, eye_times = np.arange(0, seconds, 0.02), np.arange(0.013, seconds, 0.125)
    hand = displace(
        arm.hand_for(poses(hand_times)), robot * ROBOT_NOISE * rng.normal(size=(len(hand_times), 6))
    )
    views = (scene or Scene(Board.parse("chessboard:7x5:25mm"))).views(poses(eye_times), rng)
    return Session(
        arm, Trajectory(1.7e9 + hand_times, hand), replace(views, stamps=1.7e9 + eye_times - offset_s)
    )
