"""Saved sessions: zip archives, written so that a kill or a power cut loses no calibration."""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.result import fits
from handeye_ros.formats.saved.atomic import write_atomically
from handeye_ros.formats.saved.session_archive import VERSIONS, decode, encode
from handeye_ros.formats.text import log
from handeye_ros.streaming import RigSession, Session

_DOCUMENT = "handeye_session.json"
_MAX_BYTES = 500_000_000  # unpacked; the longest buffer of two streams takes up to half of this
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    KeyError,
    TypeError,
    ValueError,
    OverflowError,
    RuntimeError,
)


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


def save_session(path: str | os.PathLike[str], session: Session | RigSession) -> None:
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


def load_session(path: str | os.PathLike[str]) -> Session | RigSession:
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


def _rank(session: Session | RigSession) -> int:
    """Return 2 for an accepted calibration, 1 for another that fits, and 0 for none."""
    eyes = session.eyes if isinstance(session, RigSession) else [session]
    return max(2 if eye.accepted else int(fits(eye.calibration)) for eye in eyes)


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


def _encode(session: Session | RigSession) -> bytes:
    (document, arrays), data = encode(session), io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(_DOCUMENT, json.dumps(document, indent=2, allow_nan=False))
        for name, rows in arrays.items():
            archive.writestr(f"{name}.f64", rows.astype("<f8").tobytes())
    if data.tell() > _MAX_BYTES:
        raise InputError(f"A session holds at most {_MAX_BYTES / 1e6:.0f} MB. Lower buffer.length_s.")
    return data.getvalue()


def _decode(data: bytes, file: Path) -> Session | RigSession:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_BYTES / 1e6:.0f} MB")
            document = json.loads(archive.read(_DOCUMENT))
            if document["format_version"] not in VERSIONS:
                raise _NewerFormat(
                    f"{file} is a session of format_version {document['format_version']!r}; "
                    f"this release reads up to version {VERSIONS[-1]}."
                )
            return decode(
                document, lambda name: np.frombuffer(archive.read(f"{name}.f64"), "<f8").astype(float)
            )
    except _NewerFormat:
        raise
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{file} is damaged or is not a saved session: {cause}.") from None
