"""Everything that a calibration needs to go on after a restart."""

from __future__ import annotations

from dataclasses import dataclass, field

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array, Trajectory
from handeye_ros.streaming.buffer.rows import poses_of
from handeye_ros.streaming.buffer.segment import Segment, joined
from handeye_ros.streaming.intake.gate import Frames
from handeye_ros.streaming.watch.acceptance import Mount


@dataclass(frozen=True, eq=False, kw_only=True)
class Session:
    """A snapshot of a `Calibrator`. `stationary` says that the samples count and the segments do not."""

    options: Options
    result: Result | None
    accepted: Result | None
    frames: tuple[Frames, Frames]
    segments: tuple[Segment, ...]
    samples: Array
    stationary: bool
    mount: Mount = field(default_factory=Mount)
    warning: str = ""  # set when the session was read from its backup

    @property
    def calibration(self) -> Result:
        """The accepted result, or else the latest."""
        nothing = Result(status="failed", message="The session was saved before its first estimate.")
        return self.accepted or self.result or nothing

    def trajectories(self) -> tuple[Trajectory, Trajectory]:
        """Return the hand and eye poses that a solve would use."""
        if not self.stationary:
            return joined(self.segments).trajectories(self.frames)
        hand, eye = (Trajectory(None, poses_of(self.samples[:, side]), *self.frames[side]) for side in (0, 1))
        return hand, eye
