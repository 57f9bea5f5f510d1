"""Which estimate stands for the robot, and whether the mount is still where that one says."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.diagnosis.advice import amounts
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result, fits
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry import Array
from handeye_ros.geometry.pose import difference, lengths
from handeye_ros.streaming.options import StreamOptions

# An uncertainty from a short recording leaves out slow errors, so more data may honestly report a larger one.
_MOST_LEEWAY = 1.5
# Fewer poses can agree by luck, so their uncertainty sets no bar for a result from more.
_HANDFUL = 15


@dataclass(frozen=True)
class Mount:
    """`state` is `unwatched`, `unchecked` (since a resume), `fits` or `moved`. Shifts are the last move's."""

    state: str = "unwatched"
    message: str = "The mount is watched once a transform has been accepted."
    shift_m: float = 0.0
    shift_deg: float = 0.0


WATCH_OFF = Mount(message="The watch is off.")
_FITS = Mount("fits", "No move of the mount has been seen.")
_UNCHECKED = Mount(
    "unchecked", "The mount has not been checked since the session was resumed. Move the robot."
)


def _apart(first: Result, second: Result) -> Array:
    assert first.transform is not None and second.transform is not None
    return lengths(difference(first.transform, second.transform))


def _uncertainty(result: Result, options: Options) -> float:
    """Return the geometric mean deviation over all six directions, in tolerances."""
    assert result.covariance is not None
    scale = np.repeat(tolerances(options), 3)
    variances = np.linalg.eigvalsh(result.covariance / np.outer(scale, scale))
    return float(np.exp(np.log(np.maximum(variances, 1e-12)).mean() / 2))


class Acceptance:
    """`best` is the best estimate of the mount as it is now. `accepted` follows it on a real change."""

    def __init__(self, accepted: Result | None = None, mount: Mount | None = None) -> None:
        self.accepted = accepted
        self.mount = mount if mount and mount.state == "moved" else _UNCHECKED if accepted else Mount()
        self.best = None if self.mount.state == "moved" else accepted
        self.withheld = ""
        self._comparable = True

    def reopen(self) -> None:
        """Let the next fit estimate win, since the question has changed."""
        self._comparable = False

    def offer(self, result: Result, options: Options, stream: StreamOptions) -> None:
        self.withheld = self._objection(result, options)
        if not self.withheld:
            self.best, self._comparable = result, True
            self.review(stream)

    def checked(self) -> None:
        """Take note that recent motion agrees with `best`."""
        if self.mount == _UNCHECKED:
            self.mount = _FITS

    def moved(self, shift: Array) -> None:
        """Take note that the mount is no longer where `best` says."""
        self.best = None
        if self.mount.state != "moved":
            self._report_move(shift)

    def review(self, stream: StreamOptions) -> None:
        """Bring `accepted` and `mount` in line with `best`."""
        if self.best is None:
            return
        old, new = self.accepted or self.best, self.best
        shift = _apart(new, old)
        if self.mount.state == "moved" and (shift > stream.min_shift).any():
            self._report_move(shift)
            if stream.on_move == "alert":
                self.withheld = (
                    "The mount has moved. Reset, or let the watch recalibrate, to accept the change."
                )
                return
            message = f"{new.child} moved by {amounts(shift)} and has been recalibrated."
            self.mount = Mount("fits", message, self.mount.shift_m, self.mount.shift_deg)
        elif self.mount.state in ("unwatched", "moved"):
            self.mount = _FITS
        self.withheld = ""
        changed = (shift > stream.min_change).any()
        relabelled = (old.parent, old.child, old.status) != (new.parent, new.child, new.status)
        if self.accepted is None or changed or relabelled:
            self.accepted = new

    def _report_move(self, shift: Array) -> None:
        assert self.accepted is not None
        message = f"{self.accepted.child} has moved by {amounts(shift)} against {self.accepted.parent}."
        self.mount = Mount("moved", message, float(shift[0]), float(np.degrees(shift[1])))

    def _objection(self, result: Result, options: Options) -> str:
        if not fits(result) or result.covariance is None:
            return f"The latest result is {result.status}."
        if not all(weak.from_prior for weak in result.weak_directions):
            return "The motion leaves a direction open and no prior fills it."
        if self.best is not None and self.best.covariance is not None and self._comparable:
            demoted = (self.best.status, result.status) == ("good", "partial")
            leeway = np.clip(np.sqrt(result.kept / max(self.best.kept, 1)), 1.0, _MOST_LEEWAY)
            outgrown = self.best.kept < min(_HANDFUL, result.kept)
            if demoted or (
                not outgrown and _uncertainty(result, options) > leeway * _uncertainty(self.best, options)
            ):
                return "An earlier estimate is more certain."
        return ""
