from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from vision_support import CAMERA

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.rig.calibration import calibrate_rig
from handeye_ros.geometry import Pose, Positions, Trajectory
from handeye_ros.simulation import simulate
from handeye_ros.simulation.arm import Arm, random_views
from handeye_ros.simulation.render import render_board
from handeye_ros.simulation.sensors import simulate_imu, simulate_positions
from handeye_ros.vision.boards import Board
from handeye_ros.vision.detection import detect_views

RECORDINGS = {
    "good": {"time_offset_s": 0.2},
    "outliers": {"stations": 40, "outlier_fraction": 0.1},
    "planar": {"motion": "planar"},
    "fixed_camera": {"setup": "eye_to_hand", "noise": "marker"},
    "eye_in_hand": {"setup": "eye_in_hand", "noise": "marker"},
    "failed": {"motion": "still"},
    "poor": {},
}


@cache
def _run(name):
    if name in OTHER_KINDS:
        return OTHER_KINDS[name]()
    recording = simulate(duration_s=20, **RECORDINGS[name])
    hand, eye = recording.hand, recording.eye
    if name == "poor":
        eye = replace(eye, poses=eye.poses.inverse())
    return calibrate(hand, eye, Options(setup=RECORDINGS[name].get("setup", "rig"))), hand, eye


@pytest.fixture(scope="session")
def run():
    """Gives the result, the hand and each eye of a simulated recording, by name."""
    return _run


def _photographs():
    """Fourteen views, of which 2 to 4 show nothing and 7 was taken from elsewhere."""
    pytest.importorskip("cv2")
    rng, board = np.random.default_rng(0), Board.parse("chessboard:9x6:25mm")
    poses = random_views(rng, 14) @ Pose(-board.points.mean(axis=0), [0, 0, 0, 1])
    hand = Trajectory(None, Arm.random("eye_in_hand", rng).hand_for(poses))
    images = [render_board(board, CAMERA, poses[row], noise=2.0) for row in range(len(poses))]
    images[2:5] = [0 * images[0]] * 3
    images[7] = render_board(board, CAMERA, Pose([0.04, 0, 0], [0, 0, 0, 1]) @ poses[7])
    views = replace(detect_views(images, board), names=[f"{row}.png" for row in range(len(images))])
    return calibrate(hand, views, Options(setup="eye_in_hand")), hand, views


def _mixed(simulator, side):
    recording = simulator(side=side, duration_s=20)
    return calibrate(recording.hand, recording.eye), recording.hand, recording.eye


def _rig():
    """Two sensors that fit, a point, and a sensor that does not."""
    _, hand, eye = _run("good")
    second = replace(eye, poses=eye.poses @ Pose([0.3, 0, 0], [0, 0, 0, 1]))
    point = Positions(eye.stamps, (eye.poses @ Pose([0, 0.4, 0], [0, 0, 0, 1])).translation)
    eyes = [replace(one, child="") for one in (eye, second, point, _run("poor")[2])]
    return calibrate_rig(hand, eyes, names=["front", "rear", "antenna", "broken"]), hand, *eyes


OTHER_KINDS = {
    "images": _photographs,
    "imu": lambda: _mixed(simulate_imu, "hand"),
    "point": lambda: _mixed(simulate_positions, "eye"),
    "point_as_hand": lambda: _mixed(simulate_positions, "hand"),
    "rig": _rig,
}
