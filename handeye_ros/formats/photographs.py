"""A folder or glob of photographs, and the stamps that go with them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.folders import is_many, list_files
from handeye_ros.formats.layout import NO_TIMES, Layout
from handeye_ros.formats.tables.cells import is_number
from handeye_ros.formats.tables.stamps import as_seconds, read_times
from handeye_ros.geometry import Array
from handeye_ros.vision.images import IMAGE_SUFFIXES

_UNIX_DIGITS = 10  # before the point, in seconds


def list_photographs(path: Path) -> list[Path]:
    """Return the images of a folder or a glob, in natural order. Anything else has none."""
    return list_files(path, IMAGE_SUFFIXES) if is_many(path) else []


def photograph_stamps(files: Sequence[Path], path: Path, layout: Layout) -> Array | None:
    """Take the stamps from the file that `layout` names, or from names that are Unix times, as in EuRoC."""
    layout.check("images", path, also=("times", "time_unit"))
    if layout.times == NO_TIMES:
        return None
    if layout.times:
        stamps = read_times(Path(layout.times), layout)
        if len(stamps) != len(files):
            raise InputError(f"{layout.times} has {len(stamps)} stamps, but {path} has {len(files)} images.")
        return stamps
    stems = [file.stem for file in files]
    if all(is_number(s) and (layout.time_unit or len(s.split(".")[0]) >= _UNIX_DIGITS) for s in stems):
        with suppress(InputError):  # a date, such as 20260304153000
            return np.asarray(as_seconds([stem.replace(",", ".") for stem in stems], "", path, layout))
    return None
