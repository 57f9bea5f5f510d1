"""The kinds of sensor. Each is a module here that takes its streams through the stages."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from typing import Any, Protocol, cast, runtime_checkable

from handeye_ros.errors import InputError
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.guidance.next_pose import Stations
from handeye_ros.estimation.refinement.fit import Fit
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry import ImuReadings, Positions, Trajectory
from handeye_ros.vision.views import Views

Stream = Trajectory | ImuReadings | Positions | Views
# The first type that either stream has decides.
_KINDS = {ImuReadings: "imu", Positions: "positions", Views: "images", Trajectory: "poses"}


class Kind(Protocol):
    """Any stage may raise `NotEnoughData` or `Misfit`."""

    def pair(self, task: Task) -> Any:
        """Clean the streams and put them on one time base."""

    def initialise(self, streams: Any, task: Task) -> Any:
        """Find the clock offset and a global estimate, from no guess."""

    def refine(self, initial: Any, task: Task) -> Fit:
        """Fit the measurement model."""

    def diagnose(self, initial: Any, fit: Any, estimate: Estimate, task: Task) -> Iterable[Finding | None]:
        """Look for the faults that this kind of sensor can have, gravest first."""

    def describe(self, initial: Any, fit: Any, estimate: Estimate, task: Task) -> dict[str, Any]:
        """Return the fields of the result that only this kind can fill."""


@runtime_checkable
class Guiding(Protocol):
    """A kind for which the next pose can be suggested."""

    def stations(self, streams: Any, fit: Any, result: Result) -> Stations | None:
        """Return the samples if they are stationary views of a target. After a `Misfit` there is no fit."""


def kind_of(hand: Stream, eye: Stream) -> Kind:
    if not (isinstance(hand, Stream) and isinstance(eye, Stream)):
        raise InputError("hand and eye must each be a Trajectory(stamps, poses), ImuReadings or Positions.")
    name = next(name for kind, name in _KINDS.items() if isinstance(hand, kind) or isinstance(eye, kind))
    return cast(Kind, import_module(f"{__name__}.{name}"))
