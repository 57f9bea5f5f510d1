"""The global solver, made robust: screw invariants, a sampled consensus, then reweighting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.initial.motions import Motions
from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.pose import scaled
from handeye_ros.solvers import Prior, Solution, solve_ax_xb, solve_ax_xb_batch

ROUNDING = 1e-7  # metres or radians: residuals below this are exact data
_HYPOTHESES = 48  # triples; with half the motions wrong, all 48 fail once in 600
_ROUNDS = 4  # of reweighting, after which the answer moves by less than its noise
_FEWEST_RIGHT = 0.2  # the share of motions on which an answer can still rest
_NEAR = 4.0  # medians, within which nearly all of a Gaussian error's lengths lie
_SCREW_GATE = 25.0  # times the 15% quantile of the differences, which is about five deviations
_SURELY_RIGHT = 0.15  # that quantile: a little below the least share of right motions
_LEAST_GATE = 1e-3  # metres or radians, so that exact data keeps its motions
_FEWEST_SCREWS = 6  # motions that must pass the gate for it to be trusted
_FEWEST_TO_SORT = 12  # residuals, among which a fifth is still a few
_TRIMS = 6  # rounds of trimming, after which the typical residual stands
_JUDGES = 150  # motions that rank the hypotheses
_JUDGING = 0.3  # the quantile of their residuals that a right hypothesis keeps small
_OUTLYING = 3.0  # typical residuals, at which a motion has a quarter of its weight
_UNSCALED = 0.1  # the weight of lengths, as a share of their size, while their scale is a guess
_SMALLEST_SCALE = 1e-3  # a smaller correction of the scale means that the travel shows none
_ALPHA_RANGE = (1e-3, 1e3)  # 1/m: keeps the cost well conditioned when one residual is exact
_LEVER_M, _TURN_PER_M = 0.3, 0.1  # the travel that a turn usually causes, and the turn that travel does
_NEGLIGIBLE = 0.1  # as a share of the tolerance
_AGREES = 0.05  # the least weight of a motion that counts as agreeing


@dataclass(frozen=True, eq=False)
class Consensus:
    """The transform that most motions agree on."""

    motions: Motions
    transform: Pose
    scale: float
    alpha: float
    weights: Array
    screw_ok: Mask
    agreeing: Mask
    residual: Array  # the typical distance and angle of the agreeing motions' residuals
    size: Array  # the typical distance and angle of those motions

    @property
    def misfit(self) -> float:
        """The residual as a share of the motion: near 0 for a rigid pair, near 1 for unrelated streams."""
        # The floors keep a path that only turns, or only shifts, from dividing noise by noise.
        floor = np.array([_LEVER_M * self.size[1], _TURN_PER_M * min(self.size[0], 1.0)]) + ROUNDING
        return float((self.residual / np.maximum(self.size, floor)).max())

    @property
    def adjusted_misfit(self) -> float:
        """The misfit, raised where few motions agree: a handful can fit by chance."""
        return self.misfit / float(self.agreeing.mean()) ** 2

    def contradicts(self, other: Consensus, tolerances: Array) -> bool:
        """Say whether the other's transform fits these motions clearly worse than their own."""
        theirs = typical(self.motions.residuals(other.transform, other.scale))
        return bool((theirs > _OUTLYING * self.residual + _NEGLIGIBLE * tolerances).any())

    def solve(self, method: str = "dqopt", prior: Prior | None = None) -> Solution:
        """Solve the weighted motions with any method."""
        hand, eye = self.motions.hand, scaled(self.motions.eye, self.scale)
        return solve_ax_xb(hand, eye, method=method, alpha=self.alpha, weights=self.weights, prior=prior)


def _quantile(values: Array, share: float) -> Array:
    """As `np.quantile` down the rows, which for a few hundred takes five times as long."""
    ordered, (below, fraction) = np.sort(values, axis=0), divmod(share * (len(values) - 1), 1)
    return (1 - fraction) * ordered[int(below)] + fraction * ordered[int(below) + (fraction > 0)]


def typical(residuals: Array) -> Array:
    """Return the median of each column over the rows that agree, which may be as few as a fifth."""
    if len(residuals) < _FEWEST_TO_SORT:
        return _quantile(residuals, 0.5) + ROUNDING
    level, count = _quantile(residuals, _FEWEST_RIGHT) + ROUNDING, 0
    for _ in range(_TRIMS):
        near = residuals[(residuals <= _NEAR * level).all(axis=1)]
        if len(near) == count > 2:
            break
        level, count = _quantile(near if len(near) > 2 else residuals, 0.5) + ROUNDING, len(near)
    return level


def _screw_invariants_agree(motions: Motions, scale: float | None) -> Mask:
    """Both sensors turn by the same angle and advance equally along the axis, wherever they are mounted."""
    both = motions.hand, scaled(motions.eye, scale or 0.0)
    angles = [quaternion.angle(motion.rotation_xyzw) for motion in both]
    # Weighting the pitch by sin(angle) removes it where the axis or its sign is uncertain.
    pitches = [(m.translation * m.rotation_xyzw[:, :3]).sum(axis=1) * m.rotation_xyzw[:, 3] for m in both]
    gaps = np.abs(np.column_stack([angles[0] - angles[1], pitches[0] - pitches[1]]))[:, : 2 if scale else 1]
    return (gaps <= _SCREW_GATE * np.quantile(gaps, _SURELY_RIGHT, axis=0) + _LEAST_GATE).all(axis=1)


def _fit_scale(motions: Motions, transform: Pose, weights: Array, fallback: float) -> tuple[Pose, float]:
    """Given the rotation, the translation and the scale are linear."""
    turned = quaternion.as_matrix(motions.hand.rotation_xyzw) - np.eye(3)
    moved = quaternion.rotate(transform.rotation_xyzw, motions.eye.translation * fallback)
    root = np.sqrt(weights)[:, None]
    design = (np.concatenate([-turned, moved[..., None]], axis=2) * root[..., None]).reshape(-1, 4)
    answer = np.linalg.lstsq(design, (motions.hand.translation * root).ravel(), rcond=1e-6)[0]
    if answer[3] < _SMALLEST_SCALE:
        return transform, fallback
    return Pose(answer[:3], transform.rotation_xyzw), fallback * float(answer[3])


def _best_sample(motions: Motions, eligible: Mask, scale: float, alpha: float) -> Pose:
    """Solve many small random subsets, and all motions together; keep the answer that fits best."""
    draws = np.random.default_rng(0).choice(np.flatnonzero(eligible), (_HYPOTHESES, 3))
    weights = np.zeros((_HYPOTHESES, len(motions)))
    np.put_along_axis(weights, draws, 1.0, axis=1)
    weights[0] = eligible
    answers = solve_ax_xb_batch(
        motions.hand, scaled(motions.eye, scale), alpha=alpha, weights=weights
    ).transform
    judges = motions[np.flatnonzero(eligible)[:: eligible.sum() // _JUDGES + 1]]
    residuals = judges.residuals(answers[:, None], scale)
    level = np.quantile(residuals, _JUDGING, axis=1).min(axis=0) + ROUNDING
    return answers[np.log1p(((residuals / level) ** 2).sum(axis=2)).sum(axis=1).argmin()]


def find_consensus(
    motions: Motions, *, estimate_scale: bool = False, alpha: float | None = None
) -> Consensus:
    """Fit the motions, of which most may be wrong. `alpha` balances the residuals unless it is given."""
    screw_ok = _screw_invariants_agree(motions, None if estimate_scale else 1.0)
    if screw_ok.sum() < _FEWEST_SCREWS:
        screw_ok = np.ones(len(motions), dtype=bool)
    travel = [np.median(np.linalg.norm(m.translation[screw_ok], axis=1)) for m in (motions.hand, motions.eye)]
    scale = float(travel[0] / travel[1]) if estimate_scale and min(travel) > 0 else 1.0
    balance = alpha or (_UNSCALED if estimate_scale else 1.0) / max(float(travel[0]), 1.0)
    transform = _best_sample(motions, screw_ok, scale, balance)
    for _ in range(_ROUNDS * (2 if estimate_scale else 1)):
        residuals = motions.residuals(transform, scale)
        level = typical(residuals[screw_ok])
        weights = screw_ok / (1 + ((residuals / (_OUTLYING * level)) ** 2).sum(axis=1)) ** 2
        balance = alpha or float(np.clip(level[1] / level[0], *_ALPHA_RANGE))
        eye = scaled(motions.eye, scale)
        transform = solve_ax_xb(motions.hand, eye, alpha=balance, weights=weights).transform
        if estimate_scale:
            transform, scale = _fit_scale(motions, transform, weights, scale)
    agreeing = weights >= min(_AGREES, weights.max())
    size = np.sqrt(np.mean(motions[agreeing].sizes(scale) ** 2, axis=0))
    residual = np.median(motions[agreeing].residuals(transform, scale), axis=0)
    return Consensus(motions, transform, scale, balance, weights, screw_ok, agreeing, residual, size)
