"""Saved result documents."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from handeye_ros.errors import InputError
from handeye_ros.estimation.result import Result
from handeye_ros.formats.saved.atomic import write_atomically
from handeye_ros.formats.saved.session import is_session, load_session
from handeye_ros.formats.text import log, read_document


def as_json(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def save_result(path: str | Path, result: Result) -> None:
    write_atomically(Path(path), as_json(result.as_dict()).encode())


def load_result(path: str | Path) -> Result:
    """Read a result document, or the calibration in a saved session."""
    path = Path(path)
    if is_session(path):
        session = load_session(path)
        if session.mount.state == "moved":
            log.warning(f"{path} was saved after the mount had moved. {session.mount.message}")
        return session.calibration
    document = read_document(path)
    try:
        return Result.from_dict(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
