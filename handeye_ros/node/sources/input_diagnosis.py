"""Why nothing arrives, or nothing pairs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher

from handeye_ros.formats.messages.kinds import KINDS, kind_of
from handeye_ros.formats.sources import TF_TYPE, Source
from handeye_ros.node.tf.tree import FrameTree

PATIENCE_S = 5.0  # longer than discovery, and than the period of any usable stream
_LISTED = 8  # names: what a line of the log holds
_WALL_TIME_S = 1e9  # 2001: simulators and boot clocks count from zero
_APART_S = 1.0  # more than any sensor's latency


@dataclass
class Traffic:
    """What one stream has delivered. `heard_s` is on the steady clock, `stamp` on the stream's own."""

    heard_s: float
    count: int = 0
    stamp: float = 0.0


def _likeliest(wanted: str, names: Iterable[str]) -> str:
    ranked = sorted(names, key=lambda name: (-SequenceMatcher(None, wanted, name).ratio(), name))
    more = f" and {len(ranked) - _LISTED} more" if len(ranked) > _LISTED else ""
    return ", ".join(ranked[:_LISTED]) + more or "none"


def why_no_messages(
    topic: str,
    kinds: Collection[str],
    published: Mapping[str, Collection[str]],
    has_type: Callable[[str], bool],
) -> str:
    """`kinds` are those that the topic may hold, and `published` has the types of others' topics."""
    types = published.get(topic, ())
    if usable := [name for name in types if kind_of(name) in kinds]:
        if any(map(has_type, usable)):
            return "Its publisher is there but sends nothing."
        return f"Its type, {usable[0]}, is not installed here. Source the workspace that has it."
    if TF_TYPE in types:
        return "It holds many transforms; name one as tf:PARENT:CHILD."
    cause = "Nobody publishes it."
    if "images" in map(kind_of, types):
        cause = "It holds images. Give them as the eye, and name the board that they show in board."
    elif types:
        cause = f"Its type is {', '.join(sorted(types))}, which this source cannot be."
    likely = [name for name, held in published.items() if any(KINDS.get(entry) in kinds for entry in held)]
    return f"{cause} Topics of a usable type: {_likeliest(topic, likely)}."


def why_no_transforms(source: Source, tree: FrameTree, fault: str) -> str:
    """`fault` is what was wrong with the last transform or lookup, if anything."""
    frames = tree.frames()
    for frame in (source.parent, source.child):
        if frame not in frames:
            return f"TF has no frame {frame}. Frames: {_likeliest(frame, frames)}."
    if tree.chain(source.parent, source.child) is None:
        roots = " and ".join(tree.ancestry(frame)[-1] for frame in (source.parent, source.child))
        return f"The two frames are in separate TF trees, under {roots}."
    if tree.is_rigid(source.parent, source.child):
        return "Every transform between the two frames is static."
    return fault or "The transform is stale: its stamp does not advance."


def clock_mismatch(hand: Traffic, eye: Traffic) -> str:
    """Describe the two streams' clocks if they are far apart."""
    apart = (hand.stamp - hand.heard_s) - (eye.stamp - eye.heard_s)
    if not (hand.stamp and eye.stamp) or abs(apart) < _APART_S:
        return ""
    if (hand.stamp > _WALL_TIME_S) != (eye.stamp > _WALL_TIME_S):
        wall, simulated = ("hand", "eye") if hand.stamp > eye.stamp else ("eye", "hand")
        return (
            f"The {wall} is stamped in wall time and the {simulated} in sim time or time since boot. "
            "Give both publishers the same use_sim_time."
        )
    return f"The eye's stamps are {abs(apart):.1f} s {'behind' if apart > 0 else 'ahead of'} the hand's."


def why_no_pairs(mode: str, slop_s: float, hand: Traffic, eye: Traffic) -> str:
    """Explain a message filter that gets both streams and pairs nothing."""
    rule = "equal stamps" if mode == "exact" else f"stamps within sync.slop_s, {slop_s:g} s"
    parts = (
        f"Both streams arrive, but nothing pairs: sync.mode {mode} needs {rule}.",
        clock_mismatch(hand, eye) if hand.stamp and eye.stamp else "A stream has zero stamps.",
        "sync.mode interpolate finds the clock offset itself.",
    )
    return " ".join(filter(None, parts))
