"""One trajectory from any file."""

from __future__ import annotations

import os
from pathlib import Path

from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag import Bag
from handeye_ros.formats.bags.bag_files import Progress, is_bag
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.sources import Source
from handeye_ros.formats.tables.pose_file import read_pose_file
from handeye_ros.geometry import Trajectory


def read_trajectory(
    path: str | os.PathLike[str],
    source: str | None = None,
    *,
    quaternion: str | None = None,
    length_unit: str | None = None,
    angle_unit: str | None = None,
    time_unit: str | None = None,
    columns: str | None = None,
    times: str | os.PathLike[str] | None = None,
) -> Trajectory:
    """Read a pose file, or one `source` of a bag: a topic or `tf:PARENT:CHILD`.

    The keywords settle what a file leaves open, and override what it says; see docs/formats.md.
    Raises `HandEyeError` for a file that cannot be read. Whatever is left out or assumed is logged
    as a warning on the logger `handeye_ros`.
    """
    layout = Layout(
        quaternion=quaternion,
        length_unit=length_unit,
        angle_unit=angle_unit,
        time_unit=time_unit,
        columns=columns,
        times=None if times is None else os.fspath(times),
    )
    return read_stream(Path(path), None if source is None else Source.parse(source), layout)


def read_stream(
    path: Path, source: Source | None, layout: Layout, progress: Progress | None = None
) -> Trajectory:
    """Read one stream. A bag needs no `source` if it has only one."""
    if not is_bag(path):
        return read_pose_file(path, source, layout)
    bag = Bag(path, [source] if source else [], progress)
    sources = [source] if source else list(bag.candidates())
    if len(sources) != 1:
        raise InputError(
            f"{path} has {len(sources)} pose streams: {', '.join(map(str, sources)) or 'none'}. "
            f"Choose one with {layout.spell('source', 'SOURCE')}."
        )
    return bag.trajectory(sources[0], layout)
