"""What a calibrator knows, and when it solves and watches. One thread at a time."""

from __future__ import annotations

import time
from dataclasses import replace

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import Result, fits
from handeye_ros.geometry import Array
from handeye_ros.streaming.buffer.alignment import Aligner, recover
from handeye_ros.streaming.buffer.segment import joined
from handeye_ros.streaming.buffer.stations import NO_SAMPLES, Stations
from handeye_ros.streaming.buffer.store import Buffer
from handeye_ros.streaming.intake.batches import Batch
from handeye_ros.streaming.intake.gate import UNNAMED, Frames
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.pacing import Pace
from handeye_ros.streaming.schedule import Schedule
from handeye_ros.streaming.session import Session
from handeye_ros.streaming.watch.acceptance import Acceptance
from handeye_ros.streaming.watch.comparison import compare
from handeye_ros.streaming.watch.mount_watch import Watch

_RECENT_SAMPLES = 6
_ALIGN_PERIOD_S = 10.0  # the watch needs the clock offset, even if no solve is due
_AFTER_FINDING_S = 5.0  # more motion for the next solve, and time for the alarm to be seen


class Engine:
    def __init__(self, options: Options, stream: StreamOptions, session: Session | None = None) -> None:
        self.options, self.stream = options, stream
        self.frames: tuple[Frames, Frames] = session.frames if session else UNNAMED
        self.buffer = Buffer(session.segments if session else ())
        self.stations = Stations(session.samples if session else NO_SAMPLES)
        self.acceptance = Acceptance(session.accepted, session.mount) if session else Acceptance()
        self.result = session.result if session else None
        self.latest = self.result  # of the last solve, even if that failed
        self.solves = self._changes = 0
        self.solve_time_s: float | None = None
        self.watch = Watch()
        self._pace, self._schedule, self._aligner = Pace(), Schedule(), Aligner()
        self._align_s = 0.0
        self._solved: tuple[int, int, Options, bool] | None = None
        self._watched_samples = self.stations.revision
        if session and session.options != options:
            self.acceptance.reopen()

    @property
    def stationary(self) -> bool:
        """Whether the samples are what gets solved."""
        streamed = any(segment.has_both for segment in self.buffer.segments)
        return self.stream.sampling != "continuous" or (len(self.stations.samples) > 0 and not streamed)

    @property
    def revision(self) -> int:
        return self.buffer.revision + self.stations.revision + self.solves + self._changes

    @property
    def message(self) -> str:
        """The last solve's message, or what the first one is waiting for."""
        if self.stream.sampling == "continuous" or len(self.stations.samples):
            return self.latest.message if self.latest else "Nothing has been solved yet."
        if self.stream.sampling == "manual":
            return "No sample yet. Stop the hand and call take_sample."
        return f"No sample yet: {self.stations.obstacle or 'waiting for the hand to rest'}."

    @property
    def _question(self) -> tuple[int, int, Options, bool]:
        return self.buffer.revision, self.stations.revision, self.options, self.stationary

    def configure(self, options: Options, stream: StreamOptions) -> None:
        old, old_stream = self.options, self.stream
        self.options, self.stream = options, stream
        self._changes += (options, stream) != (old, old_stream)
        if options.setup != old.setup:  # another transform altogether
            self.acceptance, self.watch, self.result = Acceptance(), Watch(), None
        if options != old or stream.sampling != old_stream.sampling:
            self.acceptance.reopen()
            self._schedule = Schedule()
        if stream.on_move != old_stream.on_move:
            self.acceptance.review(stream)

    def absorb(self, batches: list[Batch], samples: list[Array]) -> None:
        for sample in samples:
            self.stations.append(sample, self.stream)
        for batch in batches:
            if batch.jumped:
                self.watch = Watch()
                self.buffer.restart()
                self.stations.restart()
            if self.stream.sampling == "continuous":
                self.buffer.add(batch)
                self._fix_offsets()
                self.buffer.evict(self.stream.buffer_s, self.options.setup)
            else:
                self.stations.add(batch, self.stream, self.options.time_offset_s)

    def update(self, stamps_s: float) -> Result | None:
        self._pace.advance(stamps_s, self.stream.cpu_share)
        with self._pace.charged():
            self._look()
            return self.solve() if self._due() else None

    def solve(self) -> Result:
        if self.latest is not None and self._solved == self._question:
            return self.latest
        start = time.perf_counter()
        result = (
            calibrate(*self.snapshot().trajectories(), self.options)
            if self.stationary
            else self._solve_streams()
        )
        result = replace(result, details=None)  # plot data would outweigh the buffer in each result held
        self.solve_time_s, self.solves = time.perf_counter() - start, self.solves + 1
        self.latest, self._solved = result, self._question
        self._schedule.solved(self.buffer, self.options.setup, self._pace.now_s)
        if result.transform is not None:
            self.result = result
            if not self.watch.suspicious or self.acceptance.best is None:
                self.acceptance.offer(result, self.options, self.stream)
        return result

    def snapshot(self) -> Session:
        return Session(
            options=self.options, result=self.result, accepted=self.acceptance.accepted, frames=self.frames,
            segments=tuple(segment for segment in self.buffer.segments if segment.has_both),
            samples=self.stations.samples, stationary=self.stationary, mount=self.acceptance.mount,
        )  # fmt: skip

    def _fix_offsets(self) -> None:
        if (offset_s := self.options.time_offset_s) is not None:
            self.buffer.segments = [replace(segment, offset_s=offset_s) for segment in self.buffer.segments]
            self.buffer.settle(-1, offset_s)

    def _solve_streams(self) -> Result:
        self._fix_offsets()
        self._align()
        whole = joined(self.buffer.segments)
        result = calibrate(
            *whole.trajectories(self.frames), self.options, offset_hint_s=whole.expected_offset_s
        )
        if result.status == "poor" and self.acceptance.best is None:
            result = recover(self.buffer, result, self.frames, self.options)
        elif result.status == "poor" and result.covariance is not None and not result.prior_contradicted:
            self.watch.doubt()  # the streams fit piece by piece, but not as a whole
        if fits(result):
            self.buffer.adopt(result.time_offset_s)
        return result

    def _due(self) -> bool:
        if not self.stream.solve_period_s or not self._pace.in_credit or self._solved == self._question:
            return False
        if self.stationary:
            return len(self.stations.samples) > 0
        if self.watch.suspicious:
            return False
        settled = self.latest is not None and fits(self.latest)
        return self._schedule.due(self.buffer, self.options.setup, self.stream, self._pace.now_s, settled)

    def _look(self) -> None:
        if (reference := self.acceptance.best) is None or self.stationary:
            self.watch.suspicious, self.watch.problem = False, ""
            if reference is not None:
                self._look_at_samples(reference)
            return
        if len(self.buffer.segments) > 1 and self._pace.in_credit and self._pace.now_s >= self._align_s:
            self._align()
        if (current := self.buffer.segments[-1]).offset_s is None:
            return
        if finding := self.watch.look(current, reference, self.options, self.stream):
            if finding.slip_s:
                self.buffer.slip(finding.before_s, finding.after_s, finding.slip_s)
            if finding.shift is not None:
                self.buffer.forget(finding.after_s)
                self.acceptance.moved(finding.shift)
            self._schedule = Schedule(self._pace.now_s + _AFTER_FINDING_S)

    def _align(self) -> None:
        self._aligner.align(self.buffer, self.options, self.result)
        self._align_s = self._pace.now_s + _ALIGN_PERIOD_S

    def _look_at_samples(self, reference: Result) -> None:
        new, self._watched_samples = self._watched_samples != self.stations.revision, self.stations.revision
        if new and self.stream.on_move != "off" and len(self.stations.samples) >= 2 * _RECENT_SAMPLES:
            hand, eye = (poses[-_RECENT_SAMPLES:] for poses in self.snapshot().trajectories())
            shift = compare(reference, (hand, eye), _RECENT_SAMPLES, self.options, self.stream).shift
            if shift is not None:
                self.stations.keep(self.stations.samples[-_RECENT_SAMPLES // 2 :])
                self.acceptance.moved(shift)
