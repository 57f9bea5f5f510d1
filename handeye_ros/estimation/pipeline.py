"""From two trajectories to a judged result: the one path that the library, command and node share."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from handeye_ros.errors import InputError, SolverError
from handeye_ros.estimation import summary
from handeye_ros.estimation.diagnosis import verdict
from handeye_ros.estimation.diagnosis.readings import name_mistakes
from handeye_ros.estimation.initial.poses import survey
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.streams import NotEnoughData, Streams
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.setups import Frames
from handeye_ros.estimation.uncertainty.estimate import find_answer
from handeye_ros.geometry import Trajectory


def calibrate(
    hand: Trajectory, eye: Trajectory, options: Options | None = None, *, offset_hint_s: float | None = None
) -> Result:
    """Estimate the transform between two recorded streams, and judge it.

    Data that cannot give an answer gives a `failed` or `poor` result, not an exception.
    `offset_hint_s` is the clock offset expected from an earlier run; the motion can overrule it.
    """
    options = options or Options()
    if not (isinstance(hand, Trajectory) and isinstance(eye, Trajectory)):
        raise InputError("hand and eye must each be a Trajectory(stamps, poses).")
    if not isinstance(options, Options):
        raise InputError(f"options must be an Options; got {type(options).__name__}.")
    frames, rejected = Frames.of(hand, eye, options), Counter[str]()
    try:
        streams = Streams.of(hand, eye, options, rejected)
        verdict.require_motion(streams, frames)
        first = survey(streams, options, offset_hint_s)
        rejected["unpaired"] += first.unpaired
        mistakes = name_mistakes(hand, eye, first, options)
        if mistakes or not first.fits:
            result = summary.of_misfit(verdict.on_misfit(first, mistakes, frames, options), first, options)
        else:
            answer = find_answer(first, options)
            result = summary.of_answer(
                verdict.on_answer(first, answer, frames, options), first, answer, options
            )
    except NotEnoughData as lack:
        result = Result(status="failed", message=lack.args[0], advice=lack.args[1:])
    except SolverError as error:
        result = Result(status="failed", message=str(error))
    return replace(
        result, setup=options.setup, parent=frames.parent, child=frames.child,
        counterpart_frames=frames.counterpart, rejected=dict(rejected + Counter(result.rejected)),
    )  # fmt: skip
