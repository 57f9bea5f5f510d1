"""From the files on the command line to two trajectories and their options."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from handeye_ros.cli.console import reading, tell
from handeye_ros.cli.flags import FlagLayout, add_flags, given
from handeye_ros.cli.stream_choice import choose
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.formats.bags.bag import Bag
from handeye_ros.formats.bags.bag_files import is_bag
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.reading import read_stream
from handeye_ros.formats.saved.other_tools import read_samples
from handeye_ros.formats.saved.session import is_session, load_session
from handeye_ros.formats.sources import Source
from handeye_ros.formats.text import is_document
from handeye_ros.geometry import Trajectory

STREAMS = ("hand", "eye")


class Recording(NamedTuple):
    hand: Trajectory
    eye: Trajectory
    options: Options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add everything that `read_recording` reads."""
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT",
        help="HAND_FILE EYE_FILE; or one bag, easy_handeye2 or MoveIt samples file, or saved session.",
    )  # fmt: skip
    for stream in STREAMS:
        parser.add_argument(f"--{stream}", metavar="SOURCE", help=f"The {stream}'s topic or tf:PARENT:CHILD.")
    add_flags(parser.add_argument_group("calibration"), Options)
    add_layout_arguments(parser)


def add_layout_arguments(parser: argparse.ArgumentParser) -> None:
    for stream in STREAMS:
        add_flags(parser.add_argument_group(f"reading the {stream} stream"), Layout, f"{stream}_")


def _source(args: argparse.Namespace, stream: str) -> Source | None:
    text = getattr(args, stream, None)
    return None if text is None else Source.parse(text)


def read_file(path: str | Path, args: argparse.Namespace, stream: str) -> Trajectory:
    """Read the stream `hand` or `eye` from a file of its own."""
    with reading(Path(path)) as progress:
        return read_stream(Path(path), _source(args, stream), FlagLayout.of(args, stream), progress)


def read_recording(args: argparse.Namespace, defaults: Options | None = None) -> Recording:
    """Flags override the options saved in a session, and those override `defaults`."""
    recording = _read_inputs(args, defaults)
    hand, eye = (np.hstack([s.poses.translation, s.poses.rotation_xyzw]) for s in recording[:2])
    if len(hand) and np.array_equal(hand, eye, equal_nan=True):
        tell("note: the hand and the eye hold the very same poses. Was one stream given twice?")
    return recording


def _read_inputs(args: argparse.Namespace, defaults: Options | None) -> Recording:
    paths = [Path(text) for text in args.inputs]
    options = replace(defaults or Options(), **given(args))
    if len(paths) > 2:
        raise InputError(
            f"Give two pose files or one recording, not {len(paths)}. For a split bag, give its folder."
        )
    if len(paths) == 2:
        hand, eye = (read_file(path, args, stream) for path, stream in zip(paths, STREAMS, strict=True))
        _check_pairing(paths, hand, eye)
        return Recording(hand, eye, options)
    if is_bag(paths[0]):
        return Recording(*_read_bag(paths[0], args), options)
    if is_session(paths[0]):
        session = load_session(paths[0])
        (hand, eye), options = session.trajectories(), replace(session.options, **given(args))
    elif args.hand and args.eye and not is_document(paths[0]):  # one table with both streams
        return Recording(read_file(paths[0], args, "hand"), read_file(paths[0], args, "eye"), options)
    else:
        known = options.setup if defaults or "setup" in given(args) else None
        hand, eye, setup = read_samples(paths[0], known)
        options = replace(options, setup=setup)
    if args.hand or args.eye:
        raise InputError(f"{paths[0]} holds one hand and one eye stream, so --hand and --eye do not apply.")
    hand, eye = (FlagLayout.of(args, s).apply(t, paths[0]) for t, s in zip((hand, eye), STREAMS, strict=True))
    return Recording(hand, eye, options)


def _check_pairing(paths: list[Path], hand: Trajectory, eye: Trajectory) -> None:
    if (hand.stamps is None) != (eye.stamps is None):
        bare = int(eye.stamps is None)
        raise InputError(
            f"{paths[1 - bare]} has stamps, but {paths[bare]} has none. "
            f"Give them with --{STREAMS[bare]}-times FILE."
        )
    if hand.stamps is None and len(hand) != len(eye):
        raise InputError(
            f"Poses without stamps are paired by row, but {paths[0]} has {len(hand)} "
            f"and {paths[1]} has {len(eye)}."
        )


def _read_bag(path: Path, args: argparse.Namespace) -> tuple[Trajectory, Trajectory]:
    hand, eye = _source(args, "hand"), _source(args, "eye")
    with reading(path) as progress:
        bag = Bag(path, [hand, eye] if hand and eye else [], progress)
    if not (hand and eye):
        hand, eye = choose(bag, hand, eye)
        tell(f"note: using --hand {hand} --eye {eye}")
    if str(hand).lstrip("/") == str(eye).lstrip("/"):
        raise InputError(f"--hand and --eye are both {hand}.")
    return bag.trajectory(hand, FlagLayout.of(args, "hand")), bag.trajectory(eye, FlagLayout.of(args, "eye"))
