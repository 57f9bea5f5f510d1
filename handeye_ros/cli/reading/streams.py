"""Reads the chosen streams, whatever their kind, and pairs those that have no stamps."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from os.path import commonpath
from pathlib import Path
from typing import Any, NamedTuple

from handeye_ros.cli.console import progress, reading, tell
from handeye_ros.cli.reading.stream_choice import Choice, choose_in_bag
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.formats.arrays.loading import POSE_SUFFIXES
from handeye_ros.formats.bags.bag import Bag
from handeye_ros.formats.bags.bag_files import is_bag
from handeye_ros.formats.bags.frames import in_frame, refuse_circle
from handeye_ros.formats.folders import file_numbers, is_many, list_files, numbering
from handeye_ros.formats.layout import NO_TIMES, Layout
from handeye_ros.formats.pairing import Series, paired_rows, take_rows
from handeye_ros.formats.photographs import list_photographs, photograph_stamps
from handeye_ros.formats.reading import only_source, read_file
from handeye_ros.formats.saved.camera import read_camera
from handeye_ros.geometry import Array

_MOST_STATIONS = 200  # nobody stops an arm more often; longer lists are trajectories


class Loaded(NamedTuple):
    """An input before pairing. Photographs are still a list of paths, so that a wrong count costs no time."""

    stream: Any
    stamps: Array | None
    series: Series


def read_streams(choices: list[Choice], options: Sequence[Options]) -> list[Any]:
    """Return the hand, then each eye. `options` has one entry for each eye."""
    bags = _open_bags(choices)
    found: list[Loaded | InputError] = []
    for choice in choices:
        try:
            found.append(_from_bag(bags[choice.path], choice) if choice.path in bags else _load(choice))
        except InputError as error:
            found.append(error)
            if choice.path in bags:
                break
    hand, *eyes = _agree_on_stamps(choices, found)
    streams = [in_frame(hand.stream, "hand", options[0], bags.values())]
    for choice, eye, own in zip(choices[1:], eyes, options, strict=True):
        if choice.path == choices[0].path and choice.path in bags and choices[0].source and choice.source:
            refuse_circle(bags[choice.path], choices[0].source, choice.source, own.setup)
        rows = paired_rows(hand.series, eye.series) if hand.stamps is None else None
        stream = _detect(eye, choice) if isinstance(eye.stream, list) else eye.stream
        stream = stream if rows is None else take_rows(stream, rows)
        streams.append(in_frame(stream, "eye", own, bags.values(), streams[0]))
    return streams


def _open_bags(choices: list[Choice]) -> dict[Path, Bag]:
    """Read each bag once, and settle the sources that were left open."""
    bags = {}
    for path in dict.fromkeys(choice.path for choice in choices if is_bag(choice.path)):
        users = [choice for choice in choices if choice.path == path]
        sources = [choice.source for choice in users if choice.source]
        with reading(path) as report:
            bag = bags[path] = Bag(path, sources if len(sources) == len(users) else [], report)
        if len(users) == 2 == len(choices) and len(sources) < 2:
            choose_in_bag(bag, *users)
        for choice in users:
            images = choice.role == "eye" and hasattr(choice.args, "board") and bag.candidates("images")
            choice.source = choice.source or only_source(bag, choice.layout, "images" if images else "")
        names = [str(choice.source).lstrip("/") for choice in users]
        if twice := [choice for choice, name in zip(users, names, strict=True) if names.count(name) > 1]:
            raise InputError(f"--{twice[0].role} and --eye are both {twice[0].source}.")
    return bags


def _from_bag(bag: Bag, choice: Choice) -> Loaded:
    assert choice.source
    if choice.role == "hand" and bag.kind(choice.source) == "images":
        raise InputError(f"{choice.source} holds images, which can only be the eye. Give it with --eye.")
    if bag.kind(choice.source) == "images" and hasattr(choice.args, "rectified"):
        raise InputError("--rectified is for photographs. A topic of rectified images has rect in its name.")
    with progress(f"Finding the board in {choice.source}") as report:
        board, camera = (getattr(choice.args, name, None) for name in ("board", "camera"))
        stream = bag.stream(choice.source, choice.layout, board, camera, report)
    return Loaded(stream, stream.stamps, Series(str(choice), len(stream)))


def _load(choice: Choice, layout: Layout | None = None) -> Loaded:
    path, layout = choice.path, layout or choice.layout
    photographs = list_photographs(path)
    if photographs and choice.role == "eye" and hasattr(choice.args, "board"):
        return _list_views(photographs, choice, layout)
    if photographs:
        pose_files, held = list_files(path, POSE_SUFFIXES), f"{path} holds {len(photographs)} photographs."
        if choice.role == "eye" and len(pose_files) < len(photographs) / 2:  # else each has its detection
            raise InputError(f"{held} Say which board they show, as in --board chessboard:9x6:25mm.")
        if not pose_files:
            raise InputError(f"{held} They are the eye, so give the hand's poses first.")
    stream, numbers = read_file(path, choice.source, layout)
    return Loaded(stream, stream.stamps, Series(str(choice), len(stream), numbers))


def _list_views(photographs: list[Path], choice: Choice, layout: Layout) -> Loaded:
    part, root = str(choice.source or "").lower(), commonpath([file.parent for file in photographs])
    if not (files := [file for file in photographs if part in str(file.relative_to(root)).lower()]):
        raise InputError(f"No image of {choice.path} has {part!r} in its name.")
    if hasattr(choice.args, "rectified") and not hasattr(choice.args, "camera"):
        raise InputError("--rectified says how to read --camera, so give that too.")
    series = Series(str(choice), len(files), file_numbers(files), "images", _series_hint(files, root))
    return Loaded(files, photograph_stamps(files, choice.path, layout), series)


def _series_hint(files: list[Path], root: str) -> str:
    """Cameras save depth beside colour, and scripts their drawings beside the originals."""
    numbered = numbering(str(file.relative_to(root)) for file in files)
    examples = sorted({series: name for name, (series, _) in reversed(numbered.items())}.values())
    if not 1 < len(examples) <= len(files) / 3:
        return ""
    return f" Its images are named like {' and '.join(examples)}; pick one kind with --eye PART."


def _agree_on_stamps(choices: list[Choice], found: list[Loaded | InputError]) -> list[Loaded]:
    """Beside stationary poses, a date or a frame count is no stamp: read such an input again without it."""
    if all(isinstance(one, Loaded) and one.stamps is not None for one in found):
        return [one for one in found if isinstance(one, Loaded)]
    bare = next((one for one in found if isinstance(one, Loaded) and one.stamps is None), None)
    if not bare:
        return _as_stations(choices, next(one for one in found if isinstance(one, InputError)))
    role = next(choice.role for choice, one in zip(choices, found, strict=False) if one is bare)
    agreed = []
    for choice, one in zip(choices, found, strict=False):
        if isinstance(one, Loaded) and one.stamps is None:
            agreed.append(one)
        elif (again := _without_stamps(choice)) and _pair_up(again.series, bare.series):
            tell(f"note: {bare.series.name} has no stamps, so {choice} is paired with it by row.")
            agreed.append(again)
        elif isinstance(one, InputError):
            raise one
        else:
            raise InputError(
                f"{choice} has {len(one.stream)} samples with stamps, but {bare.series.name} has "
                f"{len(bare.stream)} without. Give them with --{role}-times FILE, or make the rows pair up."
            )
    return agreed


def _as_stations(choices: list[Choice], error: InputError) -> list[Loaded]:
    """Short lists that pair up are stationary poses, which need no stamps if theirs cannot be read."""
    stations: list[Loaded] = []
    for choice in choices:
        if not (one := _without_stamps(choice)) or one.series.length > _MOST_STATIONS:
            raise error
        stations.append(one)
        if not _pair_up(one.series, stations[0].series):
            raise error
    tell(f"note: the rows are paired in order, without their stamps. {error}")
    return stations


def _pair_up(one: Series, other: Series) -> bool:
    return one.length == other.length or bool(one.numbers and other.numbers)


def _without_stamps(choice: Choice) -> Loaded | None:
    """A pipe cannot be read again, and a bag or a flag leaves no doubt about the stamps."""
    if (
        (choice.path.is_file() or is_many(choice.path))
        and not is_bag(choice.path)
        and not choice.layout.times
    ):
        with suppress(InputError):
            return _load(choice, replace(choice.layout, times=NO_TIMES))
    return None


def _detect(photographs: Loaded, choice: Choice) -> Any:
    from handeye_ros.vision.detection import detect_views

    files, camera = photographs.stream, getattr(choice.args, "camera", None)
    intrinsics = read_camera(Path(camera), getattr(choice.args, "rectified", False)) if camera else None
    try:
        with progress(f"Finding the board in {len(files)} images") as report:
            views = detect_views(
                files, choice.args.board, camera=intrinsics, progress=lambda done: report(done / len(files))
            )
    except InputError as error:
        raise InputError(f"{choice}: {error}") from None
    return replace(views, stamps=photographs.stamps)
