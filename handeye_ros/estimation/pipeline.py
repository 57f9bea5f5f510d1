"""From two streams to a judged result: the one path that the library, command and node share."""

from __future__ import annotations

from dataclasses import replace

from handeye_ros.errors import InputError, SolverError
from handeye_ros.estimation.diagnosis.verdict import judge
from handeye_ros.estimation.kinds import Stream, kind_of
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.fit import Fit
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.task import Misfit, NotEnoughData, Task
from handeye_ros.estimation.uncertainty.estimate import quantify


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
    return run(Task(hand, eye, options, offset_hint_s, plots))[0]


def run(task: Task) -> tuple[Result, Fit | None]:
    """Return the result and, where there is one, the fit behind it."""
    kind, fit = kind_of(task.hand, task.eye), None
    try:
        streams = kind.pair(task)
        initial = kind.initialise(streams, task)
        fit = kind.refine(initial, task)
        estimate = quantify(fit, task)
        verdict = judge(kind.diagnose(initial, fit, estimate, task), fit, estimate, task)
        result = Result(**{**vars(verdict), **estimate.fields, **kind.describe(initial, fit, estimate, task)})
    except Misfit as misfit:
        result = Result(status="poor", message=misfit.args[0], advice=misfit.args[1:], **misfit.fields)
    except (NotEnoughData, SolverError) as lack:
        result = Result(status="failed", message=lack.args[0], advice=lack.args[1:])
    frames = task.frames
    named = replace(
        result, setup=task.options.setup, parent=frames.parent, child=frames.child,
        counterpart_frames=frames.counterpart, rejected=dict(+task.rejected),
    )  # fmt: skip
    return named, fit
