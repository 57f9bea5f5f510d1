"""Saved result documents."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from handeye_ros.errors import InputError
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.formats.saved.atomic import write_atomically
from handeye_ros.formats.saved.session import is_session, load_session
from handeye_ros.formats.text import log, read_document


def as_json(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def save_result(path: str | Path, result: Result | RigResult) -> None:
    write_atomically(Path(path), as_json(result.as_dict()).encode())


def is_result(path: Path) -> bool:
    """Whether the file starts as the documents that `save_result` writes."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.match(rb'\s*{\s*"format_version": *\d+,\s*"status"', file.read(100)))


def load_result(path: str | Path) -> Result | RigResult:
    """Read a result document, or the calibration in a saved session."""
    path = Path(path)
    saved = load_session(path).calibration if is_session(path) else _from_document(path)
    for result in saved.sensors if isinstance(saved, RigResult) else [saved]:
        if result.mount_moved:
            which = f" of {result.child}" if result is not saved else ""
            log.warning(f"{path} was saved after the mount{which} had moved. {result.mount_moved}")
    return saved


def _from_document(path: Path) -> Result | RigResult:
    document = read_document(path)
    is_rig = isinstance(document, dict) and "sensors" in document
    try:
        return RigResult.from_dict(document) if is_rig else Result.from_dict(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
