"""Calibration boards: their specs, their points and where their markers lie."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array, Indices

FORMS = {
    "chessboard": "chessboard:COLSxROWS:SQUARE",
    "charuco": "charuco:COLSxROWS:SQUARE:MARKER[:DICT]",
    "circles": "circles:COLSxROWS:PITCH",
    "acircles": "acircles:COLSxROWS:PITCH",
    "aprilgrid": "aprilgrid:COLSxROWS:TAG:GAP",
    "marker": "marker:SIZE[:DICT[:ID]]",
}
DICTIONARIES = (
    *(f"DICT_{bits}X{bits}_{size}" for bits in (4, 5, 6, 7) for size in (50, 100, 250, 1000)),
    "DICT_ARUCO_ORIGINAL",
    "DICT_ARUCO_MIP_36h12",
    *(f"DICT_APRILTAG_{family}" for family in ("36h11", "36h10", "25h9", "16h5")),
)
MAX_SIDE = 100  # points along one side; printed boards stay far below, and a typo must not fill the memory
UNIT_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])  # clockwise from the top left
_METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254}


@dataclass(frozen=True)
class Board:
    """A flat pattern. Seen from the front, x points right, y down and z into the board.

    `size` is the square, the pitch, or the side of a tag or single marker, in metres. `inset` is the side
    of a ChArUco marker or the gap between tags. An empty `dictionary` and a `first_id` of None are
    left for the detector to find. `legacy` is the ChArUco pattern whose top left square is white.
    """

    kind: str
    cols: int
    rows: int
    size: float
    inset: float = 0.0
    dictionary: str = ""
    first_id: int | None = None
    legacy: bool = False

    @classmethod
    def parse(cls, spec: str) -> Board:
        """Read a spec such as `charuco:7x5:30mm:22mm`."""
        kind, *fields = (field.strip() for field in str(spec).split(":"))
        kind = kind.lower()
        if kind not in FORMS:
            raise InputError(f"The board '{spec}' is of no known kind. Write {', '.join(FORMS.values())}.")
        try:
            return _parse_fields(kind, fields)
        except InputError as error:
            raise InputError(f"Cannot use the board '{spec}': {error}. Write {FORMS[kind]}.") from None

    def __str__(self) -> str:
        fields = [self.kind] if self.kind == "marker" else [self.kind, f"{self.cols}x{self.rows}"]
        fields += [f"{length * 1000:.7g}mm" for length in (self.size, self.inset) if length]
        fields += [self.dictionary] if self.dictionary else []
        fields += [] if self.first_id is None else [str(self.first_id)]
        return ":".join(fields + ["legacy"] * self.legacy)

    @property
    def has_markers(self) -> bool:
        return self.kind in ("charuco", "aprilgrid", "marker")

    @cached_property
    def points(self) -> Array:
        """The `(P, 3)` corners or circle centres in metres, row by row; a tag's four corners go together."""
        if self.kind == "charuco":
            flat = (grid(self.cols - 1, self.rows - 1) + 1) * self.size
        elif self.has_markers:
            flat = self.markers.reshape(-1, 2)
        elif self.kind == "acircles":
            col, row = grid(self.cols, self.rows).T
            flat = np.column_stack([2 * col + row % 2, row]) * self.size / 2
        else:
            flat = grid(self.cols, self.rows) * self.size
        return np.column_stack([flat, np.zeros(len(flat))])

    @cached_property
    def markers(self) -> Array:
        """The `(M, 4, 2)` outlines of the markers in order of id, each clockwise from its top left."""
        cells = grid(self.cols, self.rows)
        if self.kind == "charuco":
            white = cells[cells.sum(axis=1) % 2 != self.legacy]
            return (white[:, None] + 0.5) * self.size + (UNIT_SQUARE - 0.5) * self.inset
        if self.kind == "aprilgrid":  # ids start at the bottom left
            cells[:, 1] = self.rows - 1 - cells[:, 1]
            return cells[:, None] * (self.size + self.inset) + UNIT_SQUARE * self.size
        return (UNIT_SQUARE[None] - 0.5) * self.size if self.kind == "marker" else np.empty((0, 4, 2))

    @cached_property
    def turns(self) -> list[Indices]:
        """The order of the points after each turn about z that lays them on themselves, none first."""
        centred = (self.points - self.points.mean(axis=0)) @ [1, 1j, 0] / self.size
        index = {place: number for number, place in enumerate(np.round(centred, 3))}
        orders = [
            [index.get(place, -1) for place in np.round(centred * turn, 3)] for turn in (1, -1, 1j, -1j)
        ]
        return [np.array(order) for order in orders if min(order) >= 0]

    @cached_property
    def symmetries(self) -> list[Indices]:
        """The turns that an image cannot show: `corners[order]` is as good a detection as `corners`."""
        if self.has_markers:
            return [np.arange(len(self.points))]
        return [order for order in self.turns if self.kind != "chessboard" or self.keeps_colours(order)]

    def keeps_colours(self, order: Indices) -> bool:
        """Tell whether a turn of a chessboard lays dark squares on dark ones."""
        return bool(grid(self.cols, self.rows)[order[[0, 1, self.cols]]].min(axis=0).sum() % 2 == 0)


def grid(cols: int, rows: int) -> Indices:
    """Return the column and row of each place in a grid, row by row."""
    return np.column_stack(np.divmod(np.arange(cols * rows), cols)[::-1])


def smallest_dictionary(name: str, last_id: int) -> str:
    """Return the smallest dictionary that holds the ids up to `last_id` of one with 1000 codes."""
    size = next((size for size in (50, 100, 250) if last_id < size), 1000)
    return name.replace("_1000", f"_{size}")


def _parse_fields(kind: str, fields: list[str]) -> Board:
    counted, lengths = int(kind != "marker"), 2 if kind in ("charuco", "aprilgrid") else 1
    if len(fields) < counted + lengths:
        raise InputError("a field is missing")
    cols, rows = _parse_counts(fields[0], 1 if kind == "aprilgrid" else 2) if counted else (1, 1)
    size, inset = [*map(_parse_length, fields[counted : counted + lengths]), 0.0][:2]
    if kind == "charuco" and inset >= size:
        raise InputError("the marker must be smaller than the square")
    dictionary, first_id, legacy = "", None, False
    for field in fields[counted + lengths :]:
        if kind in ("chessboard", "circles", "acircles"):
            raise InputError(f"'{field}' is one field too many")
        if re.fullmatch(r"[0-9]{1,4}", field):
            first_id = int(field) if kind == "marker" else int(field) or None
        elif kind == "charuco" and field.lower() == "legacy":
            legacy = True
        else:
            dictionary = _parse_dictionary(field)
    board = Board(kind, cols, rows, size, inset, dictionary, first_id, legacy)
    if kind == "aprilgrid" and cols * rows == 1:
        raise InputError("one tag is a marker, as in marker:80mm")
    if np.linalg.matrix_rank(board.points - board.points[0]) < 2:
        raise InputError("its corners lie on one line")
    return board


def _parse_counts(field: str, least: int) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,9})[x×]([0-9]{1,9})", field.lower())
    if not match:
        raise InputError(f"'{field}' is not two counts, such as 7x5")
    cols, rows = int(match[1]), int(match[2])
    if min(cols, rows) < least or max(cols, rows) > MAX_SIDE:
        raise InputError(f"each count must be from {least} to {MAX_SIDE}")
    return cols, rows


def _parse_length(field: str) -> float:
    match = re.fullmatch(r"([0-9]{1,9}\.?[0-9]*|\.[0-9]+) ?(mm|cm|m|in)", field.lower())
    if not match or float(match[1]) == 0:
        raise InputError(f"'{field}' is not a length with a unit ({', '.join(_METRES)}), such as 25mm")
    return round(float(match[1]) * _METRES[match[2]], 12)


def _parse_dictionary(field: str) -> str:
    """Accept OpenCV's names with or without their prefixes, and AprilTag's such as `tag36h11`."""
    short = field.lower().removeprefix("tag")
    for name in DICTIONARIES:
        if name.lower() == short or (name.lower().endswith("_" + short) and not short.isdigit()):
            return name
    raise InputError(f"'{field}' is none of the dictionaries {', '.join(DICTIONARIES)}")
