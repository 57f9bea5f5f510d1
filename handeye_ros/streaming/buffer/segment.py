"""Both streams over a time in which one offset relates their clocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.geometry import Array, Trajectory
from handeye_ros.streaming.buffer.rows import NO_ROWS, between, delayed, poses_of
from handeye_ros.streaming.intake.batches import SAME_CLOCK_S
from handeye_ros.streaming.intake.gate import UNNAMED, Frames

_LONGEST_GAP_S = 3600.0  # a longer one would hide part of the poses from the search for the offset
_SEAM_S = 10.0  # wide enough that nothing is interpolated or paired across it


@dataclass(frozen=True, eq=False)
class Segment:
    """`offset_s` is None until a solve has found it. `lag_s` is what the order of arrival suggests."""

    hand: Array
    eye: Array
    offset_s: float | None = None
    lag_s: float | None = None

    @classmethod
    def empty(cls) -> Segment:
        return cls(NO_ROWS, NO_ROWS)

    @property
    def has_both(self) -> bool:
        return bool(len(self.hand) and len(self.eye))

    @property
    def expected_offset_s(self) -> float:
        if self.offset_s is not None:
            return self.offset_s
        return self.lag_s if self.lag_s and abs(self.lag_s) > SAME_CLOCK_S else 0.0

    def arrives_like(self, other: Segment) -> bool:
        return abs((self.lag_s or 0.0) - (other.lag_s or 0.0)) < SAME_CLOCK_S

    def since(self, start_s: float, end_s: float = np.inf) -> Segment:
        """Return the part between two times on the hand's clock."""
        offset_s = self.expected_offset_s
        eye = between(self.eye, start_s - offset_s, end_s - offset_s)
        return replace(self, hand=between(self.hand, start_s, end_s), eye=eye)

    def after(self, past: Segment) -> Segment:
        """Put `past` in front, restamped for this segment's offset and moved up to it if need be."""
        if not (len(self.hand) or len(self.eye)):
            return past
        hand, eye = past.hand, delayed(past.eye, past.expected_offset_s - self.expected_offset_s)
        ends = [
            (old[-1, 0], new[0, 0])
            for old, new in ((hand, self.hand), (eye, self.eye))
            if len(old) and len(new)
        ]
        overlap = max((end - start for end, start in ends), default=-1.0)
        if not -_LONGEST_GAP_S < overlap < 0:
            hand, eye = (delayed(rows, -overlap - _SEAM_S) for rows in (hand, eye))
        return replace(self, hand=np.vstack([hand, self.hand]), eye=np.vstack([eye, self.eye]))

    def trajectories(self, frames: Sequence[Frames] = UNNAMED) -> tuple[Trajectory, Trajectory]:
        hand, eye = (
            Trajectory(rows[:, 0], poses_of(rows), *names)
            for rows, names in zip((self.hand, self.eye), frames, strict=True)
        )
        return hand, eye


def joined(segments: Sequence[Segment]) -> Segment:
    """Return as one segment all that can be solved together.

    That is the newest with a known offset, or else the newest, and any other whose offset is known or whose
    poses arrive with the same lag.
    """
    segments = [segment for segment in segments if segment.has_both] or [Segment.empty(), *segments][-1:]
    anchor = max(reversed(segments), key=lambda segment: segment.offset_s is not None)
    whole = Segment.empty()
    for segment in reversed(segments):
        if segment.offset_s is not None:
            whole = whole.after(segment)
        elif segment.arrives_like(anchor):
            whole = whole.after(replace(segment, offset_s=anchor.offset_s, lag_s=anchor.lag_s))
    return whole
