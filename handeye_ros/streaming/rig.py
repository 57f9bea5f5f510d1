"""A live calibration of several eyes on one hand."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Details, Result
from handeye_ros.estimation.rig.calibration import calibrate_rig
from handeye_ros.estimation.rig.result import MAX_SENSORS, RigResult
from handeye_ros.geometry import Pose
from handeye_ros.geometry.validity import LARGEST
from handeye_ros.streaming.buffer.segment import HAND
from handeye_ros.streaming.buffer.stations import same_station
from handeye_ros.streaming.calibrator import Calibrator, Run
from handeye_ros.streaming.intake.inlets import Inlets
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.rig_session import RigSession
from handeye_ros.streaming.sensors import Frames, Sensor
from handeye_ros.streaming.session import Session
from handeye_ros.streaming.status import Status
from handeye_ros.streaming.watch.acceptance import Mount
from handeye_ros.streaming.watch.rig_mount import rig_mount


class RigCalibrator(Inlets):
    """A `Calibrator` for each eye keeps its samples and watches its mount, and one joint solve serves all.

    The methods are those of `Calibrator`. What that gives for its one eye is here a dictionary by name.
    """

    def __init__(
        self,
        names: Sequence[str],
        options: Options | Sequence[Options] | None = None,
        stream_options: StreamOptions | None = None,
    ) -> None:
        self.names = tuple(names)
        if not 0 < len(self.names) <= MAX_SENSORS or len({"hand", *self.names}) <= len(self.names):
            raise InputError(
                f"A rig needs 1 to {MAX_SENSORS} different names of eyes, other than hand; got {names!r}."
            )
        self._eyes = {name: Calibrator(None, stream_options) for name in self.names}
        self._first = self._eyes[self.names[0]]
        self.options = options or Options()
        self.plots = False
        self._result: RigResult | None = None

    @property
    def options(self) -> Sequence[Options]:
        """One for each eye. A single `Options` may be assigned for all."""
        return [eye.options for eye in self._eyes.values()]

    @options.setter
    def options(self, options: Options | Sequence[Options]) -> None:
        each = list(options) if isinstance(options, Sequence) else [options] * len(self.names)
        if len(each) != len(self.names):
            raise InputError(f"{len(self.names)} eyes need as many options; got {len(each)}.")
        for eye, own in zip(self._eyes.values(), each, strict=True):
            eye.options = own

    @property
    def stream_options(self) -> StreamOptions:
        return self._first.stream_options

    @stream_options.setter
    def stream_options(self, options: StreamOptions) -> None:
        for eye in self._eyes.values():
            eye.stream_options = options

    @property
    def results(self) -> dict[str, Result | None]:
        return {name: eye.result for name, eye in self._eyes.items()}

    @property
    def accepted(self) -> dict[str, Result | None]:
        return {name: eye.accepted for name, eye in self._eyes.items()}

    @property
    def details(self) -> dict[str, Details | None]:
        return {name: eye.details for name, eye in self._eyes.items()}

    @property
    def revision(self) -> int:
        return sum(eye.revision for eye in self._eyes.values())

    @property
    def mount(self) -> Mount:
        """The gravest state of any mount. Its message says which one moved, which may be the hand's."""
        return rig_mount([eye._run.engine.acceptance for eye in self._eyes.values()], self.stream_options)

    def status(self) -> dict[str, Status]:
        return {name: eye.status() for name, eye in self._eyes.items()}

    def hand_poses(self, most: int = 500) -> Pose:
        return max((eye.hand_poses(most) for eye in self._eyes.values()), key=len)

    def update(self) -> RigResult | None:
        with self._working() as runs, ExitStack() as charges:
            due = [run.engine.update(run.intake.elapsed_s) for run in runs]
            if not any(due):
                return None
            for run in runs:
                charges.enter_context(run.engine.budget.charged("solve"))
            return self._solve(runs)

    def solve(self) -> RigResult:
        with self._working() as runs:
            return self._solve(runs)

    def take_sample(self) -> int:
        """Sample every eye that can be sampled now. Return how many samples the best-served eye has."""
        refusals = {}
        for name, eye in self._eyes.items():
            try:
                eye.take_sample()
            except InputError as error:
                refusals[name] = str(error)
        if len(refusals) == len(self.names):
            raise InputError(" ".join(dict.fromkeys(refusals.values())))
        return self._samples

    def remove_sample(self) -> int:
        """Take back the newest sample from every eye that has it."""
        with self._working() as runs:
            held = [run.engine for run in runs if len(run.engine.stations)]
            if not held:
                raise InputError("There is no sample to remove.")
            rows = np.array([engine.stations.samples.hand[-1] for engine in held])
            now_s = np.nan_to_num(runs[0].intake.gates[HAND].newest, nan=LARGEST)  # the clock may have jumped
            newest = rows[np.abs(rows[:, 0] - now_s).argmin()]
            for index in np.flatnonzero(same_station(rows, newest, self.stream_options)):
                held[index].remove_sample()
        return self._samples

    def reset(self) -> None:
        for eye in self._eyes.values():
            eye.reset()
        self._result = None

    def snapshot(self) -> RigSession:
        with self._working() as runs:
            return self._snapshot(runs)

    def restore(self, session: Session | RigSession) -> None:
        if session.is_empty:
            return self.reset()
        if not isinstance(session, RigSession) or session.names != self.names:
            saved = ", ".join(session.names) if isinstance(session, RigSession) else "one eye"
            raise InputError(f"The session is for {saved}, not for {', '.join(self.names)}.")
        runs = {eye: eye._resumed(own) for eye, own in zip(self._eyes.values(), session.eyes, strict=True)}
        end_s = max(run.engine.buffer.end_s for run in runs.values())
        for eye, run in runs.items():
            run.engine.buffer.end_s = end_s  # so that all restamp their past alike
            eye._start(run)
        self._result = session.result
        return None

    @property
    def _samples(self) -> int:
        return max(status.samples for status in self.status().values())

    def _add(
        self, stream: str, sensor: Sensor, stamp: float, values: Sequence[float], frames: Frames
    ) -> None:
        if stream == "hand":
            for eye in self._eyes.values():
                eye._add(stream, sensor, stamp, values, frames)
        elif stream in self._eyes:
            self._eyes[stream]._add("eye", sensor, stamp, values, frames)
        else:
            raise InputError(f"The stream must be hand or one of {', '.join(self.names)}; got {stream!r}.")

    @contextmanager
    def _working(self) -> Iterator[list[Run]]:
        with ExitStack() as stack:
            for eye in self._eyes.values():
                eye.plots = self.plots
            yield [stack.enter_context(eye._working()) for eye in self._eyes.values()]

    def _snapshot(self, runs: Sequence[Run]) -> RigSession:
        eyes = tuple(run.engine.snapshot() for run in runs)
        return RigSession(names=self.names, eyes=eyes, result=self._result, mount=self.mount)

    def _solve(self, runs: Sequence[Run]) -> RigResult:
        engines, start_s = [run.engine for run in runs], time.perf_counter()
        if self._result and all(engine.is_solved for engine in engines):
            return self._result
        rig = self._calibrate(runs)
        recovered = [engine.recover(result) for engine, result in zip(engines, rig.sensors, strict=True)]
        if any(recovered):
            rig = self._calibrate(runs)
        for engine, result in zip(engines, rig.sensors, strict=True):
            engine.conclude(result, start_s)
        self._result = replace(rig, sensors=tuple(engine.latest for engine in engines if engine.latest))
        return self._result

    def _calibrate(self, runs: Sequence[Run]) -> RigResult:
        hints_s = [run.engine.prepare().expected_offset_s for run in runs]
        hand, eyes = self._snapshot(runs).trajectories()
        options = [run.engine.options for run in runs]
        try:
            return calibrate_rig(
                hand, eyes, options, names=self.names, offset_hints_s=hints_s, plots=self.plots
            )
        except InputError as error:
            sensors = tuple(Result(status="failed", message=str(error), setup=own.setup) for own in options)
            return RigResult(sensors=sensors, names=self.names, message=str(error))
