"""The thread-safe front of a live calibration."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array, Pose
from handeye_ros.streaming.engine import Engine
from handeye_ros.streaming.intake.batches import EYE, HAND, Intake
from handeye_ros.streaming.intake.gate import Frames
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.session import Session
from handeye_ros.streaming.watch.acceptance import Mount

PoseLike = Pose | Sequence[float] | Array


@dataclass(frozen=True, kw_only=True)
class Status:
    """What a calibrator has seen and done. Counts by reason have keys such as `eye.zero_stamp`."""

    received: dict[str, int]
    buffered: dict[str, int]
    frames: dict[str, Frames]
    dropped: dict[str, int]
    repaired: dict[str, int]
    samples: int
    solves: int
    solve_time_s: float | None
    message: str  # of the last solve, even if that failed, or why there is no sample yet
    problem: str  # why a stream is being dropped wholesale, or recent motion fits no transform
    withheld: str  # why the latest result was not accepted
    mount: Mount
    revision: int  # grows whenever a snapshot would differ


@dataclass
class _Run:
    """All that a reset forgets. A solve under way goes on with the old run, and so has no effect."""

    engine: Engine
    intake: Intake = field(default_factory=Intake)
    samples: list[Array] = field(default_factory=list)
    busy: threading.Lock = field(default_factory=threading.Lock)


def _numbers(pose: PoseLike) -> Sequence[float]:
    if isinstance(pose, Pose):
        pose = np.concatenate([pose.translation, pose.rotation_xyzw], axis=-1)
    try:
        x, y, z, qx, qy, qz, qw = map(float, pose)
    except (TypeError, ValueError):
        raise InputError(
            f"A pose must be one Pose or seven numbers, x y z qx qy qz qw; got {pose!r}."
        ) from None
    return x, y, z, qx, qy, qz, qw


class Calibrator:
    """Calibrates two streams that arrive pose by pose, in bounded memory, for as long as they run.

    Feed it with `add_hand` and `add_eye`, and call `update` about once a second or `solve` when an answer is
    wanted. Any thread may call anything. It starts no thread, and adding a pose never waits for a solve.
    """

    def __init__(self, options: Options | None = None, stream_options: StreamOptions | None = None) -> None:
        self.options, self.stream_options = options or Options(), stream_options or StreamOptions()
        self._lock = threading.Lock()  # held briefly, for the intake
        self._run = _Run(Engine(self._options, self._stream))
        self._revision = 0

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

    def add_hand(self, stamp: float, pose: PoseLike, parent: str = "", child: str = "") -> None:
        """Take `parent_T_child` at `stamp` seconds. Bad values are repaired or dropped, and counted."""
        self._add(HAND, stamp, pose, (parent, child))

    def add_eye(self, stamp: float, pose: PoseLike, parent: str = "", child: str = "") -> None:
        """Like `add_hand`. The eye may have a clock of its own."""
        self._add(EYE, stamp, pose, (parent, child))

    def add_pair(
        self, hand: PoseLike, eye: PoseLike, stamp: float | None = None, *, eye_stamp: float | None = None,
        hand_frames: Frames = ("", ""), eye_frames: Frames = ("", ""),
    ) -> None:  # fmt: skip
        """Take two poses that belong together. Without a stamp they are one stationary sample."""
        if stamp is not None:
            self._add(HAND, stamp, hand, hand_frames)
            self._add(EYE, stamp if eye_stamp is None else eye_stamp, eye, eye_frames)
            return
        values = _numbers(hand), _numbers(eye)
        with self._lock:
            run = self._run
            poses = [gate.check(pose) for gate, pose in zip(run.intake.gates, values, strict=True)]
            if all(poses):
                run.samples.append(np.array(poses))
                for gate, frames in zip(run.intake.gates, (hand_frames, eye_frames), strict=True):
                    gate.expect(gate.frames or frames)
        self._absorb_if_idle(run)

    def update(self) -> Result | None:
        """Watch the mount, and solve if there is something new and CPU to spare. Return any new result."""
        with self._working() as run:
            return run.engine.update(run.intake.elapsed_s)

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
            return len(run.engine.stations.samples)

    def remove_sample(self) -> int:
        """Take back the newest sample. Return how many are left."""
        with self._working() as run:
            run.engine.stations.remove()
            run.engine.acceptance.reopen()
            return len(run.engine.stations.samples)

    def reset(self) -> None:
        """Forget all poses, counts and results."""
        self._start(_Run(Engine(self._options, self._stream)))

    def snapshot(self) -> Session:
        with self._working() as run:
            return run.engine.snapshot()

    def restore(self, session: Session) -> None:
        """Go on from a snapshot, with the present options."""
        if session.options.setup != self._options.setup:
            raise InputError(
                f"The session is for the setup {session.options.setup}, not {self._options.setup}."
            )
        run = _Run(Engine(self._options, self._stream, session))
        for gate, frames in zip(run.intake.gates, session.frames, strict=True):
            if any(frames) and (session.segments or len(session.samples)):
                gate.expect(frames)
        self._start(run)

    def status(self) -> Status:
        """Return counts and messages. This never waits for a solve."""
        with self._lock:
            engine, gates = self._run.engine, self._run.intake.gates
            dropped = Counter({f"{g.name}.{reason}": n for g in gates for reason, n in g.dropped.items()})
            for gate, repeated in zip(gates, engine.buffer.repeated, strict=True):
                dropped[f"{gate.name}.repeated"] = repeated + engine.stations.repeated
            segments, watched = engine.buffer.segments, self._stream.on_move != "off"
            return Status(
                received={gate.name: gate.received for gate in gates},
                buffered={
                    "hand": sum(len(s.hand) for s in segments),
                    "eye": sum(len(s.eye) for s in segments),
                },
                frames={gate.name: gate.frames or ("", "") for gate in gates},
                dropped=dict(+dropped),
                repaired={f"{g.name}.{reason}": n for g in gates for reason, n in g.repaired.items()},
                samples=len(engine.stations.samples),
                solves=engine.solves,
                solve_time_s=engine.solve_time_s,
                message=engine.message,
                problem=" ".join(filter(None, [*(gate.problem for gate in gates), engine.watch.problem])),
                withheld=engine.acceptance.withheld,
                mount=engine.acceptance.mount if watched else Mount(message="The watch is off."),
                revision=self._revision + engine.revision,
            )

    def _start(self, run: _Run) -> None:
        with self._lock:
            self._revision += self._run.engine.revision + 1
            self._run = run

    def _add(self, stream: int, stamp: float, pose: PoseLike, frames: Frames) -> None:
        values = _numbers(pose)
        with self._lock:
            run = self._run
            full = run.intake.add(stream, float(stamp), values, frames, self._options.setup)
        if full:
            self._absorb_if_idle(run)

    def _absorb_if_idle(self, run: _Run) -> None:
        """Keep memory bounded even if nobody calls `update`."""
        if run.busy.acquire(blocking=False):
            try:
                self._absorb(run)
            finally:
                run.busy.release()

    def _absorb(self, run: _Run) -> None:
        with self._lock:
            batches, samples, run.samples = run.intake.take(), run.samples, []
            hand, eye = (gate.frames or ("", "") for gate in run.intake.gates)
        run.engine.frames = hand, eye
        run.engine.configure(self._options, self._stream)
        run.engine.absorb(batches, samples)

    @contextmanager
    def _working(self) -> Iterator[_Run]:
        run = self._run
        with run.busy:
            self._absorb(run)
            yield run
