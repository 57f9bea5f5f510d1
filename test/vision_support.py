"""Rendered views of boards, with the true pixels of their points."""

import numpy as np

from handeye_ros.geometry import Pose, quaternion
from handeye_ros.simulation.render import render_board
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera

CAMERA = Camera("plumb_bob", (640, 480), [560, 560, 322.3, 237.6, -0.2, 0.05, 0, 0, 0])
SPECS = (
    "chessboard:9x6:25mm",
    "charuco:7x5:30mm:22mm",
    "circles:7x5:30mm",
    "acircles:4x11:35mm",
    "aprilgrid:5x4:32mm:9.6mm",
    "marker:120mm",
)


def view(spec, turn=(0.35, -0.25, 0.6), centre=(0.01, -0.01, 0.45), noise=2.0, blur_px=0.7):
    board, rotation = Board.parse(spec), quaternion.from_rotvec(np.array(turn, dtype=float))
    pose = Pose(centre - quaternion.rotate(rotation, board.points.mean(axis=0)), rotation)
    pixels = CAMERA.project(quaternion.rotate(rotation, board.points) + pose.translation)
    return render_board(board, CAMERA, pose, noise, blur_px=blur_px), pixels


def errors(board, corners, pixels):
    """Return the errors of the points found, in the order that fits best of those the board allows."""
    best = min((corners[order] - pixels for order in board.symmetries), key=lambda e: np.nansum(e**2))
    return best[np.isfinite(best[:, 0])]
