"""Two streams of poses, stage by stage."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from handeye_ros.estimation.diagnosis.poses.findings import (
    Interpreted,
    diagnose,
    explain_misfit,
    require_motion,
)
from handeye_ros.estimation.diagnosis.readings.order import choose_order_and_reading
from handeye_ros.estimation.guidance.next_pose import Stations
from handeye_ros.estimation.initial.consensus import typical
from handeye_ros.estimation.initial.motions import PLACES_IF_PICKED, PLACES_TO_VERIFY, count_places
from handeye_ros.estimation.initial.poses import InitialEstimate, initial_estimate
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.pairs import overlap, thin
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.plots import details_of_fit, details_of_misfit
from handeye_ros.estimation.refinement.pose_fit import PoseFit, fit_pairs
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.setups import as_rig
from handeye_ros.estimation.task import Misfit, Task
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.estimation.uncertainty.prior import Belief
from handeye_ros.estimation.uncertainty.validation import validate_poses
from handeye_ros.geometry import Pose
from handeye_ros.geometry.arrays import MEDIAN_NORM
from handeye_ros.geometry.pose import align, difference, lengths, scaled

__all__ = ["describe", "diagnose", "initialise", "pair", "refine", "stations"]

_SAME_PAIRS_S = 0.03  # a smaller change of the clock offset adds or loses no pair worth a second fit
_MOST = 0.9  # the quantile that stands for a whole recording, bar its outliers


def pair(task: Task) -> Streams:
    streams = Streams.of(task.hand, task.eye, task.options, task.rejected)
    require_motion(streams, task.frames)
    return streams


def initialise(streams: Streams, task: Task) -> Interpreted:
    options = task.options
    initial = initial_estimate(streams, options, task.offset_hint_s)
    choice = choose_order_and_reading(initial, task)
    if choice.task is not task:
        adopted = replace(choice.task, rejected=Counter())
        initial = initial_estimate(pair(adopted), options, task.offset_hint_s)
        dict.update(task.rejected, adopted.rejected)  # these counts replace the first reading's
    task.rejected["unpaired"] += initial.unpaired
    if initial.fits and not choice.mistakes:
        found = initial.offset, initial.pairs, initial.unpaired, initial.consensus
        return Interpreted(*found, choice.task.hand, choice.task.eye, choice.findings)
    # The best fit is kept for plots and debugging, with no covariance to suggest that it is known.
    consensus = initial.consensus
    raise Misfit(
        *explain_misfit(initial, choice.mistakes, task),
        transform=consensus.transform,
        time_offset_s=initial.offset.seconds,
        eye_scale=consensus.scale * options.eye_scale,
        cost=consensus.solve().cost / float(consensus.weights.sum()),
        residual_m=float(consensus.residual[0]),
        residual_deg=float(np.degrees(consensus.residual[1])),
        kept=len(initial.pairs),
        details=details_of_misfit(initial.pairs, consensus) if task.plots else None,
    )


def refine(initial: InitialEstimate, task: Task) -> PoseFit:
    """With refinement off the fit still runs, to give the solver's answer an honest covariance."""
    options, pairs, consensus = task.options, initial.pairs, initial.consensus
    paper_prior = (
        None
        if options.refine
        else Belief.of(options).as_paper_prior(consensus.residual[1] / MEDIAN_NORM + 1e-9)
    )
    solved = consensus.solve(options.method, paper_prior)
    start = replace(consensus, transform=consensus.transform if paper_prior else solved.transform)
    fit = fit_pairs(pairs, start, options)
    if abs(fit.pairs.offset_s - pairs.offset_s) >= max(pairs.streams.dense.period, _SAME_PAIRS_S):
        again = thin(overlap(pairs.streams, fit.pairs.offset_s))
        if 2 * len(again) >= len(pairs):
            fit = fit_pairs(again, replace(start, transform=fit.transform, scale=fit.scale), options)
    picked = len(fit.pairs) < len(fit.offered) or pairs.streams.continuous
    needed = PLACES_IF_PICKED if picked else PLACES_TO_VERIFY
    return replace(
        fit,
        solved=solved,
        verified=min(fit.motions + 1, count_places(fit.pairs.poses[0], consensus.size, needed)) == needed,
        unrefined=None if options.refine else (start.transform, solved.transform if paper_prior else None),
    )


def describe(initial: InitialEstimate, fit: PoseFit, estimate: Estimate, task: Task) -> dict[str, Any]:
    options, consensus = task.options, initial.consensus
    assert fit.solved
    task.rejected.update(
        screw_invariants=int((~consensus.screw_ok).sum()),
        outlier=len(fit.offered) - len(fit.pairs),
        jump=len(fit.model.linked) - fit.motions,
    )
    residual = typical(consensus.motions.residuals(estimate.transform, estimate.scale))
    return {
        "counterpart": counterpart(fit, estimate.transform, options),
        "cost": fit.solved.cost / float(consensus.weights.sum()),
        "residual_m": float(residual[0]),
        "residual_deg": float(np.degrees(residual[1])),
        "validation": validate_poses(fit, consensus.motions, initial.pairs),
        "kept": len(fit.pairs),
        "solver": {
            "method": options.method,
            "alpha": consensus.alpha,
            "motions": len(consensus.motions),
            "duality_gap": fit.solved.duality_gap,
            "refined": options.refine,
        },
        "noise": _noise(fit),
        "details": details_of_fit(fit, estimate) if task.plots else None,
    }


def counterpart(fit: PoseFit, transform: Pose, options: Options) -> Pose | None:
    """Return the fixed transform between the two worlds, or None if they drift or jump."""
    hand = fit.pairs.poses[0]
    predicted, smoothed = hand @ transform, fit.alignment.inverse() @ hand @ fit.transform
    aligned = align(predicted, smoothed)
    if fit.model.linked.all() and not fit.model.drifts:
        return aligned
    # A slowly changing error, or one bad spell, can look like drift. A detector cannot drift at all.
    wander = np.quantile(lengths(difference(predicted, aligned @ smoothed)), _MOST, axis=0)
    noise = np.quantile(lengths(fit.model.errors), _MOST, axis=0)
    steady = options.setup != "rig" or (wander < noise).all()
    return aligned if steady and (wander < tolerances(options)).all() else None


def _noise(fit: PoseFit) -> dict[str, Any]:
    """Return the deviations along the eye's axes: per pose, and of the drift over one second."""
    pose = np.sqrt(np.median(np.einsum("kii->ki", fit.model.pose_covariances), axis=0))
    rates = np.einsum("kii->ki", fit.model.process_covariances) / np.diff(fit.pairs.stamps)[:, None]
    drift = np.sqrt(np.median(rates, axis=0))
    return {
        "pose_m": pose[:3].tolist(),
        "pose_deg": np.degrees(pose[3:]).tolist(),
        "drift_m": drift[:3].tolist(),
        "drift_deg": np.degrees(drift[3:]).tolist(),
    }


def stations(streams: Streams, fit: PoseFit | None, result: Result) -> Stations | None:
    if streams.continuous or streams.setup == "rig" or result.transform is None:
        return None
    pairs = fit.offered if fit else overlap(streams, result.time_offset_s)
    hand, eye = as_rig(*pairs.poses, streams.setup)
    if fit is None:
        return Stations(hand, eye, np.ones(len(pairs), dtype=bool), result.transform)
    return Stations(hand, scaled(eye, fit.scale), np.isin(pairs.rows, fit.pairs.rows), result.transform)
