"""Both streams over a time in which one offset relates their clocks, as rows sorted by stamp."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.kinds import Stream
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array
from handeye_ros.streaming.sensors import POSES, Sensor

HAND, EYE = 0, 1
LONGEST_GAP_S = 3600.0  # a longer one would hide part of the samples from the search for the offset
_SEAM_S = 10.0  # wide enough that nothing is interpolated or paired across it


def _no_rows() -> Array:
    return np.empty((0, 1 + POSES.width))


def between(rows: Array, start_s: float, end_s: float = np.inf) -> Array:
    first, last = np.searchsorted(rows[:, 0], [start_s, end_s])
    return rows[first:last]


def delayed(rows: Array, seconds: float) -> Array:
    return np.column_stack([rows[:, 0] + seconds, rows[:, 1:]])


def stacked(*parts: Array) -> Array:
    """Join rows into a new array. Parts without any may be of another width."""
    return np.vstack([rows for rows in parts if len(rows)] or parts[-1:])


@dataclass(frozen=True, eq=False)
class Segment:
    """`offset_s` is None until a solve has found it. `lag_s` is what the order of arrival suggests."""

    hand: Array = field(default_factory=_no_rows)
    eye: Array = field(default_factory=_no_rows)
    offset_s: float | None = None
    lag_s: float | None = None
    sensors: tuple[Sensor, Sensor] = (POSES, POSES)

    @property
    def rows(self) -> tuple[Array, Array]:
        return self.hand, self.eye

    @property
    def has_both(self) -> bool:
        return bool(len(self.hand) and len(self.eye))

    @property
    def posed_side(self) -> int:
        """The stream that shows how the rig moved."""
        return HAND if self.sensors[HAND].has_poses else EYE

    @property
    def expected_offset_s(self) -> float:
        if self.offset_s is not None:
            return self.offset_s
        return self.lag_s if self.lag_s and abs(self.lag_s) > self.sensors[EYE].max_delay_s else 0.0

    def arrives_like(self, other: Segment) -> bool:
        return abs((self.lag_s or 0.0) - (other.lag_s or 0.0)) < self.sensors[EYE].max_delay_s

    def since(self, start_s: float, end_s: float = np.inf) -> Segment:
        """Return the part between two times on the hand's clock."""
        offset_s = self.expected_offset_s
        eye = between(self.eye, start_s - offset_s, end_s - offset_s)
        return replace(self, hand=between(self.hand, start_s, end_s), eye=eye)

    def extended(self, new: Segment) -> Segment:
        """Append later rows on the same clocks, and take on what they say about the lag and the sensors."""
        lag_s = self.lag_s if new.lag_s is None else new.lag_s
        hand, eye = map(stacked, self.rows, new.rows)
        return Segment(hand, eye, self.offset_s, lag_s, new.sensors)

    def after(self, past: Segment) -> Segment:
        """Put `past` in front, with its eye restamped for this segment's offset."""
        if not (len(self.hand) or len(self.eye)):
            return past
        eye = delayed(past.eye, past.expected_offset_s - self.expected_offset_s)
        eye = between(eye, -np.inf, self.eye[0, 0] if len(self.eye) else np.inf)
        return replace(self, hand=stacked(past.hand, self.hand), eye=stacked(eye, self.eye))

    def streams(self, stamped: bool = True) -> tuple[Stream, Stream]:
        hand, eye = (
            sensor.stream(rows.reshape(-1, 1 + sensor.width), stamped)
            for sensor, rows in zip(self.sensors, self.rows, strict=True)
        )
        return hand, eye

    def calibrate(self, options: Options, *, stamped: bool = True, plots: bool = False) -> Result:
        """Streams that the estimator refuses give a `failed` result, since they may yet change."""
        try:
            return calibrate(
                *self.streams(stamped), options, offset_hint_s=self.expected_offset_s, plots=plots
            )
        except InputError as error:
            return Result(status="failed", message=str(error), setup=options.setup)


def moved_before(segments: Sequence[Segment], end_s: float, start_s: float) -> list[Segment]:
    """Restamp what ended at `end_s` on the hand's old clock, so that it ends shortly before `start_s`."""
    if 0 <= start_s - end_s < LONGEST_GAP_S:
        return list(segments)
    seconds = start_s - end_s - _SEAM_S
    return [replace(old, hand=delayed(old.hand, seconds), eye=delayed(old.eye, seconds)) for old in segments]


def joined(segments: Sequence[Segment]) -> Segment:
    """Return as one segment all that can be solved together.

    That is the newest with a known offset, or else the newest, and any other whose offset is known or whose
    samples arrive with the same lag.
    """
    segments = [segment for segment in segments if segment.has_both] or [Segment(), *segments][-1:]
    anchor = max(reversed(segments), key=lambda segment: segment.offset_s is not None)
    whole = Segment()
    for segment in reversed(segments):
        if segment.offset_s is not None:
            whole = whole.after(segment)
        elif segment.arrives_like(anchor):
            whole = whole.after(replace(segment, offset_s=anchor.offset_s, lag_s=anchor.lag_s))
    return whole
