"""From two trajectories to a judged result: the one path that the library, command and node share."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from handeye_ros.errors import InputError, SolverError
from handeye_ros.estimation import advice, verdict
from handeye_ros.estimation.cleaning import lengths
from handeye_ros.estimation.continuity import find_chain
from handeye_ros.estimation.mistakes import name_mistakes, scale_advice
from handeye_ros.estimation.model import OFFSET, SCALE
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing import NotEnoughData, Streams, overlap, thin
from handeye_ros.estimation.prior import Belief
from handeye_ros.estimation.refinement import Fit, refine
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.setups import Frames
from handeye_ros.estimation.summary import counterpart_of, details_of, noise_of
from handeye_ros.estimation.survey import FITS, Survey, survey
from handeye_ros.estimation.uncertainty import covariance_of, tolerances, weak_directions, with_curvature
from handeye_ros.geometry import Trajectory
from handeye_ros.geometry.pose import difference, scaled
from handeye_ros.solvers import Prior, Solution, solve_ax_xb

_SUSPECT = FITS / 3  # a misfit from which the usual mistakes are worth testing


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
    frames, rejected = Frames.of(hand, eye, options), Counter[str]()
    try:
        streams = Streams.of(hand, eye, options, rejected)
        verdict.require_motion(streams, frames)
        first = survey(streams, options, offset_hint_s)
        misfit = first.rough.misfit
        mistakes = name_mistakes(hand, eye, options, misfit, offset_hint_s) if misfit > _SUSPECT else []
        rejected["unpaired"] += first.unpaired
        if mistakes or misfit > FITS:
            result = _misfitting(first, mistakes, frames, options)
        else:
            result = _fitting(first, frames, options, rejected)
    except NotEnoughData as lack:
        result = Result(status="failed", message=lack.args[0], advice=lack.args[1:])
    except SolverError as error:
        result = Result(status="failed", message=str(error))
    return replace(
        result, setup=options.setup, parent=frames.parent, child=frames.child,
        counterpart_frames=frames.counterpart, rejected=dict(+rejected),
    )  # fmt: skip


def _misfitting(first: Survey, mistakes: list[str], frames: Frames, options: Options) -> Result:
    rough = first.rough
    loose = (
        f"Check that {frames.moving} and the eye's sensor or target are rigidly attached, and that both streams "
        "come from the same run."
    )
    return Result(
        status="poor", message=verdict.describe_misfit(rough), advice=tuple(mistakes or [loose]),
        transform=rough.transform, time_offset_s=first.offset.seconds, eye_scale=rough.scale * options.eye_scale,
        cost=_solve(first, "dqopt", None).cost / rough.weights.sum(), residual_m=float(rough.residual[0]),
        residual_deg=float(np.degrees(rough.residual[1])), kept=len(first.pairs),
        details=details_of(first.pairs, rough.transform, rough.scale, None, None),
    )  # fmt: skip


def _solve(first: Survey, method: str, prior: Prior | None) -> Solution:
    rough = first.rough
    eye = scaled(rough.motions.eye, rough.scale)
    return solve_ax_xb(
        rough.motions.hand, eye, method=method, alpha=rough.alpha, weights=rough.weights, prior=prior
    )


def _refine(first: Survey, options: Options) -> tuple[Survey, Fit]:
    streams, pairs, rough = first.pairs.streams, first.pairs, first.rough
    estimate_offset = streams.continuous and options.time_offset_s is None
    for _ in range(2):
        chain = find_chain(pairs, rough)
        fit = refine(
            pairs, chain, rough, estimate_offset=estimate_offset, estimate_scale=options.estimate_scale
        )
        first = replace(first, pairs=pairs)
        if abs(fit.pairs.offset_s - pairs.offset_s) < max(streams.dense.period, 0.03):
            break
        pairs = thin(overlap(streams, fit.pairs.offset_s))
        rough = replace(rough, transform=fit.transform, scale=fit.scale)
    return first, fit


def _fitting(first: Survey, frames: Frames, options: Options, rejected: Counter[str]) -> Result:
    belief = Belief.of(options)
    # The mean length of a 3-vector is 1.6 deviations.
    paper_prior = None if options.refine else belief.as_paper_prior(first.rough.residual[1] / 1.6 + 1e-9)
    solution = _solve(first, options.method, paper_prior)
    if paper_prior is None:
        first = replace(first, rough=replace(first.rough, transform=solution.transform))
    first, fit = _refine(first, options)
    covariance = covariance_of(fit)
    doubts, remarks = [], []

    if wrong_scale := verdict.scale_error(fit):
        covariance[:6, :6] += np.outer(wrong_scale.shift, wrong_scale.shift)
        if abs(np.log(wrong_scale.factor)) > 0.03:
            remarks.append(scale_advice(wrong_scale.factor, options))
        if abs(np.log(wrong_scale.factor)) > 0.1:
            doubts.append("The streams do not fit one rigid transform: their units of length differ.")
    weak = weak_directions(with_curvature(covariance[:6, :6]), options)
    if len(weak) == 6 and not (fit.information.real > 0).any():
        raise verdict.too_little_motion(first.rough.size, frames)

    if not options.refine and paper_prior is None:
        apart = difference(solution.transform, fit.transform)
        covariance[:6, :6] += np.outer(apart, apart)
    fused = belief.fuse(fit.transform if options.refine or paper_prior else solution.transform, covariance)
    transform, final = fused.transform, with_curvature(fused.covariance[:6, :6])
    if paper_prior:
        transform, apart = solution.transform, difference(solution.transform, transform)
        final = final + np.outer(apart, apart)
    weak = [replace(direction, from_prior=belief.fills(direction, final, options)) for direction in weak]
    if fused.conflict:
        name, gap = fused.conflict
        size = advice.amount("translation" if name in "xyz" else "rotation", abs(gap))
        remarks.append(
            f"The data contradicts the prior: its {name} is {size} off. Correct or loosen the prior."
        )
        if (lengths(fused.step[:6]) > tolerances(options)).any() and not weak:
            doubts.append("The prior holds the transform away from what the data shows.")

    rejected.update(outlier=len(first.pairs) - len(fit.pairs), jump=len(fit.linked) - fit.motions)
    rejected["screw_invariants"] += int((~first.rough.screw_ok).sum())
    if doubts:
        status, message = "poor", doubts[0]
    elif weak:
        status, message = "partial", advice.describe(weak, frames)
        remarks += advice.missing_motion(weak, frames)
    else:
        status, message = (
            "good",
            "The streams fit one rigid transform, known within tolerance in all directions.",
        )
    sigmas = np.sqrt(np.maximum(np.diag(fused.covariance), 0))
    scale = fit.scale * float(np.exp(fused.step[SCALE]))
    residual = np.median(first.rough.motions.residuals(transform, scale)[first.rough.weights > 0.05], axis=0)
    return Result(
        status=status, message=message, advice=tuple(remarks), transform=transform,
        covariance=(final + final.T) / 2, counterpart=counterpart_of(fit, transform), weak_directions=tuple(weak),
        time_offset_s=fit.pairs.offset_s + float(fused.step[OFFSET]),
        time_offset_sigma_s=float(sigmas[OFFSET]) if OFFSET in fit.free else None,
        eye_scale=scale * options.eye_scale,
        eye_scale_sigma=float(sigmas[SCALE]) * scale * options.eye_scale if SCALE in fit.free else None,
        cost=solution.cost / float(first.rough.weights.sum()), residual_m=float(residual[0]),
        residual_deg=float(np.degrees(residual[1])), kept=len(fit.pairs), noise=noise_of(fit),
        solver={"method": options.method, "alpha": first.rough.alpha, "motions": len(first.rough.motions),
                "duality_gap": solution.duality_gap, "refined": options.refine},
        prior_contradicted=fused.conflict is not None,
        details=details_of(first.pairs, transform, scale, fit, covariance[:6, :6]),
    )  # fmt: skip
