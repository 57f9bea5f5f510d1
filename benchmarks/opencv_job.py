"""A calibration from photographs as OpenCV's tutorials do it, for comparison. It needs OpenCV 4.8 or newer.

It is told the dictionary and the colour of circles, which handeye_ros has to find.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np

from handeye_ros.vision.boards import Board

THREADS = 2
LEAST_CHARUCO_CORNERS = 6  # what solvePnP needs for any arrangement
SUBPIXEL = (5, 5), (-1, -1), (cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_MAX_ITER, 30, 0.001)


def find(grey: np.ndarray, board: Board, white_circles: bool) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the points of the board that were found, and their pixels."""
    points, shape = board.points.astype(np.float32), (board.cols, board.rows)
    if board.kind == "chessboard":
        flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_NORMALIZE_IMAGE | cv2.CALIB_CB_FAST_CHECK
        found, corners = cv2.findChessboardCorners(grey, shape, flags=flags)
        return (points, cv2.cornerSubPix(grey, corners, *SUBPIXEL)) if found else None
    if not board.has_markers:
        blobs = cv2.SimpleBlobDetector_Params()
        blobs.blobColor, blobs.maxArea = 255 * white_circles, grey.size / len(points)
        flags = cv2.CALIB_CB_SYMMETRIC_GRID if board.kind == "circles" else cv2.CALIB_CB_ASYMMETRIC_GRID
        detector = cv2.SimpleBlobDetector_create(blobs)
        found, centres = cv2.findCirclesGrid(grey, shape, flags=flags, blobDetector=detector)
        return (points, centres) if found else None
    dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, board.dictionary))
    if board.kind == "marker":
        settings = cv2.aruco.DetectorParameters()
        settings.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
        outlines = cv2.aruco.ArucoDetector(dictionary, settings).detectMarkers(grey)[0]
        return (points, outlines[0].reshape(4, 2)) if len(outlines) else None
    layout = cv2.aruco.CharucoBoard(shape, board.size, board.inset, dictionary)
    layout.setLegacyPattern(board.legacy)
    corners, ids, _, _ = cv2.aruco.CharucoDetector(layout).detectBoard(grey)
    return None if ids is None or len(ids) < LEAST_CHARUCO_CORNERS else (points[ids.ravel()], corners)


def job(paths: list[Path], hands: np.ndarray, board: Board, white_circles: bool) -> Callable[[], int]:
    """Return a function that calibrates from `(N, 4, 4)` hand poses and gives the count of views it used."""

    def detect(path: Path) -> tuple[np.ndarray, np.ndarray] | None:
        return find(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), board, white_circles)

    def run() -> int:
        with ThreadPoolExecutor(THREADS) as pool:
            views = list(pool.map(detect, paths))
        rows = [row for row, view in enumerate(views) if view is not None]
        points, pixels = zip(*(views[row] for row in rows), strict=True)
        _, matrix, distortion, _, _ = cv2.calibrateCamera(points, pixels, size, None, None)
        poses = [cv2.solvePnP(*views[row], matrix, distortion)[1:] for row in rows]
        used = hands[rows]
        cv2.calibrateHandEye(
            used[:, :3, :3], used[:, :3, 3], *zip(*poses, strict=True), method=cv2.CALIB_HAND_EYE_PARK
        )
        return len(rows)

    size = cv2.imread(str(paths[0]), cv2.IMREAD_GRAYSCALE).shape[::-1]
    return run
