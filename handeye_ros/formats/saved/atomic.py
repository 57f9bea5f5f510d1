"""Writing a file so that it is always whole: the old content or the new."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from handeye_ros.errors import InputError

_DRAFT = ".handeye-{}.tmp"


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


def remove_drafts(path: str | os.PathLike[str]) -> None:
    """Remove the drafts that killed writers left beside `path`, unless a writer is at work there."""
    folder = Path(path).expanduser().resolve().parent
    with _locked(folder, alone=True) as handle, contextlib.suppress(OSError):
        if handle is not None:
            for draft in folder.glob(_DRAFT.format("[0-9a-f]" * 32)):
                draft.unlink()


@contextlib.contextmanager
def _locked(folder: Path, *, alone: bool) -> Iterator[int | None]:
    """Yield the folder's descriptor, or None if the lock is taken or the system has no such locks."""
    with contextlib.ExitStack() as stack:
        locked = None
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
            locked = handle
        yield locked


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    remove_drafts(target)
    draft = target.with_name(_DRAFT.format(uuid.uuid4().hex))
    with _locked(target.parent, alone=False) as folder:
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
        if folder is not None:
            with contextlib.suppress(OSError):
                os.fsync(folder)
