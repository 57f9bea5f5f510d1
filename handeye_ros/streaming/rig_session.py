"""The sessions of a rig's eyes, and the one hand stream that they amount to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from handeye_ros.estimation.kinds import Stream
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.geometry import Array
from handeye_ros.streaming.buffer.segment import Segment, joined, stacked
from handeye_ros.streaming.buffer.stations import same_station
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.session import Session
from handeye_ros.streaming.watch.acceptance import Mount


@dataclass(frozen=True, eq=False, kw_only=True)
class RigSession:
    """A snapshot of a `RigCalibrator`. Each eye's session holds the hand's samples that it needs."""

    names: tuple[str, ...]
    eyes: tuple[Session, ...]
    result: RigResult | None = None  # of the latest joint solve
    mount: Mount = field(default_factory=Mount)
    warning: str = ""  # set when the session was read from its backup

    @property
    def calibration(self) -> RigResult:
        """Each eye's accepted result, or else its latest. Only those of one solve have a joint covariance."""
        sensors = tuple(eye.calibration for eye in self.eyes)
        if self.result and [s.as_dict() for s in sensors] == [s.as_dict() for s in self.result.sensors]:
            return self.result
        moved = self.mount.message if self.mount.state == "moved" else ""
        return RigResult(sensors=sensors, names=self.names, message=moved)

    @property
    def is_empty(self) -> bool:
        return all(eye.is_empty for eye in self.eyes)

    @property
    def stationary(self) -> bool:
        return all(eye.stationary for eye in self.eyes if not eye.is_empty)

    def trajectories(self) -> tuple[Stream, list[Stream]]:
        """Return the hand's stream and each eye's, as a solve would use them."""
        if self.stationary:
            parts = _by_station([eye.stations for eye in self.eyes])
        else:
            parts = _by_stamp([joined(eye.segments) for eye in self.eyes])
        streams = [part.streams(not self.stationary) for part in parts]
        return streams[0][0], [eye for _, eye in streams]


def _sharing(parts: Sequence[Segment], hand: Array, eyes: Sequence[Array]) -> list[Segment]:
    sensor = max(parts, key=lambda part: len(part.hand)).sensors[0]
    return [
        replace(part, hand=hand, eye=eye, sensors=(sensor, part.sensors[1]))
        for part, eye in zip(parts, eyes, strict=True)
    ]


def _by_stamp(parts: Sequence[Segment]) -> list[Segment]:
    """Give each part the hand's rows of all."""
    hand = parts[0].hand
    for part in parts[1:]:
        hand = stacked(hand, part.hand[~np.isin(part.hand[:, 0], hand[:, 0])])
    return _sharing(parts, hand[np.argsort(hand[:, 0], kind="stable")], [part.eye for part in parts])


def _by_station(parts: Sequence[Segment]) -> list[Segment]:
    """Give each part a row for every pose of the hand, with NaN where its eye has no sample."""
    hand, places = Segment().hand, []
    for part in parts:
        own: list[int] = []
        for row in part.hand:
            free = np.setdiff1d(np.flatnonzero(same_station(hand, row, StreamOptions())), own)
            own.append(free[np.abs(hand[free, 0] - row[0]).argmin()] if len(free) else len(hand))
            hand = hand if len(free) else stacked(hand, row[None])
        places.append(own)
    eyes = [np.full((len(hand), part.eye.shape[1]), np.nan) for part in parts]
    for eye, part, own in zip(eyes, parts, places, strict=True):
        eye[own] = part.eye
    return _sharing(parts, hand, eyes)
