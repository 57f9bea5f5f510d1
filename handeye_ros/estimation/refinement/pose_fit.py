"""Fits pose pairs, starting from the global solver's estimate."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from handeye_ros import solvers
from handeye_ros.estimation.initial.consensus import Consensus, find_consensus
from handeye_ros.estimation.initial.continuity import find_chain
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.refinement.fit import (
    OFFSET,
    SCALE,
    TRANSFORM,
    Fit,
    FreeScale,
    offset_block,
    pose_block,
    scale_block,
)
from handeye_ros.estimation.refinement.pose_pairs import PosePairs
from handeye_ros.geometry import Pose
from handeye_ros.geometry.pose import difference, from_tangent, scaled
from handeye_ros.least_squares import gauss_newton

_HINT, _HINT_SIGMAS = (
    0.003,
    2.0,
)  # an error of scale, and its deviations, that may be the trace of a large one
_MOST_PAIRS = 500  # of a second fit, which show a size to a few tenths of a percent
SHOWN_SCALE = 0.05  # the largest deviation of a scale that the data can be said to show


@dataclass(frozen=True, eq=False, kw_only=True)
class PoseFit(Fit):
    """`offered` are all the pairs, and `pairs` those that were kept, both at the refined clock offset."""

    model: PosePairs
    offered: Pairs
    pairs: Pairs
    alignment: Pose  # of the two worlds, at each kept pair
    start: Consensus
    options: Options
    solved: solvers.Solution | None = None  # by the global solver that the user chose

    @property
    def motions(self) -> int:
        return int(self.model.linked.sum())

    @cached_property
    def free_scale(self) -> FreeScale | None:
        """A detector's wrong size is mostly learnt as noise in the range, so it takes a second fit."""
        step = FreeScale.to_first_order(self)
        if step is None or self.options.setup == "rig" or step.sigma > SHOWN_SCALE:
            return step
        if abs(step.factor - 1) <= max(_HINT, _HINT_SIGMAS * step.sigma):
            return step
        pairs = self.offered[np.arange(0, len(self.offered), len(self.offered) // _MOST_PAIRS + 1)]
        start = find_consensus(self.start.motions, estimate_scale=True)
        again = fit_pairs(pairs, start, replace(self.options, estimate_scale=True))
        covariance = again.solution.marginal_covariance(TRANSFORM, SCALE)
        found = FreeScale(again.scale, difference(again.transform, self.transform), covariance)
        return found if found.sigma < SHOWN_SCALE else step


def fit_pairs(pairs: Pairs, consensus: Consensus, options: Options) -> PoseFit:
    """Refine the global solver's answer by maximum likelihood."""
    model = PosePairs(pairs, find_chain(pairs, consensus), consensus.transform, consensus.scale)
    blocks = {
        TRANSFORM: pose_block(consensus.transform),
        OFFSET: offset_block(pairs.offset_s, pairs.streams.continuous and options.time_offset_s is None),
        SCALE: scale_block(consensus.scale, options.estimate_scale),
    }
    solution = gauss_newton([model], blocks)
    offset_s, scale = float(solution.values[OFFSET][0]), float(np.exp(solution.values[SCALE][0]))
    kept = replace(model.pairs, offset_s=offset_s)
    hand, eye = kept.poses
    corrected = scaled(eye, scale) @ from_tangent(model.errors).inverse()
    return PoseFit(
        solution=solution,
        # Each axis has its own noise, so a motion is one sample of it.
        noise_samples=model.linked.sum() - np.count_nonzero(solution.information.confirmed) / 6,
        tails=model.pose_noise.robust.tails,
        stamps=kept.stamps[1:] + kept.streams.origin_s,
        lasting=model.lasting_errors(solution.values[TRANSFORM], scale),
        has_position=pairs.streams.has_positions,
        model=model,
        start=consensus,
        options=options,
        offered=replace(pairs, offset_s=offset_s),
        pairs=kept,
        alignment=hand @ solution.values[TRANSFORM] @ corrected.inverse(),
    )
