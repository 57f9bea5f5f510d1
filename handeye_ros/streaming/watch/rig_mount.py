"""Which mount of a rig has moved, from what the watch of each eye says."""

from __future__ import annotations

from collections.abc import Sequence

from handeye_ros.geometry.pose import difference, lengths
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.watch.acceptance import WATCH_OFF, Acceptance, Mount

_GRAVEST_FIRST = ("moved", "unchecked", "fits", "unwatched")


def rig_mount(eyes: Sequence[Acceptance], stream: StreamOptions) -> Mount:
    """Return the gravest state of any eye, with the largest shifts. The message names what moved."""
    if stream.on_move == "off":
        return WATCH_OFF
    mounts = [eye.mount for eye in eyes]
    state = min((mount.state for mount in mounts), key=_GRAVEST_FIRST.index)
    gravest = [mount for mount in mounts if mount.state == state]
    shifted = [mount for mount in gravest if mount.shift_m or mount.shift_deg] or gravest
    sentences = list(dict.fromkeys(mount.message for mount in shifted))
    if hand := _moved_hand([eye for eye in eyes if eye.accepted], stream):
        sentences.insert(0, f"All sensors moved against {hand}, so {hand} itself has probably moved.")
    shift_m, shift_deg = max(m.shift_m for m in shifted), max(m.shift_deg for m in shifted)
    return Mount(state, " ".join(sentences), shift_m, shift_deg)


def _moved_hand(eyes: Sequence[Acceptance], stream: StreamOptions) -> str:
    """Return the hand's frame if all eyes moved against it and, as far as is known, not among themselves."""
    parents = {eye.accepted.parent for eye in eyes if eye.accepted}
    if len(eyes) < 2 or len(parents) > 1 or any(eye.mount.state != "moved" for eye in eyes):
        return ""
    moves = [
        (old.transform, new.transform)
        for old, new in ((eye.accepted, eye.best) for eye in eyes)
        if old and old.transform and new and new.transform and not new.point
    ]
    for old, new in moves[1:]:
        first_old, first_new = moves[0]
        unexplained = lengths(difference(new, first_new @ first_old.inverse() @ old))
        if (unexplained > stream.min_shift).any():
            return ""
    return parents.pop()
