"""What a calibrator knows of one hand and one eye, and when it watches and solves. One thread at a time."""

from __future__ import annotations

import time
from dataclasses import replace

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Details, Result, fits
from handeye_ros.streaming.buffer.alignment import Aligner, forget_bad_start
from handeye_ros.streaming.buffer.segment import Segment, joined
from handeye_ros.streaming.buffer.stations import Stations
from handeye_ros.streaming.buffer.store import Buffer
from handeye_ros.streaming.intake.batches import Batch
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.schedule import Budget, Schedule
from handeye_ros.streaming.session import Session
from handeye_ros.streaming.watch.acceptance import Acceptance
from handeye_ros.streaming.watch.comparison import compare
from handeye_ros.streaming.watch.mount_watch import Watch

_RECENT_SAMPLES = 6  # the fewest that show their own noise; as many must precede them
_GUIDED_SAMPLES = 40  # up to here someone is waiting for the next suggested pose, so CPU is no object
_ALIGN_PERIOD_S = 5.0  # two tries at the clock offset before the watch has enough motion to need it
_AFTER_FINDING_S = 5.0  # more motion for the next solve, and time for the alarm to be seen


class Engine:
    def __init__(self, options: Options, stream: StreamOptions, session: Session | None = None) -> None:
        self.options, self.stream = options, stream
        self.buffer = Buffer(session.segments if session else ())
        self.stations = Stations(session.stations if session else None)
        self.acceptance = Acceptance(session.accepted, session.mount) if session else Acceptance()
        self.result = session.result if session else None
        self.latest = self.result  # of the last solve, even if that failed
        self.details: Details | None = None
        self.solves = self._changes = 0
        self.solve_time_s: float | None = None
        self.watch, self.budget = Watch(), Budget()
        self._schedule, self._aligner = Schedule(), Aligner()
        self._align_s = 0.0
        self._plots = False
        self._solved: tuple[object, ...] | None = None
        self._watched_samples = self.stations.revision
        if session and session.options != options:
            self.acceptance.reopen()

    @property
    def stationary(self) -> bool:
        """Whether the samples are what gets solved."""
        streamed = any(segment.has_both for segment in self.buffer.segments)
        return self.stream.sampling != "continuous" or (len(self.stations) > 0 and not streamed)

    @property
    def revision(self) -> int:
        return self.buffer.revision + self.stations.revision + self.solves + self._changes

    @property
    def message(self) -> str:
        """The last solve's message, or what the first one is waiting for."""
        if self.stream.sampling == "continuous" or len(self.stations):
            return self.latest.message if self.latest else "Nothing has been solved yet."
        if self.stream.sampling == "manual":
            return "No sample yet. Stop the hand and call take_sample."
        return f"No sample yet: {self.stations.obstacle or 'waiting for the hand to rest'}."

    @property
    def problem(self) -> str:
        if self.stream.sampling != "continuous" and self.stations.problem:
            return f"No sample can be taken: {self.stations.problem}."
        return self.watch.problem

    @property
    def is_solved(self) -> bool:
        """Whether another solve would give the latest result again."""
        return self._solved == self._question

    @property
    def _question(self) -> tuple[object, ...]:
        return self.buffer.revision, self.stations.revision, self.options, self.stationary

    def configure(self, options: Options, stream: StreamOptions, plots: bool) -> None:
        old, old_stream = self.options, self.stream
        self._changes += (options, stream) != (old, old_stream)
        if options.setup != old.setup:  # another transform altogether
            self.acceptance, self.watch, self.result = Acceptance(), Watch(), None
        if options != old or stream.sampling != old_stream.sampling:
            self.acceptance.reopen()
            self._schedule = Schedule()
        if stream.on_move != old_stream.on_move:
            self.acceptance.review(stream)
        if plots and not self._plots:
            self._solved, self._schedule = None, Schedule()
        self.options, self.stream, self._plots = options, stream, plots

    def absorb(self, batches: list[Batch], samples: list[Segment]) -> None:
        for sample in samples:
            self.stations.append(sample, self.stream)
        for new, jumped in batches:
            if jumped:
                self.watch = Watch()
                self.buffer.restart()
                self.stations.restart()
            if self.stream.sampling == "continuous":
                self.buffer.add(new)
                self._fix_offsets()
                self.buffer.evict(self.stream.buffer_s, self.options.setup)
            else:
                self.stations.add(new, self.stream, self.options.time_offset_s)

    def update(self, stamps_s: float) -> bool:
        """Watch the mount, and return whether a solve is due."""
        self.budget.advance(stamps_s, self.stream.cpu_share)
        watched = self.acceptance.best is not None and not self.stationary
        if watched and self.budget.allows("align") and self.budget.now_s >= self._align_s:
            with self.budget.charged("align"):
                self._align()
        with self.budget.charged("watch"):
            self._watch_mount()
        with self.budget.charged("solve"):
            return self._due()

    def solve(self) -> Result:
        if self.latest is not None and self.is_solved:
            return self.latest
        start_s = time.perf_counter()
        result = self.prepare().calibrate(self.options, stamped=not self.stationary, plots=self._plots)
        return self.conclude(self.recover(result) or result, start_s)

    def prepare(self) -> Segment:
        """Return all that a solve can use."""
        if self.stationary:
            return self.stations.samples
        self._fix_offsets()
        self._align()
        return joined(self.buffer.segments)

    def recover(self, result: Result) -> Result | None:
        """Return a better estimate, if there is one to be had by forgetting the start."""
        if self.stationary or result.status != "poor" or self.acceptance.best is not None:
            return None
        return forget_bad_start(self.buffer, result, self.options)

    def conclude(self, result: Result, start_s: float) -> Result:
        """Learn from the estimate for what `prepare` gave, and offer it for acceptance."""
        self.details = result.details if self._plots else None
        result = replace(result, details=None)  # plot data would outweigh the buffer in each result held
        if not self.stationary:
            piecewise = result.status == "poor" and result.covariance is not None
            if piecewise and self.acceptance.best is not None and not result.prior_contradicted:
                self.watch.order_comparison()  # the streams fit piece by piece, but not as a whole
            if fits(result):
                self.buffer.adopt(result.time_offset_s)
        self.solve_time_s, self.solves = time.perf_counter() - start_s, self.solves + 1
        self.latest, self._solved = result, self._question
        self._schedule.solved(self.buffer, self.options.setup, self.budget.now_s)
        if result.transform is not None:
            self.result = result
            if not self.watch.suspicious or self.acceptance.best is None:
                self.acceptance.offer(result, self.options, self.stream)
        return result

    def remove_sample(self) -> None:
        if not len(self.stations):
            raise InputError("There is no sample to remove.")
        self.stations.keep(slice(-1))
        self.acceptance.reopen()

    def snapshot(self) -> Session:
        return Session(
            options=self.options,
            result=self.result,
            accepted=self.acceptance.accepted,
            segments=tuple(segment for segment in self.buffer.segments if segment.has_both),
            stations=self.stations.samples,
            stationary=self.stationary,
            mount=self.acceptance.mount,
        )

    def _fix_offsets(self) -> None:
        if (offset_s := self.options.time_offset_s) is not None:
            self.buffer.segments = [replace(segment, offset_s=offset_s) for segment in self.buffer.segments]
            self.buffer.settle(-1, offset_s)

    def _due(self) -> bool:
        if not self.stream.solve_period_s or self.is_solved:
            return False
        viewer_waits = self._plots and self._solved is None
        in_credit = self.budget.allows("solve") or viewer_waits
        if self.stationary:
            return len(self.stations) > 0 and (in_credit or len(self.stations) <= _GUIDED_SAMPLES)
        if self.watch.suspicious or not in_credit:
            return False
        settled = self.latest is not None and fits(self.latest)
        return self._schedule.due(self.buffer, self.options.setup, self.stream, self.budget.now_s, settled)

    def _align(self) -> None:
        if len(self.buffer.segments) > 1:
            self._aligner.align(self.buffer, self.options, self.result)
            self._align_s = self.budget.now_s + _ALIGN_PERIOD_S

    def _watch_mount(self) -> None:
        if (reference := self.acceptance.best) is None or self.stationary:
            self.watch.suspicious, self.watch.problem = False, ""
            if reference is not None:
                self._watch_samples(reference)
            return
        in_credit = self.budget.allows("watch")
        if (finding := self.watch.look(self.buffer, reference, self.options, self.stream, in_credit)) is None:
            return
        if finding.slip_s:
            self.buffer.slip(finding.before_s, finding.after_s, finding.slip_s)
        if finding.shift is not None:
            self.buffer.forget(finding.after_s)
            self.acceptance.moved(finding.shift)
        elif self.stream.on_move != "off" and not finding.slip_s:
            self.acceptance.checked()
        if finding.slip_s or finding.shift is not None:
            self._schedule = Schedule(self.budget.now_s + _AFTER_FINDING_S)

    def _watch_samples(self, reference: Result) -> None:
        new, self._watched_samples = self._watched_samples != self.stations.revision, self.stations.revision
        if new and self.stream.on_move != "off" and len(self.stations) >= 2 * _RECENT_SAMPLES:
            recent = self.stations.chosen(slice(-_RECENT_SAMPLES, None))
            found = compare(reference, recent, self.options, self.stream, stamped=False)
            if found.shift is not None:
                self.stations.keep(slice(-_RECENT_SAMPLES // 2, None))
                self.acceptance.moved(found.shift)
            elif found.fits and self.stations.revision >= _RECENT_SAMPLES:  # all taken since the start
                self.acceptance.checked()
