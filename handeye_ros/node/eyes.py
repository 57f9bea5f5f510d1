"""One eye or a rig of them, behind one interface."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Details, Result
from handeye_ros.streaming import Calibrator, RigCalibrator, Status, StreamOptions


class EyeState(NamedTuple):
    name: str
    status: Status
    latest: Result | None
    accepted: Result | None
    details: Details | None


class Eyes:
    """Each dictionary is by the eye's name."""

    def __init__(self, options: Mapping[str, Options], stream: StreamOptions) -> None:
        self.calibrator: Calibrator | RigCalibrator
        if len(options) == 1:
            self.calibrator = Calibrator(options["eye"], stream)
        else:
            self.calibrator = RigCalibrator(list(options), list(options.values()), stream)

    def configure(self, options: Mapping[str, Options], stream: StreamOptions) -> None:
        self.calibrator.stream_options = stream
        if isinstance(self.calibrator, Calibrator):
            self.calibrator.options = options["eye"]
        else:
            self.calibrator.options = list(options.values())

    def results(self) -> dict[str, tuple[Result | None, Result | None]]:
        """Return the latest and the accepted result."""
        if isinstance(self.calibrator, Calibrator):
            return {"eye": (self.calibrator.result, self.calibrator.accepted)}
        accepted = self.calibrator.accepted
        return {name: (latest, accepted[name]) for name, latest in self.calibrator.results.items()}

    def states(self) -> list[EyeState]:
        if isinstance(self.calibrator, Calibrator):
            statuses, details = {"eye": self.calibrator.status()}, {"eye": self.calibrator.details}
        else:
            statuses, details = self.calibrator.status(), dict(self.calibrator.details)
        return [
            EyeState(name, statuses[name], *pair, details.get(name)) for name, pair in self.results().items()
        ]
