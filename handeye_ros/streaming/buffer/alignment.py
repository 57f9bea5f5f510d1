"""Side solves that mend the buffer: after a clock jump, and after a bad start."""

from __future__ import annotations

from dataclasses import replace

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result, fits
from handeye_ros.streaming.buffer.segment import Segment
from handeye_ros.streaming.buffer.store import Buffer
from handeye_ros.streaming.watch.comparison import SLIP_S

_MOST_SOLVES = 3  # at a time, so that a clock that keeps jumping cannot take all the CPU
_SIGNIFICANT = 4.0  # standard deviations by which an offset or a scale must change to count as another
_SCALE_SIGMA = 0.05  # relative; with a looser scale, a new unit could pass for the old one
_FRESH_S = 20.0  # enough motion for an estimate of its own
_BETTER_FIT = 1.5  # the factor by which the present's residual must be smaller, beyond what a short fit gains


class Aligner:
    """Finds the clock offset of each segment from that segment alone, so that it can join the others."""

    def __init__(self) -> None:
        self._hopeless: set[tuple[bytes, int]] = set()

    def align(self, buffer: Buffer, options: Options, previous: Result | None) -> None:
        names = {
            (segment.hand[0, 1:].tobytes(), len(segment.hand)): segment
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
        result = segment.calibrate(options)
        sigma_s = result.time_offset_sigma_s or 0.0
        if not fits(result) or sigma_s > SLIP_S:
            return False
        index = buffer.segments.index(segment)
        if options.estimate_scale and previous and fits(previous) and segment is buffer.segments[-1]:
            # Monocular odometry picks a new unit at each start.
            scale_sigma = (result.eye_scale_sigma or 0.0) + (previous.eye_scale_sigma or 0.0)
            if scale_sigma > _SCALE_SIGMA * result.eye_scale:
                return False
            if abs(result.eye_scale - previous.eye_scale) > _SIGNIFICANT * scale_sigma:
                buffer.rescale_past(previous.eye_scale / result.eye_scale)
        # An offset that has not measurably changed is better known from before.
        known = [other.offset_s for other in buffer.segments if other.offset_s is not None]
        same = [
            offset_s for offset_s in known if abs(offset_s - result.time_offset_s) < _SIGNIFICANT * sigma_s
        ]
        buffer.settle(index, same[-1] if same else result.time_offset_s)
        return True


def forget_bad_start(buffer: Buffer, poor: Result, options: Options) -> Result | None:
    """Forget a past that spoils a sound present, as when the sensor was bolted on after the start."""
    current = buffer.segments[-1]
    if not current.has_both or buffer.seconds < 2 * _FRESH_S:
        return None
    start_s = current.hand[-1, 0] - _FRESH_S
    fresh = current.since(start_s).calibrate(options)
    sizes = (fresh.residual_m, poor.residual_m), (fresh.residual_deg, poor.residual_deg)
    # Scant motion fits anything, so it must not hide a mistake that the rest shows.
    convincing = fits(fresh) and len(fresh.weak_directions) <= 1
    if not (convincing and any(_BETTER_FIT * (new or 0.0) < (old or 0.0) for new, old in sizes)):
        return None
    buffer.segments[-1] = replace(current, offset_s=fresh.time_offset_s)
    buffer.forget(start_s)
    return fresh
