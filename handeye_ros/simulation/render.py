"""Images of a board, as a camera would take them."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from handeye_ros.geometry import Array, Indices, Pose
from handeye_ros.vision import opencv
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera
from handeye_ros.vision.images import Image
from handeye_ros.vision.pattern import Pattern

INK, PAPER, BACKGROUND = 25.0, 230.0, 110.0  # grey levels
MARGIN = 0.5  # of the board's `size`: the paper around the pattern
RAY_STEP_PX = 4  # rays are traced this far apart; interpolating between them errs by under 0.01 pixels
SUBSAMPLES = 2  # along each side of a pixel
TEXTURE_PX = (64, 4096)  # least and most along the longer side


def render_board(
    board: Board,
    camera: Camera,
    camera_T_board: Pose,
    noise: float = 0.0,
    seed: int = 0,
    blur_px: float = 0.6,
) -> Image:
    """Return a grey image. `noise` is in grey levels, and `blur_px` is the lens's. The back is not drawn."""
    cv2 = opencv.load()
    board_T_camera = camera_T_board.inverse().as_matrix()
    eye, rays = board_T_camera[:3, 3], _rays(camera) @ board_T_camera[:3, :3].T
    # Two to four texels to a pixel at the board's centre keep edges sharp without aliasing.
    pixels_per_m = camera.parameters[0] / max(float(np.linalg.norm(eye - board.points.mean(axis=0))), 1e-3)
    texture, origin, texel = _texture(board, 2.0 ** np.ceil(np.log2(2 * pixels_per_m)))
    hits = (rays[..., 2:] > 1e-6) & (eye[2] < 0)
    places = eye[:2] - eye[2] * rays[..., :2] / np.where(hits, rays[..., 2:], 1)
    texels = np.where(hits, (places - origin) / texel - 0.5, -1e6).astype(np.float32)
    (width, height), zoom = camera.size, RAY_STEP_PX * SUBSAMPLES
    texels = cv2.resize(texels, None, fx=zoom, fy=zoom)[zoom:, zoom:][
        : SUBSAMPLES * height, : SUBSAMPLES * width
    ]
    image = cv2.remap(texture, texels, None, cv2.INTER_LINEAR, borderValue=BACKGROUND)
    image = cv2.GaussianBlur(image, (0, 0), max(SUBSAMPLES * blur_px, 0.01))
    image = cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)
    if noise:
        image += noise * np.random.default_rng(seed).standard_normal(image.shape, dtype=np.float32)
    return np.clip(image + 0.5, 0, 255).astype(np.uint8)


@lru_cache(maxsize=4)
def _rays(camera: Camera) -> Array:
    """Return the rays through the centres of square blocks of pixels, with one more block all around."""
    xs, ys = (RAY_STEP_PX * (np.arange(-1, side // RAY_STEP_PX + 2) + 0.5) - 0.5 for side in camera.size)
    return np.nan_to_num(camera.unproject(np.stack(np.meshgrid(xs, ys), axis=-1)))


@lru_cache(maxsize=8)
def _texture(board: Board, texels_per_m: float) -> tuple[Array, Array, float]:
    """Return the printed board, the place of its top left corner, and a texel's side in metres."""
    pattern = Pattern.of(board)
    low, high = pattern.bounds
    low, high = low - MARGIN * board.size, high + MARGIN * board.size
    texel = (high - low).max() / np.clip((high - low).max() * texels_per_m, *TEXTURE_PX)
    ink: Array = np.zeros(np.ceil((high - low) / texel).astype(int)[::-1], np.float32)
    for x, y, width, height in (pattern.rectangles - [*low, 0, 0]) / texel:
        cols, rows = np.arange(int(x), int(x + width) + 1), np.arange(int(y), int(y + height) + 1)
        ink[np.ix_(rows, cols)] += np.outer(_overlap(rows, y, height), _overlap(cols, x, width))
    for x, y, radius in (pattern.discs - [*low, 0]) / texel:
        cols, rows = (np.arange(int(at - radius) - 1, int(at + radius) + 2) for at in (x, y))
        ink[np.ix_(rows, cols)] += np.clip(
            radius + 0.5 - np.hypot(cols + 0.5 - x, rows[:, None] + 0.5 - y), 0, 1
        )
    return PAPER + (INK - PAPER) * ink, low, texel


def _overlap(texels: Indices, start: float, length: float) -> Array:
    return np.minimum(texels + 1, start + length) - np.maximum(texels, start)
