"""What a detector is given and what it gives back."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.vision.boards import Board
from handeye_ros.vision.images import Image

COARSEST_PX = 500  # longer side of the first level searched; near, blurred and noisy boards are found there
FINEST_PIXELS = 8_000_000  # a board that shows only in a larger level is too small in the image to be useful
ENLARGED_PIXELS = 500_000  # a smaller image is also searched at twice its size, for its smallest squares
MIN_RELIEF = 5  # grey levels from the local mean, above the noise of a plain surface
MIN_RELIEF_SHARE = 0.1  # of the local mean, where that is less: shade has less contrast and less noise
_MEANS = np.arange(256)
_DARK_BELOW = (_MEANS - np.minimum(MIN_RELIEF_SHARE * _MEANS, MIN_RELIEF)).astype(np.uint8)


class Level(NamedTuple):
    """An image with its contrast stretched. Its pixel coordinates times `scale` are the full image's."""

    image: Image
    scale: float


class Finding(NamedTuple):
    """A pattern in words, with its count of `points`. If it is the board, also its `(P, 2)` corners."""

    words: str
    points: int
    board: Board | None = None
    corners: Array | None = None

    @classmethod
    def of_board(cls, board: Board, corners: Array) -> Finding:
        return cls(str(board), int(np.isfinite(corners[:, 0]).sum()), board, corners)


def darker(image: Image, window_px: int) -> Image:
    """Return a mask of the pixels that are darker than the window about them."""
    return cv2.compare(image, cv2.LUT(cv2.blur(image, (window_px, window_px)), _DARK_BELOW), cv2.CMP_LT)


def pyramid(grey: Image) -> Iterator[Level]:
    """Yield the levels to search, the coarsest first."""
    levels = [Level(grey, 1.0)]
    while max(levels[0].image.shape) > COARSEST_PX:
        levels.insert(0, Level(cv2.pyrDown(levels[0].image), 2 * levels[0].scale))
    for image, scale in levels:
        if image.size <= FINEST_PIXELS:
            stretched = cv2.normalize(image, None, 0, 255, cv2.NORM_MINMAX)  # type: ignore[call-overload]
            yield Level(stretched, scale)
    if grey.size <= ENLARGED_PIXELS:
        yield Level(cv2.pyrUp(stretched), 0.5)
