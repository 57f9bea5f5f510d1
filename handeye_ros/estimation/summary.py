"""Fills in the result: the estimate with its counterpart, its noise and the data for plots."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from handeye_ros.estimation.diagnosis.verdict import Verdict
from handeye_ros.estimation.initial.consensus import typical
from handeye_ros.estimation.initial.poses import Survey
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.refinement.pose_pairs import Fit
from handeye_ros.estimation.refinement.pose_residuals import OFFSET, SCALE
from handeye_ros.estimation.result import Details, Result
from handeye_ros.estimation.uncertainty.covariance import sigma_history, tolerances
from handeye_ros.estimation.uncertainty.estimate import Answer
from handeye_ros.geometry import Pose, quaternion
from handeye_ros.geometry.pose import difference, lengths, scaled
from handeye_ros.least_squares.information import IGNORANCE


def of_misfit(verdict: Verdict, first: Survey, options: Options) -> Result:
    """The best fit is kept for plots and debugging, with no covariance to suggest that it is known."""
    rough = first.rough
    return Result(
        **vars(verdict),
        transform=rough.transform,
        time_offset_s=first.offset.seconds,
        eye_scale=rough.scale * options.eye_scale,
        cost=rough.solve().cost / float(rough.weights.sum()),
        residual_m=float(rough.residual[0]),
        residual_deg=float(np.degrees(rough.residual[1])),
        kept=len(first.pairs),
        details=_details(first.pairs, rough.transform, rough.scale, None),
    )


def of_answer(verdict: Verdict, first: Survey, answer: Answer, options: Options) -> Result:
    rough, fit, fusion = first.rough, answer.fit, answer.fusion
    sigmas = np.sqrt(np.maximum(np.diag(fusion.covariance), 0)).tolist()
    scale = fit.scale * float(np.exp(fusion.step[SCALE]))
    residual = typical(rough.motions.residuals(answer.transform, scale))
    return Result(
        **vars(verdict),
        transform=answer.transform,
        covariance=answer.covariance,
        counterpart=_counterpart(fit, answer.transform, options),
        weak_directions=answer.weak,
        time_offset_s=fit.pairs.offset_s + float(fusion.step[OFFSET]),
        time_offset_sigma_s=sigmas[OFFSET] if OFFSET in fit.free else None,
        eye_scale=scale * options.eye_scale,
        eye_scale_sigma=sigmas[SCALE] * scale * options.eye_scale if SCALE in fit.free else None,
        cost=answer.solution.cost / float(rough.weights.sum()),
        residual_m=float(residual[0]),
        residual_deg=float(np.degrees(residual[1])),
        kept=len(fit.pairs),
        rejected={
            "screw_invariants": int((~rough.screw_ok).sum()),
            "outlier": len(answer.pairs) - len(fit.pairs),
            "jump": len(fit.linked) - fit.motions,
        },
        solver={
            "method": options.method,
            "alpha": rough.alpha,
            "motions": len(rough.motions),
            "duality_gap": answer.solution.duality_gap,
            "refined": options.refine,
        },
        noise=_noise(fit),
        prior_contradicted=fusion.conflict is not None,
        details=_details(answer.pairs, answer.transform, scale, answer),
    )


def _alignment(hand: Pose, eye: Pose) -> Pose:
    """Return the one alignment of the worlds that best carries the `eye` poses onto the `hand` poses."""
    rotation = quaternion.mean((hand @ eye.inverse()).rotation_xyzw)
    return Pose((hand.translation - quaternion.rotate(rotation, eye.translation)).mean(axis=0), rotation)


def _counterpart(fit: Fit, transform: Pose, options: Options) -> Pose | None:
    """Return the fixed transform between the two worlds, or None if they drift or jump."""
    hand = fit.pairs.poses[0]
    predicted, smoothed = hand @ transform, fit.alignment.inverse() @ hand @ fit.transform
    counterpart = _alignment(predicted, smoothed)
    if fit.linked.all() and not fit.drifts:
        return counterpart
    # A slowly changing error, or one bad spell, can look like drift. A detector cannot drift at all.
    wander = np.quantile(lengths(difference(predicted, counterpart @ smoothed)), 0.9, axis=0)
    noise = np.quantile(lengths(fit.errors), 0.9, axis=0)
    steady = options.setup != "rig" or (wander < noise).all()
    return counterpart if steady and (wander < tolerances(options)).all() else None


def _noise(fit: Fit) -> dict[str, Any]:
    """Return the deviations along the eye's axes: per pose, and of the drift over one second."""
    pose = np.sqrt(np.median(np.einsum("kii->ki", fit.pose_covariances), axis=0))
    rates = np.einsum("kii->ki", fit.drift_covariances) / np.diff(fit.pairs.stamps)[:, None]
    drift = np.sqrt(np.median(rates, axis=0))
    return {
        "pose_m": pose[:3].tolist(),
        "pose_deg": np.degrees(pose[3:]).tolist(),
        "drift_m": drift[:3].tolist(),
        "drift_deg": np.degrees(drift[3:]).tolist(),
    }


def _details(pairs: Pairs, transform: Pose, scale: float, answer: Answer | None) -> Details:
    """Without an `answer`, one alignment serves every pair and nothing is known of the uncertainty."""
    if answer:
        pairs = replace(pairs, offset_s=answer.fit.pairs.offset_s)
    hand, eye = pairs.poses[0], scaled(pairs.poses[1], scale)
    if answer is None:
        alignment = _alignment(hand @ transform, eye)[None][np.zeros(len(pairs), dtype=int)]
        inlier, sigma = np.ones(len(pairs), dtype=bool), np.tile(IGNORANCE[[0, 3]], (len(pairs), 1))
    else:
        fit = answer.fit
        latest = np.maximum(np.searchsorted(fit.pairs.rows, pairs.rows, side="right") - 1, 0)
        fitted = fit.pairs.poses[0]
        alignment = (fitted @ transform @ (fitted @ fit.transform).inverse() @ fit.alignment)[latest]
        inlier, sigma = (
            np.isin(pairs.rows, fit.pairs.rows),
            sigma_history(fit, answer.data_covariance)[latest],
        )
    # Under drift a pair's own alignment absorbs its miss, so each is judged by the one before.
    before = alignment[np.maximum(np.arange(len(pairs)) - 1, 0)]
    residual = lengths(difference(hand @ transform, before @ eye))
    stamps = pairs.stamps + pairs.streams.origin_s
    return Details(stamps, hand, eye, alignment, residual[:, 0], np.degrees(residual[:, 1]), inlier, sigma)
