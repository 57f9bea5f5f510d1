"""What a camera saw of a board, image by image."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array, Mask, Pose
from handeye_ros.geometry.trajectory import as_seconds
from handeye_ros.vision.boards import Board

if TYPE_CHECKING:
    from handeye_ros.vision.camera import Camera

_PER_VIEW = {"names": "", "reasons": "", "thumbnails": b""}


@dataclass(frozen=True, eq=False)
class Views:
    """The `(N, P, 2)` pixels of a board's points, NaN where unseen. Pixel centres are whole numbers.

    Every image has a row, with or without a board, so views without stamps pair with poses by row.
    `image_size` is width and height. `names`, `reasons` (why a view has no board) and `thumbnails`
    (JPEG of the whole image) have one entry per view, which may be empty.
    `sensor_T_frame` is set where `child` is not the optical frame, but one fixed to it.
    """

    stamps: Array | None
    corners: Array
    board: Board
    image_size: tuple[int, int]
    camera: Camera | None = None
    names: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    parent: str = ""
    child: str = ""
    sensor_T_frame: Pose | None = None
    thumbnails: tuple[bytes, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        corners, shape = np.asarray(self.corners, dtype=float), (len(self.board.points), 2)
        if corners.shape[1:] != shape:
            raise InputError(f"Corners of {self.board} need shape (N, {shape[0]}, 2); got {corners.shape}.")
        object.__setattr__(self, "corners", corners)
        if self.stamps is not None:
            object.__setattr__(self, "stamps", as_seconds(self.stamps).reshape(-1))
        for name, empty in _PER_VIEW.items():
            object.__setattr__(self, name, tuple(getattr(self, name)) or (empty,) * len(self))
        for name in ("stamps", *_PER_VIEW):
            values = getattr(self, name)
            if values is not None and len(values) != len(self):
                raise InputError(f"{len(self)} views need as many {name}; got {len(values)}.")

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, index: Any) -> Views:
        rows = np.atleast_1d(np.arange(len(self))[index])
        chosen: dict[str, Any] = {name: [getattr(self, name)[row] for row in rows] for name in _PER_VIEW}
        stamps = None if self.stamps is None else self.stamps[rows]
        return replace(self, stamps=stamps, corners=self.corners[rows], **chosen)

    @property
    def seen(self) -> Mask:
        """Which of the `(N, P)` points were found."""
        return np.isfinite(self.corners[..., 0] + self.corners[..., 1])

    @property
    def found(self) -> Mask:
        """Which views show the board."""
        return np.count_nonzero(self.seen, axis=1) > 0
