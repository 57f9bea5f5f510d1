"""DQOpt for a batch of problems of any kind: a safeguarded Newton search for the top of `λ₀(μ)`."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array, Indices, Mask, quaternion
from handeye_ros.solvers.dual import Dual, dot, times, trace, with_best_translation
from handeye_ros.solvers.polish import polish
from handeye_ros.solvers.problem import Problem

_MOST_STEPS = 100  # bisection at every fifth step has shrunk the bracket a millionfold by then


def search(problem: Problem) -> tuple[Array, Array]:
    """Return each member's minimiser and duality gap."""
    dual = Dual.from_matrix(problem.matrix, problem.floor)
    q, gap, clear = _top(dual)
    x = with_best_translation(problem.matrix, problem.floor, q)
    inexact = ~clear
    if inexact.any():
        x[inexact] = polish(problem.members(inexact), x[inexact])
    return x, gap + problem.rounding(x)


class _Bracket:
    """The nearest points seen so far below (column 0) and above (column 1) each member's best μ."""

    def __init__(self, dual: Dual) -> None:
        # The top lies within the paper's bounds and where λ₀ is positive. Twice that leaves room to step.
        bound = np.minimum(np.abs(dual.mu_bounds()).max(axis=0), np.sqrt(dual.spectrum[:, 0] * trace(dual.S)))
        self.mu = bound[:, None] * [-2.0, 2.0]
        self.value = np.zeros_like(self.mu)
        self.slope = np.zeros_like(self.mu)  # zero until that side has been visited
        self.q = np.zeros((len(bound), 2, 4))

    def next_mu(self, members: Indices, mu: Array, step: Array, bisect: bool) -> Array:
        """Take Newton's step if it is safe, or else go where the two tangents cross, as they do at a kink."""
        (low, high), (rise, fall) = self.mu[members].T, self.slope[members].T
        closed = (rise > 0) & (fall < 0)
        climb = self.value[members, 1] - self.value[members, 0] - fall * (high - low)
        crossing = low + climb / np.where(closed, rise - fall, 1.0)
        fallback = np.where(closed & (low < crossing) & (crossing < high), crossing, (low + high) / 2)
        if bisect:
            return (low + high) / 2
        return np.where(np.abs(step) < (high - low) / 2, mu + step, fallback)


def _top(whole: Dual) -> tuple[Array, Array, Mask]:
    """Return each rotation, its duality gap, and whether the matrices fix it to full accuracy."""
    count = len(whole.S)
    best, best_gap, clear = np.zeros((count, 4)), np.full(count, np.inf), np.zeros(count, dtype=bool)
    bracket, dual, members = _Bracket(whole), whole, np.arange(count)
    mu: Array = np.zeros(count)
    for iteration in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(dual.at(mu))
        slope, step, q = _newton(dual, mu, values, vectors)
        gap = dual.gap(q, mu, values, vectors)
        clear[members] = (gap <= dual.tolerance) & dual.well_conditioned(values)
        side = (slope < 0).astype(int)
        if not clear[members].all():
            blend = _blend(dual, mu, vectors[:, :, 0], bracket.q[members, 1 - side])
            blend_gap = dual.gap(blend, mu, values, vectors)
            better = (gap > dual.tolerance) & (blend_gap < gap)
            q[better], gap[better] = blend[better], blend_gap[better]
            plain = _least_rotation(dual, values, vectors)
            plain_gap = dual.gap(plain, mu, values, vectors)
            better = ~clear[members] & (plain_gap <= dual.tolerance)
            q[better], gap[better] = plain[better], plain_gap[better]
        better = gap < best_gap[members]
        best[members[better]], best_gap[members[better]] = q[better], gap[better]
        going = gap > dual.tolerance
        if not going.any():
            break
        bracket.mu[members, side], bracket.value[members, side] = mu, values[:, 0]
        bracket.slope[members, side], bracket.q[members, side] = slope, vectors[:, :, 0]
        members, dual = members[going], dual.members(going)
        # Regular bisection bounds the number of steps where neither other rule makes headway.
        mu = bracket.next_mu(members, mu[going], step[going], bisect=iteration % 5 == 4)
    return best, best_gap, clear


def _newton(dual: Dual, mu: Array, values: Array, vectors: Array) -> tuple[Array, Array, Array]:
    """Return the slope of λ₀, Newton's step in μ, and the eigenvector extrapolated along that step."""
    q, D = vectors[:, :, 0], dual.shifted(mu)
    u, d = times(q, dual.K), times(q, D)
    coupling = times(times(d, dual.K.swapaxes(1, 2)) + times(u, D.swapaxes(1, 2)), vectors)  # qₐᵀ Z'(μ) q₀
    turn = coupling[:, 1:] / np.maximum(values[:, 1:] - values[:, :1], dual.tolerance[:, None])
    step = coupling[:, 0] / (2 * (dot(u, u) + dot(turn, coupling[:, 1:])))
    extrapolated = q - step[:, None] * times(turn, vectors[:, :, 1:].swapaxes(1, 2))
    return coupling[:, 0], step, quaternion.normalise(extrapolated)


def _blend(dual: Dual, mu: Array, q: Array, other: Array) -> Array:
    """Mix eigenvectors from both sides of the top so that `q · q' = 0`.

    Where two eigenvalues cross at the top, neither eigenvector meets the constraint, but a mixture does.
    """
    other = other * np.copysign(1.0, dot(q, other))[:, None]
    D = dual.shifted(mu)
    u, d, other_u, other_d = times(q, dual.K), times(q, D), times(other, dual.K), times(other, D)
    near, far, cross = dot(u, d), dot(other_u, other_d), dot(u, other_d) + dot(other_u, d)
    # The slope along `cos(φ) q + sin(φ) other` is a sinusoid in 2φ; take its zero in the first quadrant.
    sign = np.copysign(1.0, near)
    swing = np.maximum(np.hypot(near - far, cross), 1e-300)
    double = np.arctan2(sign * cross, sign * (near - far))
    double += np.arccos(np.clip(-sign * (near + far) / swing, -1, 1))
    angle = np.where(near * far < 0, double / 2, 0.0)[:, None]
    return quaternion.normalise(np.cos(angle) * q + np.sin(angle) * other)


def _least_rotation(dual: Dual, values: Array, vectors: Array) -> Array:
    """Return the smallest rotation among the eigenvectors that tie for the smallest eigenvalue."""
    shares = vectors[:, 3, :] * (values - values[:, :1] <= dual.tolerance[:, None])
    shares[dot(shares, shares) < 1e-12, 0] = 1.0  # all are half turns
    return quaternion.normalise(times(shares, vectors.swapaxes(1, 2)))
