"""Saved sessions: a zip archive of one JSON document and the buffered poses as raw numbers."""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options, specs
from handeye_ros.estimation.result import Result, fits
from handeye_ros.formats.saved.atomic import write_atomically
from handeye_ros.formats.text import log
from handeye_ros.geometry import Array
from handeye_ros.geometry.arrays import norm
from handeye_ros.streaming.buffer.segment import Segment
from handeye_ros.streaming.session import Session
from handeye_ros.streaming.watch.acceptance import Mount

FORMAT_VERSION = 1
_DOCUMENT = "handeye_session.json"
_MAX_BYTES = 500_000_000  # unpacked; the longest buffer takes about a seventh of this
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, KeyError, TypeError, ValueError, OverflowError,
    RuntimeError,
)  # fmt: skip


class _NewerFormat(InputError):
    """The file is whole, so its backup is no substitute."""


def _sibling(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


def _head(file: Path) -> bytes | None:
    """Return the first bytes of a regular file. A pipe could not be read a second time."""
    if not os.path.isfile(file):
        return None
    try:
        with file.open("rb") as stream:
            return stream.read(64)
    except OSError:
        return None


def is_session(path: str | os.PathLike[str]) -> bool:
    """Whether `load_session` is the reader for this file, whole or damaged."""
    file, name = Path(os.path.expanduser(path)), _DOCUMENT.encode()
    if (head := _head(file)) is None:
        return False
    wrecked = b"PK".startswith(head[:2]) or 0 in head
    return name in head or (wrecked and name in (_head(_sibling(file, "bak")) or b""))


def save_session(path: str | os.PathLike[str], session: Session) -> None:
    """Write atomically. A calibration at `path` is kept as `.bak`, anything unreadable as `.unreadable`."""
    file, data = Path(path).expanduser(), _encode(session)
    if os.path.isfile(file) and (old := _read_bytes(file)):
        try:
            previous = _decode(old, file)
        except InputError:
            write_atomically(_sibling(file, "unreadable"), old)
        else:
            if _rank(previous) and (_rank(previous) == 2 or _backup_rank(file) < 2):
                write_atomically(_sibling(file, "bak"), old)
    write_atomically(file, data)


def load_session(path: str | os.PathLike[str]) -> Session:
    """Read a session. If the file is damaged, read its backup and warn."""
    file = Path(path).expanduser()
    data = _read_bytes(file)
    try:
        return _decode(data, file)
    except _NewerFormat:
        raise
    except InputError as error:
        backup = _sibling(file, "bak")
        try:
            session = _decode(_read_bytes(backup), backup)
        except InputError:
            raise error from None
        warning = f"{error} Using its backup, {backup}."
        log.warning(warning)
        return replace(session, warning=warning)


def _rank(session: Session) -> int:
    """Return 2 for an accepted calibration, 1 for another that fits, and 0 for none."""
    return 2 if session.accepted else int(fits(session.calibration))


def _backup_rank(file: Path) -> int:
    try:
        return _rank(_decode(_read_bytes(_sibling(file, "bak")), file))
    except InputError:
        return 0


def _read_bytes(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            data = stream.read(min(file.stat().st_size, _MAX_BYTES) + 1)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror or error}.") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"{file} is larger than any session: over {_MAX_BYTES / 1e6:.0f} MB.")
    return data


def _encode(session: Session) -> bytes:
    document = {
        "format_version": FORMAT_VERSION,
        "options": asdict(session.options),
        "result": session.result and session.result.as_dict(),
        "accepted": session.accepted and session.accepted.as_dict(),
        "mount": asdict(session.mount),
        "frames": dict(zip(("hand", "eye"), session.frames, strict=True)),
        "stationary": session.stationary,
        "segments": [{"offset_s": segment.offset_s, "lag_s": segment.lag_s} for segment in session.segments],
    }
    arrays = {"samples": session.samples}
    for index, segment in enumerate(session.segments):
        arrays.update({f"hand_{index}": segment.hand, f"eye_{index}": segment.eye})
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(_DOCUMENT, json.dumps(document, indent=2, allow_nan=False))
        for name, rows in arrays.items():
            archive.writestr(f"{name}.f64", rows.astype("<f8").tobytes())
    return data.getvalue()


def _decode(data: bytes, file: Path) -> Session:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_BYTES / 1e6:.0f} MB")
            document = json.loads(archive.read(_DOCUMENT))
            if document["format_version"] != FORMAT_VERSION:
                raise _NewerFormat(
                    f"{file} is a session of format_version {document['format_version']!r}; "
                    f"this release reads version {FORMAT_VERSION}."
                )
            return _read_session(document, archive)
    except _NewerFormat:
        raise
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{file} is damaged or is not a saved session: {cause}.") from None


def _read_poses(archive: zipfile.ZipFile, name: str, shape: tuple[int, ...]) -> Array:
    rows = np.frombuffer(archive.read(f"{name}.f64"), "<f8").astype(float).reshape(-1, *shape)
    if not (np.abs(rows) < 1e13).all() or (np.abs(norm(rows[..., -4:]) - 1) > 1e-6).any():
        raise ValueError(f"{name} holds something other than poses")
    if shape == (8,) and (not len(rows) or (np.diff(rows[:, 0]) < 0).any()):
        raise ValueError(f"the stamps of {name} are missing or out of order")
    return rows


def _seconds(value: Any) -> float | None:
    if value is not None and not abs(value) < 1e13:
        raise ValueError(f"{value} is not a clock offset")
    return None if value is None else float(value)


def _read_session(document: dict[str, Any], archive: zipfile.ZipFile) -> Session:
    result, accepted = (
        Result.from_dict(entry) if entry else None for entry in (document["result"], document["accepted"])
    )
    if accepted and (accepted.transform is None or accepted.covariance is None):
        raise ValueError("the accepted result has no transform or covariance")
    hand, eye = (
        (str(parent), str(child)) for parent, child in (document["frames"][name] for name in ("hand", "eye"))
    )
    segments = tuple(
        Segment(
            _read_poses(archive, f"hand_{index}", (8,)), _read_poses(archive, f"eye_{index}", (8,)),
            _seconds(entry["offset_s"]), _seconds(entry["lag_s"]),
        )
        for index, entry in enumerate(document["segments"])
    )  # fmt: skip
    mount = document["mount"]
    return Session(
        # Later releases may add options without a new format version.
        options=Options(
            **{name: value for name, value in dict(document["options"]).items() if name in specs(Options)}
        ),
        result=result,
        accepted=accepted,
        frames=(hand, eye),
        segments=segments,
        samples=_read_poses(archive, "samples", (2, 7)),
        stationary=bool(document["stationary"]),
        mount=Mount(
            str(mount["state"]), str(mount["message"]), float(mount["shift_m"]), float(mount["shift_deg"])
        )
        if accepted
        else Mount(),
    )
