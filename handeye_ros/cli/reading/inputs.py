"""From the inputs on the command line to the hand, the eyes and their options."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from handeye_ros.cli.console import reading, tell
from handeye_ros.cli.flags import FlagLayout, add_flags, given
from handeye_ros.cli.reading.sensor_flags import Repeatable, SensorFlag, for_sensors, values_of
from handeye_ros.cli.reading.stream_choice import Choice, choices, choose, parse_source
from handeye_ros.cli.reading.streams import read_streams
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.rig.result import MAX_SENSORS
from handeye_ros.formats.bags.bag_files import is_bag
from handeye_ros.formats.bags.frames import in_frame
from handeye_ros.formats.folders import is_many
from handeye_ros.formats.layout import Layout, kind_of
from handeye_ros.formats.photographs import list_photographs
from handeye_ros.formats.reading import read_stream, stream_names
from handeye_ros.formats.saved.other_tools import is_samples, read_samples
from handeye_ros.formats.saved.session import is_session, load_session
from handeye_ros.geometry import Trajectory
from handeye_ros.streaming import RigSession
from handeye_ros.vision.boards import Board
from handeye_ros.vision.images import IMAGE_SUFFIXES

STREAMS = ("hand", "eye")
_OF_IMAGES = ("board", "camera", "rectified")


class Recording(NamedTuple):
    """`options` and `names` have one entry for each eye."""

    hand: Any
    eyes: Sequence[Any]
    options: Sequence[Options]
    names: Sequence[str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add everything that `read_inputs` reads."""
    add = partial(parser.add_argument, default=argparse.SUPPRESS, action=Repeatable)
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="HAND EYE [EYE ...]: files, bags, or folders or quoted globs of pose files or photographs. "
        "Or one bag, saved session or file that holds all the streams.",
    )
    parser.add_argument(
        "--hand",
        metavar="SOURCE",
        help="The hand's topic, TOPIC:ID or tf:PARENT:CHILD; or part of a column's name, key or row tag.",
    )
    add("--eye", metavar="SOURCE", action="append", help="The eye's, likewise. Repeat it for a rig.")
    add("--board", metavar="SPEC", type=_board, help="The board in the images, such as chessboard:9x6:25mm.")
    add(
        "--camera",
        metavar="FILE",
        help="Intrinsics: a file, or a bag's CameraInfo topic. Default: a bag's own, else estimated.",
    )
    add("--rectified", action="store_true", help="The photographs are rectified: take --camera's projection.")
    parser.add_argument(
        "--sensor",
        action=SensorFlag,
        type=int,
        metavar="N",
        help="The flags that follow are for the Nth eye alone. Those before the first --sensor are for all.",
    )
    add_flags(parser.add_argument_group("calibration"), Options)
    add_layout_arguments(parser)


def add_layout_arguments(parser: argparse.ArgumentParser) -> None:
    for stream in STREAMS:
        add_flags(parser.add_argument_group(f"reading the {stream} stream"), Layout, f"{stream}_")


def _board(text: str) -> Board:
    try:
        return Board.parse(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def read_file(path: str | Path, args: argparse.Namespace, stream: str) -> Any:
    """Read the stream `hand` or `eye` from a file of its own."""
    with reading(Path(path)) as report:
        return read_stream(
            Path(path), parse_source(getattr(args, stream)), FlagLayout.of(args, stream), report
        )


def read_inputs(args: argparse.Namespace, defaults: Sequence[Options] = ()) -> Recording:
    """Flags override the options saved in a session, and those override `defaults`, one for each eye."""
    paths = list(map(Path, args.inputs))
    _refuse_unquoted_glob(paths)
    alone = len(paths) == 1 and not is_many(paths[0]) and not is_bag(paths[0])
    if alone and (is_session(paths[0]) or is_samples(paths[0])):
        recording = _read_saved(paths[0], args, defaults)
    else:
        chosen = choices(args)
        if len(paths) == 1 and not is_bag(paths[0]):
            _choose_in_file(*chosen)
        options = _with_flags(defaults or [Options()] * (len(chosen) - 1), args, len(chosen) - 1)
        hand, *eyes = read_streams(chosen, options)
        recording = Recording(hand, eyes, options, _names(chosen[1:]))
    unused = [name for name in _OF_IMAGES if values_of(args, name)]
    if unused and "images" not in map(kind_of, recording.eyes):
        raise InputError(f"--{unused[0]} is for photographs and image topics, but no eye is one.")
    poses = [_numbers(s) for s in (recording.hand, *recording.eyes) if isinstance(s, Trajectory) and len(s)]
    if len(set(poses)) < len(poses):
        tell("note: two streams hold the very same poses. Was one stream given twice?")
    return recording


def _numbers(stream: Trajectory) -> bytes:
    return np.hstack([stream.poses.translation, stream.poses.rotation_xyzw]).tobytes()


def _with_flags(options: Sequence[Options], args: argparse.Namespace, count: int) -> list[Options]:
    if len(options) != count:
        raise InputError(f"The saved result has {len(options)} sensors, so give as many eyes, not {count}.")
    return [replace(one, **given(own)) for one, own in zip(options, for_sensors(args, count), strict=True)]


def _refuse_unquoted_glob(paths: list[Path]) -> None:
    """The shell turns a pattern into its files, each of which would be a sensor."""
    if any(path.suffix.lower() in IMAGE_SUFFIXES and not is_many(path) for path in paths):
        raise InputError("Give photographs as their folder, or as a pattern in quotes: 'photos/*.png'.")
    if len(paths) > MAX_SENSORS + 1:
        raise InputError(
            f"A rig may have {MAX_SENSORS} sensors beside the hand, not {len(paths) - 1}. "
            "For one file per pose or a split bag, give the folder, or a pattern in quotes."
        )


def _choose_in_file(hand: Choice, eye: Choice, *more: Choice) -> None:
    """Settle which part of the one input is the hand, and which the eye."""
    picked = [choice.source or choice.layout.columns for choice in (hand, eye)]
    if all(picked) and (hand.source or eye.source or picked[0] != picked[1]):
        return
    if hasattr(eye.args, "board") and list_photographs(eye.path):  # beside their pose files
        return
    names = stream_names(hand.path, hand.layout)
    if more or not choose(dict.fromkeys(names, 0), hand, eye):
        raise InputError(
            f"{hand.path} holds the poses {', '.join(map(repr, names))}. Pick them with --hand and --eye."
            if names
            else f"{hand.path} is no bag, saved session or file with two streams. For pose files, give two: "
            "the hand's, then the eye's. For one table that holds both, pick them with --hand and --eye, "
            "or name them with --hand-columns and --eye-columns."
        )


def _read_saved(path: Path, args: argparse.Namespace, defaults: Sequence[Options]) -> Recording:
    if given_too := [name for name in ("hand", "eye", *_OF_IMAGES) if values_of(args, name)]:
        raise InputError(f"{path} says what its streams are, so flags such as --{given_too[0]} do not apply.")
    if is_session(path):
        session = load_session(path)
        if isinstance(session, RigSession):
            (hand, eyes), names = session.trajectories(), list(session.names)
            saved = [eye.options for eye in session.eyes]
        else:
            (hand, *eyes), names, saved = session.trajectories(), ["eye"], [session.options]
        if defaults and len(defaults) != len(eyes):
            raise InputError(f"The saved result has {len(defaults)} sensors, but {path} has {len(eyes)}.")
        options = _with_flags(saved, args, len(eyes))
    else:
        options, names = _with_flags(defaults or [Options()], args, 1), ["eye"]
        hand, eye, setup = read_samples(
            path, options[0].setup if defaults or values_of(args, "setup") else None
        )
        eyes, options = [eye], [replace(options[0], setup=setup)]
    layouts = (FlagLayout.of(own, "eye") for own in for_sensors(args, len(eyes)))
    eyes = [layout.apply(eye, path) for layout, eye in zip(layouts, eyes, strict=True)]
    eyes = [in_frame(eye, "eye", own) for eye, own in zip(eyes, options, strict=True)]
    hand = in_frame(FlagLayout.of(args, "hand").apply(hand, path), "hand", options[0])
    return Recording(hand, eyes, options, names)


def _names(eyes: list[Choice]) -> list[str]:
    """Return the shortest names that tell the eyes apart."""
    for names in (
        [str(eye.source or eye.path.stem) for eye in eyes],
        [eye.path.parent.name for eye in eyes],
        [str(eye) for eye in eyes],
    ):
        if len(set(names)) == len(names) and all(name and "*" not in name for name in names):
            return names
    return [f"eye{number}" for number in range(1, len(eyes) + 1)]
