"""One stream from any input: a table, arrays, one file per pose, or a bag."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from handeye_ros.errors import InputError
from handeye_ros.formats.arrays import columns as arrays
from handeye_ros.formats.arrays.loading import load_fields, load_loose
from handeye_ros.formats.bags.bag import Bag
from handeye_ros.formats.bags.bag_files import Progress, is_bag
from handeye_ros.formats.layout import Layout, Stream
from handeye_ros.formats.sources import Source
from handeye_ros.formats.tables.columns.choice import pose_sources
from handeye_ros.formats.tables.columns.finding import find_columns
from handeye_ros.formats.tables.columns.header import read_header
from handeye_ros.formats.tables.columns.shapes import with_matrices_joined
from handeye_ros.formats.tables.lines import read_table
from handeye_ros.formats.tables.streams import as_stream
from handeye_ros.formats.tables.table import Table


def read_trajectory(
    path: str | os.PathLike[str],
    source: str | None = None,
    *,
    kind: str | None = None,
    quaternion: str | None = None,
    angles: str | None = None,
    mirror: str | None = None,
    invert: bool = False,
    length_unit: str | None = None,
    angle_unit: str | None = None,
    gyro_unit: str | None = None,
    accel_unit: str | None = None,
    time_unit: str | None = None,
    columns: str | None = None,
    times: str | os.PathLike[str] | None = None,
) -> Stream:
    """Read a file, a folder or glob with one file per pose, or one `source` of a bag.

    Poses give a `Trajectory`. An IMU's readings and positions give streams of their own, which `calibrate`
    takes too. `source` is a topic, `tf:PARENT:CHILD`, or a part of a name in the file. The keywords settle
    what a file leaves open, and override what it says; see docs/formats.md.
    Raises `HandEyeError` for a file that cannot be read. Whatever is left out or assumed is logged
    as a warning on the logger `handeye_ros`.
    """
    layout = Layout(
        kind=kind,
        quaternion=quaternion,
        angles=angles,
        mirror=mirror,
        invert=invert,
        columns=columns,
        length_unit=length_unit,
        angle_unit=angle_unit,
        gyro_unit=gyro_unit,
        accel_unit=accel_unit,
        time_unit=time_unit,
        times=None if times is None else os.fspath(times),
    )
    return read_stream(Path(path), None if source is None else Source.parse(source), layout)


def read_stream(
    path: Path, source: Source | None, layout: Layout, progress: Progress | None = None
) -> Stream:
    """Read one stream. A bag needs no `source` if it has only one."""
    if not is_bag(path):
        return read_file(path, source, layout)[0]
    bag = Bag(path, [source] if source else [], progress)
    stream = bag.stream(source or only_source(bag, layout), layout)
    assert isinstance(stream, Stream)  # images are refused without a board
    return stream


def only_source(bag: Bag, layout: Layout, kind: str = "") -> Source:
    """Return a bag's one stream of poses, or of another kind if that is asked for or there are no poses."""
    kind = kind or layout.kind or ""
    sources = list(bag.candidates(kind or "poses") or ([] if kind else bag.candidates("imu", "positions")))
    if len(sources) != 1:
        raise InputError(
            f"{bag.path} has {len(sources)} {kind or 'pose'} streams: "
            f"{', '.join(map(str, sources)) or 'none'}. Choose one with {layout.spell('source', 'SOURCE')}."
        )
    return sources[0]


def read_file(path: Path, source: Source | None, layout: Layout) -> tuple[Stream, Sequence[int] | None]:
    """Read anything but a bag. Also return each sample's number, where file names or keys give one."""
    part = str(source) if source and not source.is_tf else ""
    if (fields := load_fields(path, part)) is None:
        try:
            return as_stream(*find_columns(_read_rows(path, layout), layout, part), source, layout)[0], None
        except InputError:
            if not (fields := load_loose(path)):
                raise
    table, columns, numbers = arrays.as_table(path, fields, layout, part)
    stream, lines = as_stream(table, columns, source, layout)
    return stream, None if isinstance(numbers, range) else lines.tolist()


def _read_rows(path: Path, layout: Layout) -> Table:
    table = read_table(path)
    return table if layout.columns or layout.kind == "positions" else with_matrices_joined(table)


def stream_names(path: Path, layout: Layout) -> list[str]:
    """List the poses that anything but a bag holds side by side. The list is empty if there is but one."""
    names: list[str] = []
    if (fields := load_fields(path)) is not None:
        names = arrays.stream_names(fields)
    elif path.is_file():
        with suppress(InputError):  # reading it will give the cause
            table = read_table(path)
            header = None if layout.columns else read_header(table, layout)
            names = pose_sources(header[1]) if header else []
            names = names if len(names) > 1 else table.tags()
        names = names if len(names) > 1 else arrays.stream_names(load_loose(path))
    return names if len(names) > 1 and all(names) else []
