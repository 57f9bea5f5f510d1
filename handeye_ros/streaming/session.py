"""Everything that a calibration needs to go on after a restart."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from handeye_ros.estimation.kinds import Stream
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array
from handeye_ros.streaming.buffer.segment import Segment, joined
from handeye_ros.streaming.sensors import Frames, Sensor
from handeye_ros.streaming.watch.acceptance import Mount


@dataclass(frozen=True, eq=False, kw_only=True)
class Session:
    """A snapshot of a `Calibrator`. `stationary` says that the stations count and the segments do not."""

    options: Options
    result: Result | None
    accepted: Result | None
    segments: tuple[Segment, ...]
    stations: Segment  # paired by row
    stationary: bool
    mount: Mount = field(default_factory=Mount)
    warning: str = ""  # set when the session was read from its backup

    @property
    def calibration(self) -> Result:
        """The accepted result, which says so if the mount has moved since, or else the latest."""
        if self.accepted and self.mount.state == "moved":
            advice = f"{self.mount.message} This result is from before that.", *self.accepted.advice
            return replace(self.accepted, mount_moved=self.mount.message, advice=advice)
        nothing = Result(status="failed", message="The session was saved before its first estimate.")
        return self.accepted or self.result or nothing

    @property
    def is_empty(self) -> bool:
        return not (self.segments or self.stations.has_both or self.result)

    @property
    def held(self) -> Segment:
        """What a solve would use."""
        return self.stations if self.stationary else joined(self.segments)

    @property
    def sensors(self) -> tuple[Sensor, Sensor]:
        return (self.segments[-1] if self.segments else self.stations).sensors

    @property
    def frames(self) -> tuple[Frames, Frames]:
        hand, eye = self.sensors
        return hand.frames, eye.frames

    @property
    def samples(self) -> Array:
        """The `(N, 2, 7)` poses of the hand and the eye at each station."""
        return np.stack([rows[:, 1:8] for rows in self.stations.rows], axis=1)

    def trajectories(self) -> tuple[Stream, Stream]:
        """Return the hand's and the eye's stream, as a solve would use them."""
        return self.held.streams(not self.stationary)
