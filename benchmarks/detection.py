"""How often and how exactly each kind of board is found in hard rendered views, beside OpenCV's detectors.

    python -m benchmarks.detection

Half of the views are through a barrel lens and half through a fisheye, with random distance, slant, blur,
exposure, shading and noise, before a textured background. OpenCV is told the dictionary; it has no AprilGrid.
"""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from benchmarks import opencv_job
from handeye_ros.geometry import Pose, quaternion
from handeye_ros.simulation.arm import random_views
from handeye_ros.simulation.render import BACKGROUND, render_board
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera
from handeye_ros.vision.detection import Detector
from handeye_ros.vision.pattern import Pattern

VIEWS = 60
SPECS = (
    "chessboard:9x6:25mm",
    "charuco:7x5:30mm:22mm",
    "circles:7x5:30mm",
    "acircles:4x11:35mm",
    "aprilgrid:6x6:28mm:8.4mm",
    "marker:120mm",
)
CAMERAS = (
    Camera("plumb_bob", (640, 480), np.array([560, 560, 322, 237, -0.25, 0.08, 0, 0, 0])),
    Camera("equidistant", (752, 480), np.array([300, 300, 376, 240, 0, 0, 0, 0])),
)
MAX_TILT_DEG = 65
PIXELS_PER_M = (400, 1800)  # at the board: a 25 mm square spans 10 to 45 pixels
BLUR_PX, GAIN, SHADE, GAMMA, NOISE = (0.4, 1.3), (0.3, 1.5), (0.5, 1.0), (0.6, 1.4), (1.0, 5.0)
TEXTURE_PX = 10


def photograph(board: Board, camera: Camera, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return an image, and the true pixels of the board's points."""
    view = random_views(rng, 1, MAX_TILT_DEG, roll_deg=180, spread=0.25)[0]
    distance = camera.parameters[0] / np.exp(rng.uniform(*np.log(PIXELS_PER_M)))
    centred = Pose(view.translation * distance / view.translation[2], view.rotation_xyzw)
    pose = centred @ Pose(-board.points.mean(axis=0), [0, 0, 0, 1])
    grey = render_board(board, camera, pose, blur_px=rng.uniform(*BLUR_PX))
    texture = cv2.resize(rng.uniform(0, 255, np.array(grey.shape) // TEXTURE_PX), camera.size)
    behind = cv2.erode(np.uint8(grey == BACKGROUND), np.ones((3, 3))) > 0
    light = rng.uniform(*GAIN) * np.linspace(1, rng.uniform(*SHADE), grey.shape[1])
    image = 255 * (np.where(behind, texture, grey) * light / 255) ** rng.uniform(*GAMMA)
    image += rng.uniform(*NOISE) * rng.standard_normal(grey.shape)
    pixels = camera.project(quaternion.rotate(pose.rotation_xyzw, board.points) + pose.translation)
    return np.clip(image, 0, 255).astype(np.uint8), pixels


def summary(errors: list[np.ndarray]) -> str:
    if not errors:
        return "- | - | -"
    every = np.concatenate(errors)
    return f"{len(errors)} | {np.nanmedian(every):.2f} | {np.nanmax(every):.1f}"


def main() -> None:
    print(f"| Board | Found in {VIEWS} | Median error (px) | Largest | OpenCV found | Median | Largest |")
    print("|---" * 7 + "|")
    for spec in SPECS:
        board, rng, ours, theirs = Pattern.of(Board.parse(spec)).board, np.random.default_rng(0), [], []
        for number in range(VIEWS):
            grey, pixels = photograph(board, CAMERAS[number % 2], rng)
            if (corners := Detector(replace(board, dictionary="")).detect(grey)) is not None:
                orders = [np.linalg.norm(corners[order] - pixels, axis=1) for order in board.symmetries]
                ours.append(min(orders, key=np.nansum))
            if board.kind != "aprilgrid" and (found := opencv_job.find(grey, board, white_circles=False)):
                # OpenCV numbers corners in its own way, so each is measured from the nearest true one.
                theirs.append(np.linalg.norm(found[1].reshape(-1, 1, 2) - pixels, axis=2).min(axis=1))
        print(f"| `{spec}` | {summary(ours)} | {summary(theirs)} |", flush=True)


if __name__ == "__main__":
    main()
