"""Finding a board in one image after another, or in a whole set of them."""

from __future__ import annotations

import os
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array
from handeye_ros.vision import opencv
from handeye_ros.vision.boards import Board
from handeye_ros.vision.images import Image, as_grey, thumbnail
from handeye_ros.vision.views import Views

if TYPE_CHECKING:
    from handeye_ros.vision.camera import Camera

MAX_THREADS = 4  # each holds an image and its pyramid, and Python's lock leaves little to gain from more
MAX_THUMBNAILS = 200  # more than anyone looks through; a longer recording keeps evenly spaced ones
EXAMINED_IMAGES = 4  # searched for every kind of board when the given one is in none
_NO_BOARD = "no board found"


def _detectors() -> ModuleType:
    opencv.load()
    return import_module("handeye_ros.vision.detectors.search")


class Detector:
    """Finds a board in a stream of images. The first detection fixes in `board` what the spec left open."""

    def __init__(self, board: Board | str) -> None:
        _detectors()
        self.board = Board.parse(board) if isinstance(board, str) else board
        self._settled = False

    def detect(self, grey: Image) -> Array | None:
        """Return the `(P, 2)` pixels of the board's points, NaN where unseen, or None without the board."""
        boards = _detectors().search(grey, self.board)[0]
        if not self._settled and len(likeliest := _most_complete(boards)) == 1:
            self.board, self._settled = likeliest[0], True
        return boards.get(self.board) if self._settled else None

    def reason(self, grey: Image) -> str:
        """Say what an image without the board shows instead. This takes several times as long as `detect`."""
        boards = _most_complete(_detectors().search(grey, self.board)[0])
        if len(boards) > 1 and not self._settled:
            return f"it could be {' or '.join(map(str, boards))}; name one in full, or show more of the board"
        return _instead(_detectors().describe(grey))


def _most_complete(boards: dict[Board, Array]) -> list[Board]:
    counts = {board: np.isfinite(corners).sum() for board, corners in boards.items()}
    return [board for board, count in counts.items() if count == max(counts.values())]


def _instead(patterns: list[str]) -> str:
    return f"found {' and '.join(patterns)} instead" if patterns else _NO_BOARD


@dataclass
class _Row:
    """What is kept of one image."""

    name: str
    stamp: float | None
    size: tuple[int, int] | None = None  # None if it could not be read
    boards: dict[Board, Array] = field(default_factory=dict)
    reason: str = ""
    thumbnail: bytes = b""


def detect_views(
    images: Iterable[Any],
    board: Board | str,
    *,
    camera: Camera | None = None,
    parent: str = "",
    child: str = "",
    progress: Callable[[int], object] | None = None,
) -> Views:
    """Find the board in paths, messages or arrays, each of which may come as `(stamp, image)`.

    Only a few images are in memory at once. One that is damaged, of another size or without the board
    keeps its row, with the reason. `progress` is told the count of images done.
    """
    _detectors()
    board = Board.parse(board) if isinstance(board, str) else board
    rows: list[_Row] = []
    examples: list[Image] = []
    stride = 1
    for number, (row, grey) in enumerate(_examine_all(images, board)):
        rows.append(row)
        if number >= stride * MAX_THUMBNAILS:
            stride *= 2
            for dropped in rows[stride // 2 :: stride]:
                dropped.thumbnail = b""
        if number % stride:
            row.thumbnail = b""
        if grey is not None and not row.boards and number & (number + 1) == 0:  # images 1, 2, 4, 8 and so on
            examples = [*examples, grey][-EXAMINED_IMAGES:]
        if progress:
            progress(len(rows))
    if not any(row.boards for row in rows):
        raise InputError(_why_none(rows, examples, board))
    size = Counter(row.size for row in rows if row.boards).most_common(1)[0][0]
    assert size is not None
    board = _most_seen([row for row in rows if row.size == size])
    corners = np.full((len(rows), len(board.points), 2), np.nan)
    for number, row in enumerate(rows):
        if row.size and row.size != size:
            row.reason = "its size is {} x {}, not {} x {} like the others".format(*row.size, *size)
        elif board in row.boards:
            corners[number], row.reason = row.boards[board], ""
        elif row.boards:
            row.reason = _instead([str(next(iter(row.boards)))])
    stamps = [row.stamp for row in rows]
    return Views(
        None if None in stamps else np.array(stamps),
        corners,
        board,
        size,
        camera,
        names=tuple(row.name for row in rows),
        reasons=tuple(row.reason for row in rows),
        parent=parent,
        child=child,
        thumbnails=tuple(row.thumbnail for row in rows),
    )


def _examine_all(images: Iterable[Any], board: Board) -> Iterator[tuple[_Row, Image | None]]:
    threads = min(os.cpu_count() or 1, MAX_THREADS)
    waiting: deque[Future[tuple[_Row, Image | None]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for number, image in enumerate(images):
            waiting.append(pool.submit(_examine, number, image, board))
            if len(waiting) > 2 * threads:  # one at work and one waiting, for each
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _examine(number: int, image: Any, board: Board) -> tuple[_Row, Image | None]:
    stamp, image = image if isinstance(image, tuple) else (None, image)
    if stamp is None and hasattr(image, "header"):
        stamp = image.header.stamp.sec + image.header.stamp.nanosec * 1e-9
    name = Path(image).name if isinstance(image, (str, os.PathLike)) else f"image {number + 1}"
    try:
        grey = as_grey(image)
    except InputError as error:
        return _Row(name, stamp, reason=str(error)[0].lower() + str(error)[1:].rstrip(".")), None
    boards, words = _detectors().search(grey, board)
    reason = _instead([words] if words else [])
    return _Row(name, stamp, (grey.shape[1], grey.shape[0]), boards, reason, thumbnail(grey)), grey


def _most_seen(rows: list[_Row]) -> Board:
    """Return the board with the most points in all. Among markers seen equally often, it is the largest."""
    totals: dict[Board, Array] = {}
    for row in rows:
        for board, corners in row.boards.items():
            seen = corners[np.isfinite(corners[:, 0])]
            totals[board] = totals.get(board, 0) + np.array([len(seen), seen.std(axis=0).sum()])
    return max(totals, key=lambda board: tuple(totals[board]))


def _why_none(rows: list[_Row], examples: list[Image], board: Board) -> str:
    if not rows:
        return "There are no images."
    unread = [row for row in rows if row.size is None]
    if len(unread) == len(rows):
        return f"None of the {len(rows)} images can be read. {unread[0].name}: {unread[0].reason}."
    reasons = Counter(row.reason for row in rows if row.size and row.reason != _NO_BOARD)
    others: list[str] = max(map(_detectors().describe, examples), key=len, default=[])
    instead = reasons.most_common(1)[0][0] if reasons and len(others) < 2 else _instead(others)
    start = f"The board {board} is in none of the {len(rows)} images"
    if instead == _NO_BOARD:
        return (
            f"{start}, and no other pattern was found. It must be sharp, evenly lit and large in the image."
        )
    counts = f"({board.cols}x{board.rows}|{board.rows}x{board.cols})"
    if re.search(rf"\b{counts} {'inner' if board.kind == 'charuco' else 'squares'}", instead):
        return f"{start}: {instead}. Count a chessboard's inner corners, but a ChArUco board's squares."
    return f"{start}: {instead}."
