"""Which input and which source gives each stream, where the command line names fewer than it needs."""

from __future__ import annotations

import argparse
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from handeye_ros.cli.console import tell
from handeye_ros.cli.flags import FlagLayout
from handeye_ros.cli.reading.sensor_flags import for_sensors, shared
from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag import Bag
from handeye_ros.formats.sources import Source

_HAND_WORDS = re.compile(r"\b(hand|tool|tcp|flange|gripper|ee|effector|arm|wheel|robot)")
_EYE_WORDS = re.compile(r"\b(eye|cam|lidar|marker|tag|target|board|aruco|apriltag|charuco|chess)")


@dataclass
class Choice:
    """Where the stream `hand` or `eye` comes from, and the flags that hold for it."""

    role: str
    path: Path
    source: Source | None
    args: argparse.Namespace

    @property
    def layout(self) -> FlagLayout:
        return FlagLayout.of(self.args, self.role)

    def __str__(self) -> str:
        return f"{self.source} of {self.path}" if self.source else str(self.path)


def choices(args: argparse.Namespace) -> list[Choice]:
    """Return the hand, then each eye. Sources go with the eyes' inputs in order, or all with the only one."""
    hand_path, *paths = map(Path, args.inputs)
    paths, sources = paths or [hand_path], shared(args).get("eye") or [None]
    if len(paths) == 1:
        paths *= len(sources)
    elif sources == [None]:
        sources *= len(paths)
    elif len(sources) != len(paths):
        raise InputError(
            f"There are {len(paths)} inputs for the eyes, but {len(sources)} of --eye. "
            "Give one for each, or put it after --sensor N."
        )
    eyes = [
        Choice("eye", path, parse_source(own.eye[-1] if hasattr(own, "eye") else source), own)
        for path, source, own in zip(paths, sources, for_sensors(args, len(paths)), strict=True)
    ]
    return [Choice("hand", hand_path, parse_source(args.hand), args), *eyes]


def parse_source(text: str | None) -> Source | None:
    return None if text is None else Source.parse(text)


def choose_in_bag(bag: Bag, hand: Choice, eye: Choice) -> None:
    """Fill in the sources if the bag leaves no choice. Other kinds count only if poses are too few."""
    counts = bag.candidates()
    if hasattr(eye.args, "board"):
        images = bag.candidates("images")
        counts = (counts or bag.candidates("imu", "positions")) | images
        eye.source = eye.source or (next(iter(images)) if len(images) == 1 else None)
    elif len(counts) < 2:
        counts = bag.candidates("poses", "imu", "positions")
    if len(counts) < 2:
        found = " ".join(map(str, counts)) or "none"
        hint = " For its images, give --board SPEC." * bool(bag.candidates("images"))
        raise InputError(f"{bag.path} needs two pose streams, but has {found}.{hint}")
    if not choose(counts, hand, eye):
        listing = "".join(
            f"\n  {source}  ({f'{count} ' * bool(count)}{bag.kind(source)})"
            for source, count in (counts | bag.candidates("imu", "positions", "images")).items()
        )
        raise InputError(
            f"Choose the streams of {bag.path} with --hand and --eye; repeat --eye for a rig. "
            f"tf:PARENT:CHILD may span several links.{listing}"
        )


def choose(counts: Mapping[Any, int], hand: Choice, eye: Choice) -> bool:
    """Fill in the sources from exactly two. The hand goes by name, else is the busier or the first."""
    named = [str(choice.source).lstrip("/").lower() for choice in (hand, eye) if choice.source]
    free = [source for source in counts if str(source).lstrip("/").lower() not in named]
    if len(counts) != 2 or len(free) != 2 - len(named):
        return False
    free.sort(key=lambda source: (_likeness_to_an_eye(str(source)), -counts[source]))
    hand.source, eye.source = (
        hand.source or parse_source(str(free[0])),
        eye.source or parse_source(str(free[-1])),
    )
    tell(f"note: using --hand {shlex.quote(str(hand.source))} --eye {shlex.quote(str(eye.source))}")
    return True


def _likeness_to_an_eye(name: str) -> int:
    words = re.sub(r"[_\d]", " ", name.lower())
    return bool(_EYE_WORDS.search(words)) - bool(_HAND_WORDS.search(words))
