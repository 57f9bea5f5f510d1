"""Both streams as they arrive, cut into batches wherever a clock jumps."""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.streaming.intake.gate import Frames, Gate

HAND, EYE = 0, 1
SAME_CLOCK_S = 1.0  # transport and processing delay a pose by less than this
_BATCH_POSES = 2000


class Batch(NamedTuple):
    """Rows of stamp and pose for hand and eye.

    `lag_s` is by how much the hand's stamps lead those of eye poses that arrive with them, once that is
    known. `jumped` says that a clock jumped just before.
    """

    rows: tuple[Array, Array]
    lag_s: float | None
    jumped: bool


def mounted_frame(stream: int, setup: str) -> int:
    """Return which of a stream's two frames is an end of the transform: 0 the parent, 1 the child."""
    return int(setup != "eye_to_hand" if stream == HAND else setup == "rig")


class Intake:
    """Not thread-safe by itself."""

    def __init__(self) -> None:
        self.gates = Gate("hand", self._jump), Gate("eye", self._jump)
        self.elapsed_s = 0.0  # by the stamps, whatever the clocks did
        self._batches: list[Batch] = []
        self._lags: deque[float] = deque(maxlen=15)
        self._previous = -1  # the stream of the last pose that passed
        self._jumped = False
        self._since_jump = [0, 0]

    def add(self, stream: int, stamp: float, values: Sequence[float], frames: Frames, setup: str) -> bool:
        """Return whether a full batch is waiting."""
        gate = self.gates[stream]
        if gate.add(stamp, values, frames, mounted_frame(stream, setup)):
            if self._previous == 1 - stream:
                self._lags.append(self.gates[HAND].newest - self.gates[EYE].newest)
            self._previous = stream
        if len(gate.rows) >= 8 * _BATCH_POSES:
            self._cut()
        return bool(self._batches)

    def take(self) -> list[Batch]:
        self._cut()
        batches, self._batches = self._batches, []
        return batches

    @property
    def _lag_s(self) -> float | None:
        return median(self._lags) if len(self._lags) >= 5 else None

    def _cut(self) -> None:
        hand, eye = (np.frombuffer(gate.rows).reshape(-1, 8) for gate in self.gates)
        if not len(hand) + len(eye):
            del hand, eye  # an array cannot grow while numpy looks at it
            return
        self._batches.append(Batch((hand, eye), self._lag_s, self._jumped))
        self._jumped = False
        self.elapsed_s += max(
            len(rows) * gate.interval for rows, gate in zip((hand, eye), self.gates, strict=True)
        )
        for stream, gate in enumerate(self.gates):
            self._since_jump[stream] += len(gate.rows)
            gate.rows = array("d")

    def _jump(self, gate: Gate, forward: bool) -> None:
        hand, eye = self.gates
        if forward:
            slack = SAME_CLOCK_S + 3 * max(hand.interval, eye.interval)
            if (lag := self._lag_s) is None or abs(hand.newest - eye.newest - lag) <= slack:
                return  # a pause
        gate.repaired["clock_jump"] += 1
        self._cut()
        # When both clocks jump, the second stream joins the start that the first one made.
        if self._since_jump[self.gates.index(gate)]:
            self._jumped, self._since_jump = True, [0, 0]
        self._lags.clear()
        self._previous = -1
