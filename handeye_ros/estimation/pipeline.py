"""From two streams to a judged result: the one path that the library, command and node share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from handeye_ros.errors import InputError, SolverError
from handeye_ros.estimation.diagnosis.verdict import Finding, judge
from handeye_ros.estimation.guidance.next_pose import next_pose
from handeye_ros.estimation.kinds import Guiding, Kind, Stream, kind_of
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.fit import Fit
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.task import Misfit, NotEnoughData, Task
from handeye_ros.estimation.uncertainty.estimate import Estimate, quantify


@dataclass(frozen=True, eq=False)
class Outcome:
    """A result and what led to it, for a rig to build on. A task that ended early has only the result."""

    task: Task
    result: Result
    fit: Fit | None = None
    estimate: Estimate | None = None
    findings: tuple[Finding | None, ...] = ()


def calibrate(
    hand: Stream, eye: Stream, options: Options | None = None, *, offset_hint_s: float | None = None,
    plots: bool = True,
) -> Result:  # fmt: skip
    """Estimate the transform between two recorded streams, and judge it.

    Data that cannot give an answer gives a `failed` or `poor` result, not an exception.
    `offset_hint_s` is the clock offset expected from an earlier run; the motion can overrule it.
    Without `plots`, the data that a report draws is not computed.
    """
    options = options or Options()
    if not isinstance(options, Options):
        raise InputError(f"options must be an Options; got {type(options).__name__}.")
    return run(Task(hand, eye, options, offset_hint_s, plots)).result


def run(task: Task) -> Outcome:
    kind, streams = kind_of(task.hand, task.eye), None
    try:
        streams = kind.pair(task)
        initial = kind.initialise(streams, task)
        fit = kind.refine(initial, task)
        estimate = quantify(fit, task)
        findings = tuple(kind.diagnose(initial, fit, estimate, task))
        verdict = judge(findings, fit, estimate, task)
        fields = {**estimate.fields(task.options), **kind.describe(initial, fit, estimate, task)}
    except Misfit as misfit:
        result = Result(status="poor", message=misfit.args[0], advice=misfit.args[1:], **misfit.fields)
        return Outcome(task, _guided(named(result, task), kind, streams, None))
    except (NotEnoughData, SolverError) as lack:
        return Outcome(task, named(Result(status="failed", message=lack.args[0], advice=lack.args[1:]), task))
    result = named(Result(**{**vars(verdict), **fields}), task)
    return Outcome(task, _guided(result, kind, streams, fit), fit, estimate, findings)


def _guided(result: Result, kind: Kind, streams: Any, fit: Fit | None) -> Result:
    """Add the next pose, where the samples are stationary views of a target."""
    stations = kind.stations(streams, fit, result) if isinstance(kind, Guiding) else None
    pose, words = next_pose(result, stations) if stations else (None, "")
    return replace(result, suggested_pose=pose, suggestion=words)


def named(result: Result, task: Task) -> Result:
    frames = task.frames
    return replace(
        result,
        setup=task.options.setup,
        parent=frames.parent,
        child=frames.child,
        counterpart_frames=frames.counterpart,
        rejected=dict(+task.rejected),
    )
