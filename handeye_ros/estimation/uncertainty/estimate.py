"""The final transform and covariance: the solver's or the refined answer, joined with the prior."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.initial.motions import count_places
from handeye_ros.estimation.initial.poses import Survey
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.pairs import Pairs, overlap, thin
from handeye_ros.estimation.refinement.pose_pairs import Fit, refine
from handeye_ros.estimation.result import WeakDirection
from handeye_ros.estimation.uncertainty.covariance import covariance_of, weak_directions, with_curvature
from handeye_ros.estimation.uncertainty.lasting import ScaleError, scale_error, without_slant
from handeye_ros.estimation.uncertainty.prior import Belief, Fusion
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.pose import difference, displace
from handeye_ros.least_squares.information import IGNORANCE
from handeye_ros.solvers import Solution


@dataclass(frozen=True, eq=False)
class Answer:
    """`pairs` are all that were offered to the fit. `data_covariance` leaves out the prior."""

    transform: Pose
    covariance: Array
    data_covariance: Array
    weak: tuple[WeakDirection, ...]
    pairs: Pairs
    solution: Solution
    fit: Fit
    fusion: Fusion
    wrong_scale: ScaleError | None
    verified: bool


def _refined(first: Survey, start: Pose, options: Options) -> tuple[Pairs, Fit]:
    """Refine, and pair afresh if the clock offset moves far enough to change which poses overlap."""
    pairs, rough = first.pairs, replace(first.rough, transform=start)
    fit = refine(pairs, rough, options)
    if abs(fit.pairs.offset_s - pairs.offset_s) < max(pairs.streams.dense.period, 0.03):
        return pairs, fit
    again = thin(overlap(pairs.streams, fit.pairs.offset_s))
    if 2 * len(again) < len(pairs):
        return pairs, fit
    return again, refine(again, replace(rough, transform=fit.transform, scale=fit.scale), options)


def find_answer(first: Survey, options: Options) -> Answer:
    """With refinement off the fit still runs, to give the solver's answer an honest covariance."""
    belief = Belief.of(options)
    # The median length of a 3-vector is 1.54 deviations.
    paper_prior = None if options.refine else belief.as_paper_prior(first.rough.residual[1] / 1.54 + 1e-9)
    solution = first.rough.solve(options.method, paper_prior)
    pairs, fit = _refined(first, first.rough.transform if paper_prior else solution.transform, options)

    covariance, (slant, slant_doubt) = covariance_of(fit), without_slant(fit)
    start = best = displace(fit.transform, slant)
    covariance[:6, :6] += slant_doubt
    # Any two motions fit an inverted stream too, and a few more can by chance if they were picked or shifted.
    needed = 6 if len(fit.pairs) < len(pairs) or pairs.streams.continuous else 4
    places = min(fit.motions + 1, count_places(fit.pairs.poses[0], first.rough.size, needed))
    if not (verified := places == needed):
        covariance[:6, :6] += np.diag(IGNORANCE[:6] ** 2)
    elif not pairs.streams.has_positions:
        covariance[:3, :3] += np.diag(IGNORANCE[:3] ** 2)
    if wrong_scale := scale_error(fit):
        covariance[:6, :6] += np.outer(wrong_scale.shift, wrong_scale.shift)
    if not options.refine:
        start = first.rough.transform if paper_prior else solution.transform
        covariance[:6, :6] += _squared(start, best)
    data_covariance = with_curvature(covariance[:6, :6])

    fusion = belief.fuse(start, covariance)
    transform = solution.transform if paper_prior else fusion.transform
    final = with_curvature(fusion.covariance[:6, :6]) + _squared(transform, fusion.transform)
    weak = tuple(
        replace(direction, from_prior=belief.fills(direction, final, options))
        for direction in weak_directions(data_covariance, options)
    )
    return Answer(
        transform,
        (final + final.T) / 2,
        data_covariance,
        weak,
        pairs,
        solution,
        fit,
        fusion,
        wrong_scale,
        verified,
    )


def _squared(pose: Pose, reference: Pose) -> Array:
    apart = difference(pose, reference)
    return np.outer(apart, apart)
