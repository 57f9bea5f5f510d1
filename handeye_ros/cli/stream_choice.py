"""Which two streams of a bag to use when the user names fewer."""

from __future__ import annotations

import re

from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag import Bag
from handeye_ros.formats.sources import Source

_HAND_WORDS = re.compile(r"\b(hand|tool|tcp|flange|gripper|ee|effector|arm|wheel)")
_EYE_WORDS = re.compile(r"\b(eye|cam|lidar|marker|tag|target|board|aruco|apriltag)")


def choose(bag: Bag, hand: Source | None, eye: Source | None) -> tuple[Source, Source]:
    """Fill in the sources if the bag leaves no choice. The hand goes by name, else is the busier stream."""
    counts = bag.candidates()
    if len(counts) < 2:
        found = " ".join(map(str, counts)) or "none"
        raise InputError(f"{bag.path} needs two pose streams, but has {found}.")
    named = {str(source).lstrip("/") for source in (hand, eye) if source}
    free = [source for source in counts if str(source).lstrip("/") not in named]
    if len(counts) == 2 and len(free) == 2 - len(named):
        free.sort(key=lambda source: (_likeness_to_an_eye(source), -counts[source]))
        return hand or free[0], eye or free[-1]
    listing = "".join(f"\n  {source}  ({count} poses)" for source, count in counts.items())
    raise InputError(
        f"Choose two streams of {bag.path} with --hand and --eye. "
        f"tf:PARENT:CHILD may span several links.{listing}"
    )


def _likeness_to_an_eye(source: Source) -> int:
    words = str(source).lower().replace("_", " ")
    return bool(_EYE_WORDS.search(words)) - bool(_HAND_WORDS.search(words))
