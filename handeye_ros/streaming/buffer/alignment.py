"""Side solves that mend the buffer: after a clock jump, and after a bad start."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import Result, fits
from handeye_ros.streaming.buffer.segment import Segment
from handeye_ros.streaming.buffer.store import Buffer
from handeye_ros.streaming.intake.gate import UNNAMED, Frames
from handeye_ros.streaming.watch.comparison import SLIP_S

_MOST_SOLVES = 3
_FRESH_S = 20.0


def _solve(segment: Segment, options: Options, frames: Sequence[Frames] = UNNAMED) -> Result:
    return calibrate(*segment.trajectories(frames), options, offset_hint_s=segment.expected_offset_s)


class Aligner:
    """Finds the clock offset of each segment from that segment alone, so that it can join the others."""

    def __init__(self) -> None:
        self._hopeless: set[tuple[float, int]] = set()

    def align(self, buffer: Buffer, options: Options, previous: Result | None) -> None:
        names = {
            (segment.hand[0, 0], len(segment.hand)): segment
            for segment in buffer.segments
            if segment.has_both
        }
        self._hopeless &= names.keys()
        if len(names) < 2:
            return
        waiting = [
            name for name, segment in names.items() if segment.offset_s is None and name not in self._hopeless
        ]
        for name in waiting[-_MOST_SOLVES:]:
            if not self._place(buffer, names[name], options, previous):
                self._hopeless.add(name)

    @staticmethod
    def _place(buffer: Buffer, segment: Segment, options: Options, previous: Result | None) -> bool:
        result = _solve(segment, options)
        sigma_s = result.time_offset_sigma_s or 0.0
        if not fits(result) or sigma_s > SLIP_S:
            return False
        index = buffer.segments.index(segment)
        if (
            options.estimate_scale
            and previous is not None
            and fits(previous)
            and segment is buffer.segments[-1]
        ):
            # Monocular odometry picks a new unit at each start.
            doubt = (result.eye_scale_sigma or 0.0) + (previous.eye_scale_sigma or 0.0)
            if doubt > 0.05 * result.eye_scale:
                return False
            if abs(result.eye_scale - previous.eye_scale) > 4 * doubt:
                buffer.rescale_past(previous.eye_scale / result.eye_scale)
        # An offset that has not measurably changed is better known from before.
        known = [other.offset_s for other in buffer.segments if other.offset_s is not None]
        same = [offset_s for offset_s in known if abs(offset_s - result.time_offset_s) < 4 * sigma_s]
        buffer.settle(index, same[-1] if same else result.time_offset_s)
        return True


def recover(buffer: Buffer, poor: Result, frames: Sequence[Frames], options: Options) -> Result:
    """Forget a past that spoils a sound present, as when the sensor was bolted on after the start."""
    current = buffer.segments[-1]
    if not current.has_both or buffer.seconds < 2 * _FRESH_S:
        return poor
    start_s = current.hand[-1, 0] - _FRESH_S
    fresh = _solve(current.since(start_s), options, frames)
    sizes = (fresh.residual_m, poor.residual_m), (fresh.residual_deg, poor.residual_deg)
    # Scant motion fits anything, so it must not hide a mistake that the rest shows.
    convincing = fits(fresh) and len(fresh.weak_directions) <= 1
    if not (convincing and any(1.5 * (new or 0.0) < (old or 0.0) for new, old in sizes)):
        return poor
    buffer.segments[-1] = replace(current, offset_s=fresh.time_offset_s)
    buffer.forget(start_s)
    return fresh
