"""Which stationary samples of two inputs belong together: by the numbers in their names, or by row."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.text import log
from handeye_ros.geometry import Indices, Pose, Trajectory

_LISTED = 10  # numbers in a message


class Series(NamedTuple):
    """An input's name, how many samples it has and what they are, and their numbers if it gives them."""

    name: str
    length: int
    numbers: Sequence[int] | None = None
    what: str = "poses"
    hint: str = ""  # on why the count may be wrong


def paired_rows(hand: Series, eye: Series) -> Indices | None:
    """Return the eye's row for each of the hand's, with -1 where it has none; or None to pair by row."""
    if hand.numbers and eye.numbers and list(hand.numbers) != list(eye.numbers):
        shares_most = len({*hand.numbers} & {*eye.numbers}) > min(hand.length, eye.length) / 2
        if shares_most and not (_counts(hand.numbers, eye.numbers) or _counts(eye.numbers, hand.numbers)):
            for one, other in ((hand, eye), (eye, hand)):
                if lacking := {*(other.numbers or ())} - {*(one.numbers or ())}:
                    log.warning(
                        f"Pairing by number: {one.name} has no {_listing(lacking)}, so that is not used."
                    )
            row_of = {number: row for row, number in enumerate(eye.numbers)}
            return np.array([row_of.get(number, -1) for number in hand.numbers])
        if hand.length == eye.length:
            log.warning(
                f"{hand.name} is numbered {hand.numbers[0]} to {hand.numbers[-1]} and {eye.name} "
                f"{eye.numbers[0]} to {eye.numbers[-1]}, so they are paired in order, not by number."
            )
    if hand.length != eye.length:
        counted = f"{eye.length}{'' if eye.what == hand.what else f' {eye.what}'}"
        raise InputError(
            f"Poses without stamps are paired by row, but {hand.name} has {hand.length} and {eye.name} has "
            f"{counted}.{_gaps(hand)}{_gaps(eye)}{eye.hint}"
        )
    return None


def _counts(numbers: Sequence[int], others: Sequence[int]) -> bool:
    """Whether `numbers` merely count as many `others`, from 0 or 1. Samples lost at random leave gaps."""
    first = numbers[0]
    is_count = first in (0, 1) and list(numbers) == list(range(first, first + len(others)))
    return is_count and first <= min(others) and sorted(others) != list(numbers)


def _gaps(series: Series) -> str:
    numbers = series.numbers
    if not numbers or not series.length < max(numbers) - min(numbers) + 1 < 2 * series.length:
        return ""
    return f" {series.name} has no {_listing({*range(min(numbers), max(numbers))} - {*numbers})}."


def _listing(numbers: Collection[int]) -> str:
    first = ", ".join(map(str, sorted(numbers)[:_LISTED]))
    return f"number {first}{f' and {len(numbers) - _LISTED} more' * (len(numbers) > _LISTED)}"


def take_rows(stream: Any, rows: Indices) -> Any:
    """Reorder poses or views. A row of -1 becomes a lost pose, or a view without a board."""
    taken, absent = stream[rows], rows < 0
    blank = np.where(absent, np.nan, 1.0)[:, None]
    if isinstance(taken, Trajectory):
        notation = taken.notation
        if notation and notation.angles is not None:
            notation = replace(notation, angles=notation.angles * blank)
        poses = Pose(taken.poses.translation * blank, taken.poses.rotation_xyzw * blank)
        return replace(taken, poses=poses, notation=notation)
    fills = {"names": "missing", "reasons": "there is no image for this pose", "thumbnails": b""}
    labels = {
        name: [fill if gone else value for value, gone in zip(getattr(taken, name), absent, strict=True)]
        for name, fill in fills.items()
    }
    return replace(taken, corners=taken.corners * blank[:, None], **labels)
