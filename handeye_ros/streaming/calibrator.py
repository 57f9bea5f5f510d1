"""The thread-safe front of a live calibration."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Details, Result
from handeye_ros.geometry import Pose
from handeye_ros.streaming.buffer.segment import EYE, HAND, Segment
from handeye_ros.streaming.engine import Engine
from handeye_ros.streaming.intake.batches import Intake
from handeye_ros.streaming.intake.inlets import Inlets, PoseLike, pose_numbers
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.rig_session import RigSession
from handeye_ros.streaming.sensors import POSES, Frames, Sensor
from handeye_ros.streaming.session import Session
from handeye_ros.streaming.status import Status, held_poses

_SIDES = {"hand": HAND, "eye": EYE}


@dataclass
class Run:
    """All that a reset forgets. A solve under way goes on with the old run, and so has no effect."""

    engine: Engine
    intake: Intake = field(default_factory=Intake)
    samples: list[Segment] = field(default_factory=list)
    busy: threading.Lock = field(default_factory=threading.Lock)


class Calibrator(Inlets):
    """Calibrates two streams that arrive sample by sample, in bounded memory, for as long as they run.

    Feed it with the `add_` methods, and call `update` about once a second or `solve` when an answer is
    wanted. Any thread may call anything. It starts no thread, and adding a sample never waits for a solve.
    """

    def __init__(self, options: Options | None = None, stream_options: StreamOptions | None = None) -> None:
        self.options, self.stream_options = options or Options(), stream_options or StreamOptions()
        self._lock = threading.Lock()  # held briefly, for the intake
        self._run = Run(Engine(self._options, self._stream))
        self._revision = 0
        self.plots = False  # whether solves keep their `details`

    @property
    def options(self) -> Options:
        return self._options

    @options.setter
    def options(self, options: Options) -> None:
        if not isinstance(options, Options):
            raise InputError(f"options must be an Options; got {type(options).__name__}.")
        self._options = options

    @property
    def stream_options(self) -> StreamOptions:
        return self._stream

    @stream_options.setter
    def stream_options(self, options: StreamOptions) -> None:
        if not isinstance(options, StreamOptions):
            raise InputError(f"stream_options must be a StreamOptions; got {type(options).__name__}.")
        self._stream = options

    @property
    def result(self) -> Result | None:
        """The latest estimate, whatever its status. A failed solve leaves it in place."""
        return self._run.engine.result

    @property
    def accepted(self) -> Result | None:
        """The estimate to rely on. It is another object only after a real change for the better."""
        return self._run.engine.acceptance.accepted

    @property
    def details(self) -> Details | None:
        """The latest solve sample by sample, while `plots` is set."""
        return self._run.engine.details

    @property
    def revision(self) -> int:
        """A number that grows whenever a snapshot would differ."""
        return self._revision + self._run.engine.revision

    def add_hand(self, stamp: float, pose: PoseLike, parent: str = "", child: str = "") -> None:
        """Take `parent_T_child` at `stamp` seconds. Bad values are repaired or dropped, and counted."""
        self.add_pose("hand", stamp, pose, parent, child)

    def add_eye(self, stamp: float, pose: PoseLike, parent: str = "", child: str = "") -> None:
        """Like `add_hand`. The eye may have a clock of its own."""
        self.add_pose("eye", stamp, pose, parent, child)

    def add_pair(
        self,
        hand: PoseLike,
        eye: PoseLike,
        stamp: float | None = None,
        *,
        eye_stamp: float | None = None,
        hand_frames: Frames = ("", ""),
        eye_frames: Frames = ("", ""),
    ) -> None:
        """Take two poses that belong together. Without a stamp they are one stationary sample."""
        if stamp is not None:
            self.add_hand(stamp, hand, *hand_frames)
            self.add_eye(stamp if eye_stamp is None else eye_stamp, eye, *eye_frames)
            return
        values, frames = (pose_numbers(hand), pose_numbers(eye)), (hand_frames, eye_frames)
        with self._lock:
            run, gates = self._run, self._run.intake.gates
            first, second = (gate.check(pose, POSES) for gate, pose in zip(gates, values, strict=True))
            if first and second:
                for gate, names in zip(gates, frames, strict=True):
                    gate.expect(replace(POSES, frames=gate.frames or names))
                rows = np.array([[0, *first]]), np.array([[0, *second]])
                run.samples.append(Segment(*rows, sensors=run.intake.sensors))
        self._absorb_if_idle(run)

    def update(self) -> Result | None:
        """Watch the mount, and solve if there is something new and CPU to spare. Return any new result."""
        with self._working() as run:
            if not run.engine.update(run.intake.elapsed_s):
                return None
            with run.engine.budget.charged("solve"):
                return run.engine.solve()

    def solve(self) -> Result:
        """Solve now, with all that has arrived. Too little data gives a `failed` result, not an exception."""
        with self._working() as run:
            return run.engine.solve()

    def take_sample(self) -> int:
        """Average the poses of the present standstill into a sample. Return how many samples there are."""
        with self._working() as run:
            if run.engine.stream.sampling == "continuous":
                raise InputError('Samples are taken only when sampling.mode is "manual" or "standstill".')
            run.engine.stations.take(run.engine.stream)
            return len(run.engine.stations)

    def remove_sample(self) -> int:
        """Take back the newest sample. Return how many are left."""
        with self._working() as run:
            run.engine.remove_sample()
            return len(run.engine.stations)

    def reset(self) -> None:
        """Forget all poses, counts and results."""
        self._start(Run(Engine(self._options, self._stream)))

    def snapshot(self) -> Session:
        with self._working() as run:
            return run.engine.snapshot()

    def restore(self, session: Session | RigSession) -> None:
        """Go on from a snapshot, with the present options."""
        if session.is_empty:
            self.reset()
        elif isinstance(session, Session):
            self._start(self._resumed(session))
        else:
            raise InputError("The session is that of a rig, not of one hand and one eye.")

    def status(self) -> Status:
        """Return counts and messages. This never waits for a solve."""
        with self._lock:
            return Status.of(self._run.intake, self._run.engine, self.revision, self._stream.on_move != "off")

    def hand_poses(self, most: int = 500) -> Pose:
        """Return the hand's stationary samples or its path, for display. This never waits for a solve."""
        return held_poses(self._run.engine, HAND, most)

    def _resumed(self, session: Session) -> Run:
        if session.options.setup != self._options.setup and not session.is_empty:
            raise InputError(
                f"The session is for the setup {session.options.setup}, not {self._options.setup}."
            )
        run = Run(Engine(self._options, self._stream, session))
        if session.segments or session.stations.has_both:
            for gate, sensor in zip(run.intake.gates, session.sensors, strict=True):
                gate.expect(sensor)
        return run

    def _start(self, run: Run) -> None:
        with self._lock:
            self._revision += self._run.engine.revision + 1
            self._run = run

    def _add(
        self, stream: str, sensor: Sensor, stamp: float, values: Sequence[float], frames: Frames
    ) -> None:
        if stream not in _SIDES:
            raise InputError(f"The stream must be hand or eye; got {stream!r}.")
        with self._lock:
            run = self._run
            full = run.intake.add(_SIDES[stream], sensor, float(stamp), values, frames, self._options.setup)
        if full:
            self._absorb_if_idle(run)

    def _absorb_if_idle(self, run: Run) -> None:
        """Keep memory bounded even if nobody calls `update`."""
        if run.busy.acquire(blocking=False):
            try:
                self._absorb(run)
            finally:
                run.busy.release()

    def _absorb(self, run: Run) -> None:
        with self._lock:
            batches, samples, run.samples = run.intake.take(), run.samples, []
        run.engine.configure(self._options, self._stream, self.plots)
        run.engine.absorb(batches, samples)

    @contextmanager
    def _working(self) -> Iterator[Run]:
        """Take in what has arrived, and keep other threads from the engine."""
        run = self._run
        with run.busy:
            self._absorb(run)
            yield run
