"""Writing a file so that it is always whole: the old content or the new."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from pathlib import Path

from handeye_ros.errors import InputError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Put `data` at `path`, creating its folder. A kill or a full disk leaves the old file as it was."""
    try:
        target = Path(path).expanduser()
        if target.exists() and not target.is_file():
            # Renaming would replace a pipe or a device such as /dev/stdout.
            target.write_bytes(data)
        else:
            _replace(target.resolve(), data)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".handeye-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
    # The rename survives a power cut once the folder is synced, which not every file system offers.
    with contextlib.suppress(OSError):
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
