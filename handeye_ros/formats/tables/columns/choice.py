"""Which of the named columns make up one stream."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from handeye_ros.errors import InputError
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.tables.columns.header import EXTRAS, FRAMES
from handeye_ros.formats.tables.columns.names import (
    OF_WEEK,
    Name,
    read_inertial,
    stream_of,
    words_of,
)
from handeye_ros.formats.tables.columns.roles import ANGLES, POSITION, QUATERNION
from handeye_ros.formats.tables.columns.shapes import (
    ROTATION,
)
from handeye_ros.formats.text import log

MATRIX = tuple(ROTATION.split())
RPY = ("roll", "pitch", "yaw")
ROTVEC = ("rotvec_x", "rotvec_y", "rotvec_z")
IMU = tuple(f"{sensor}_{axis}" for sensor in ("gyro", "accel") for axis in "xyz")
GEODETIC = ("latitude", "longitude", "height")
COVARIANCE = tuple(f"covariance_{entry}" for entry in range(9))

_ROTATIONS = (QUATERNION, MATRIX, RPY, ROTVEC, ANGLES)  # the first that a table has is taken
_MEASURED: dict[str, list[tuple[str, ...]]] = {
    "poses": [(*POSITION, *rotation) for rotation in _ROTATIONS],
    "imu": [IMU],
    "positions": [GEODETIC, POSITION],
}


@dataclass(frozen=True)
class Columns:
    """`roles` are the measured numbers'. `index` has the column of each, and of the stamp and frames."""

    kind: str
    roles: tuple[str, ...]
    index: dict[str, int]
    names: Sequence[Name]

    def __getitem__(self, role: str) -> Name:
        return self.names[self.index[role]]


def pose_streams(names: Sequence[Name]) -> list[str]:
    """Return the streams that have a whole pose."""
    streams = dict.fromkeys(name.stream for name in names if name.role == "x")
    return [stream for stream in streams if _measured((n for n in names if n.stream == stream), "poses")]


def pose_sources(names: Sequence[Name]) -> list[str]:
    """Return a source that picks each pose. One without a name of its own goes by that of its position."""
    plain = (name.text.removesuffix(" x") for name in names if (name.stream, name.role) == ("", "x"))
    return [stream or next(plain) for stream in pose_streams(names)]


def _measured(names: Iterable[Name], kind: str) -> tuple[str, ...]:
    roles = {name.role for name in names}
    return next((wanted for wanted in _MEASURED[kind] if roles.issuperset(wanted)), ())


def matching(names: Sequence[Name], source: str) -> list[list[int]]:
    """Return ever wider choices: the stream so named, these words, this text, and streams with this text."""
    part, measured = " ".join(words_of(source)), [(i, n) for i, n in enumerate(names) if n.role not in EXTRAS]
    containing = [i for i, name in measured if source.lower() in name.text.lower()]
    streams = {names[i].stream for i in containing if names[i].role}
    return [
        [i for i, name in measured if name.stream in (part, stream_of(source) or part)],
        [i for i, name in measured if f" {part} " in f" {' '.join(words_of(name.text))} "],
        containing,
        [i for i, name in measured if name.stream in streams],
    ]


def resolve(names: Sequence[Name], where: str, layout: Layout, source: str = "") -> Columns:
    """Find the one stream among named columns."""
    inertial = [read_inertial(name.text) for name in names]
    for kind in [layout.kind] if layout.kind else _MEASURED:
        read = [i if i.role else n for i, n in zip(inertial, names, strict=True)] if kind == "imu" else names
        for chosen in matching(read, source) if source else [list(range(len(read)))]:
            if _measured((read[i] for i in chosen), kind):
                chosen = _one_stream(read, chosen, where, layout) if kind == "poses" else chosen
                return _columns(kind, read, chosen, where, layout, source)
    roles = {name.role for name in names if source.lower() in name.text.lower()}
    roles |= {name.role for name in inertial}
    shapes = _MEASURED[layout.kind] if layout.kind else [*_MEASURED["poses"], IMU, GEODETIC]
    shape = max(shapes, key=lambda shape: len(roles.intersection(shape)))
    missing = [role for role in shape if role not in roles]
    among = f" has {source!r} in its name" if source else ""
    has_room = layout.columns or sum(name.role not in EXTRAS for name in names) >= len(shape[:6])
    way_out = layout.name_the_columns() if has_room else "Export the file again with that included."
    raise InputError(f"{where}: no column for {', '.join(missing)}{among}. {way_out}")


def _one_stream(names: Sequence[Name], chosen: list[int], where: str, layout: Layout) -> list[int]:
    """Keep the columns of the stream that is named most plainly, if the names tell streams apart."""
    streams = pose_streams([names[i] for i in chosen])
    ranks = {s: (min(n.rank for n in names if (n.stream, n.role) == (s, "x")), bool(s)) for s in streams}
    best = [stream for stream in streams if ranks[stream] == min(ranks.values())]
    listing, pick = ", ".join(map(repr, filter(None, streams))), layout.spell("source", "NAME")
    if len(best) > 1:
        raise InputError(f"{where} has several poses: {listing}. Pick one by a part of its name with {pick}.")
    if len(streams) > 1:
        log.warning(
            f"{where}: {best[0] or 'the plain pose'!r} was read. To choose among {listing}, give {pick}."
        )
    return [i for i in chosen if names[i].stream == best[0]] if best else chosen


def _columns(
    kind: str, names: Sequence[Name], chosen: list[int], where: str, layout: Layout, source: str
) -> Columns:
    roles = _measured((names[i] for i in chosen), kind)
    index: dict[str, int] = {}
    for role in (*reversed(roles), *(FRAMES if layout.times else EXTRAS)):
        found = [i for i in (chosen if role in roles else range(len(names))) if names[i].role == role]
        own = names[index[roles[-1]]].stream if index else ""
        if role in EXTRAS:
            found = (
                [i for i in found if own and own in names[i].stream]
                or [i for i in found if source.lower() in names[i].text.lower()]
                or found
            )
        elif index:  # the position in a vector goes with that vector's rotation, and with no other
            whole = {name.text for name in names if name.role in ("qx", "m00", "rx")}
            found = (
                [i for i in found if names[i].text == names[index[roles[-1]]].text]
                or [i for i in found if names[i].text not in whole]
                or found
            )
        if not found:
            continue
        best, *rivals = [i for i in found if names[i].rank == min(names[j].rank for j in found)]
        # Within one stream, a name comes again only for the markers that follow it.
        if rivals := [i for i in rivals if not (own and names[i] == names[best])]:
            raise InputError(
                f"{where}: both {names[best].text!r} and {names[rivals[0]].text!r} could be {role}. "
                f"Pick by a part of the names with {layout.spell('source', 'PART')}, "
                f"or use {layout.spell('columns', 'NAMES')}."
            )
        index[role] = best
    if "t" not in index and "date" in index:
        index["t"] = index.pop("date")
    if "nanoseconds" in index and ("t" not in index or names[index["t"]].unit != "s"):
        index["t"] = index.pop("nanoseconds")
    if "t" not in index or not OF_WEEK.search(" ".join(words_of(names[index["t"]].text))):
        index.pop("week", None)
    if roles[3:] == QUATERNION and layout.quaternion:
        in_file = sorted(index[role] for role in QUATERNION)
        index.update({f"q{axis}": i for axis, i in zip(layout.quaternion, in_file, strict=True)})
    if kind == "positions":
        quality = {role: i for i, name in enumerate(names) if (role := _quality(name.text))}
        roles, index = (*roles, *quality), index | quality
    return Columns(kind, roles, index, names)


def _quality(text: str) -> str:
    """Return the role of a column that holds the status of a `NavSatFix`, or an entry of its covariance."""
    if entry := re.search(r"position_covariance\W?_?([0-8])\W?$", text):
        return COVARIANCE[int(entry[1])]
    return "status" * bool(re.search(r"status\W*status$", text))
