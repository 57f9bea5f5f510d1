"""Both streams as they arrive, cut into batches wherever a clock jumps."""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from handeye_ros.streaming.buffer.segment import EYE, HAND, LONGEST_GAP_S, Segment
from handeye_ros.streaming.intake.gate import CONFIRM_SAMPLES, Gate
from handeye_ros.streaming.sensors import POSES, Frames, Sensor

_BATCH_NUMBERS = 16_000  # 2000 poses: enough to make numpy's overhead small
_MIN_LAGS, _MAX_LAGS = 5, 15  # their median shrugs off a late message, and follows a change within a second


class Batch(NamedTuple):
    """New samples. `jumped` says that a clock jumped just before them."""

    segment: Segment
    jumped: bool


def mounted_frame(side: int, setup: str) -> int:
    """Return which of a pose's two frames is an end of the transform: 0 the parent, 1 the child."""
    return int(setup != "eye_to_hand" if side == HAND else setup == "rig")


class Intake:
    """Not thread-safe by itself."""

    def __init__(self) -> None:
        self.gates = Gate("hand", self._jump), Gate("eye", self._jump)
        self.elapsed_s = 0.0  # by the stamps, whatever the clocks did
        self._batches: list[Batch] = []
        self._lags: deque[float] = deque(maxlen=_MAX_LAGS)
        self._previous = -1  # the side of the last sample that passed
        self._jumped = False
        self._since_jump = [0, 0]

    def add(
        self, side: int, sensor: Sensor, stamp: float, values: Sequence[float], frames: Frames, setup: str
    ) -> bool:
        """Return whether a full batch is waiting."""
        gate = self.gates[side]
        if gate.add(stamp, values, frames, mounted_frame(side, setup) if sensor is POSES else 1, sensor):
            if self._previous == 1 - side:
                self._lags.append(self.gates[HAND].newest - self.gates[EYE].newest)
            self._previous = side
        if len(gate.rows) >= _BATCH_NUMBERS:
            self._cut()
        return bool(self._batches)

    def take(self) -> list[Batch]:
        self._cut()
        batches, self._batches = self._batches, []
        return batches

    @property
    def sensors(self) -> tuple[Sensor, Sensor]:
        return self.gates[HAND].sensor, self.gates[EYE].sensor

    @property
    def _lag_s(self) -> float | None:
        return median(self._lags) if len(self._lags) >= _MIN_LAGS else None

    def _cut(self) -> None:
        if not any(gate.rows for gate in self.gates):
            return
        hand, eye = (np.array(gate.rows).reshape(-1, 1 + gate.sensor.width) for gate in self.gates)
        self._batches.append(Batch(Segment(hand, eye, None, self._lag_s, self.sensors), self._jumped))
        self._jumped = False
        self.elapsed_s += max(len(hand) * self.gates[HAND].interval, len(eye) * self.gates[EYE].interval)
        for side, gate in enumerate(self.gates):
            self._since_jump[side] += len(gate.rows)
            gate.rows = array("d")

    def _jump(self, gate: Gate, step_s: float) -> None:
        hand, eye = self.gates
        if 0 < step_s < LONGEST_GAP_S:
            slack = eye.sensor.max_delay_s + CONFIRM_SAMPLES * max(hand.interval, eye.interval)
            if (lag := self._lag_s) is None or abs(hand.newest - eye.newest - lag) <= slack:
                return  # a pause
        gate.repaired["clock_jump"] += 1
        self._cut()
        # When both clocks jump, the second stream joins the start that the first one made.
        if self._since_jump[self.gates.index(gate)]:
            self._jumped, self._since_jump = True, [0, 0]
        self._lags.clear()
        self._previous = -1
