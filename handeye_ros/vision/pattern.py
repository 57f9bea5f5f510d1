"""The black shapes of a board, for printing and rendering."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array
from handeye_ros.vision import opencv
from handeye_ros.vision.boards import Board, grid, smallest_dictionary

# Radius over the pitch. Neighbours are a pitch apart, or 0.71 of one in an asymmetric grid.
_RADIUS = {"circles": 0.25, "acircles": 0.2}
_TAG_BORDER = 2  # bits around each code of an AprilGrid, as Kalibr prints it


@dataclass(frozen=True, eq=False)
class Pattern:
    """Rows of x, y, width and height for `rectangles`, and of x, y and radius for `discs`, in metres.

    The shapes do not overlap. `board` names the dictionary that was used.
    """

    board: Board
    rectangles: Array
    discs: Array

    @classmethod
    def of(cls, board: Board) -> Pattern:
        rectangles: Array = np.empty((0, 4))
        discs: Array = np.empty((0, 3))
        if board.kind == "chessboard":
            cells = grid(board.cols + 1, board.rows + 1)
            rectangles = _squares((cells[cells.sum(axis=1) % 2 == 0] - 1) * board.size, board.size)
        elif board.kind == "charuco":
            cells = grid(board.cols, board.rows)
            rectangles = _squares(cells[cells.sum(axis=1) % 2 == board.legacy] * board.size, board.size)
        elif board.kind == "aprilgrid":
            crossings = grid(board.cols + 1, board.rows + 1) * (board.size + board.inset)
            rectangles = _squares(crossings - board.inset, board.inset)
        elif board.kind in _RADIUS:
            discs = board.points + np.array([0, 0, _RADIUS[board.kind] * board.size])
        if board.has_markers:
            board = _with_dictionary(board)
            rectangles = np.vstack([rectangles, *_marker_bits(board)])
        return cls(board, rectangles, discs)

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The top left and the bottom right of all shapes."""
        corners, centres, radii = self.rectangles[:, :2], self.discs[:, :2], self.discs[:, 2:]
        extremes = np.vstack([corners, corners + self.rectangles[:, 2:], centres - radii, centres + radii])
        return extremes.min(axis=0), extremes.max(axis=0)


def _squares(corners: Array, side: float) -> Array:
    return np.column_stack([corners, np.full((len(corners), 2), side)])


def _with_dictionary(board: Board) -> Board:
    last_id = (board.first_id or 0) + len(board.markers) - 1
    usual = (
        smallest_dictionary("DICT_5X5_1000", last_id) if board.kind == "charuco" else "DICT_APRILTAG_36h11"
    )
    name = board.dictionary or usual
    if last_id >= len(opencv.marker_codes(name)):
        raise InputError(
            f"{board} needs ids up to {last_id}, but {name} ends at {len(opencv.marker_codes(name)) - 1}."
        )
    return replace(
        board, dictionary=name, first_id=(board.first_id or 0) if board.kind == "marker" else board.first_id
    )


def _marker_bits(board: Board) -> list[Array]:
    codes, border = opencv.marker_codes(board.dictionary), _TAG_BORDER if board.kind == "aprilgrid" else 1
    squares = []
    for number, outline in enumerate(board.markers, board.first_id or 0):
        white = np.pad(codes[number], border)
        bit = (outline[1, 0] - outline[0, 0]) / len(white)
        squares.append(_squares(outline[0] + np.argwhere(~white)[:, ::-1] * bit, bit))
    return squares
