"""The paper's approximate and iterative solvers. Each picks a rotation; the best translation follows."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial

from handeye_ros.errors import SolverError
from handeye_ros.geometry import Array, quaternion
from handeye_ros.solvers.dual import Dual, with_best_translation
from handeye_ros.solvers.polish import polish
from handeye_ros.solvers.problem import ROUNDING, Answer, Problem

_MOST_ITERATIONS = 1000  # convergence is linear, and slow where the rotation is weakly fixed
_DISTINCT = 1000  # times their rounding error, by which two eigenvalues must differ for three good digits
_CONVERGED = 1e-12  # a relative change that rounding alone can cause
_NEWTON_STEPS = 50  # on a polynomial; far more than a simple root takes
_TOO_NOISY = "the motions are too noisy, or fix the rotation too weakly"


def relaxation(problem: Problem) -> tuple[Dual, Array, Array]:
    """Return the dual and the eigensystem of Z₀, refusing motions that leave the rotation free."""
    dual = Dual.from_matrix(problem.matrix, problem.floor)
    values, vectors = np.linalg.eigh(dual.at(0.0))
    if values[1] - values[0] <= _DISTINCT * dual.tolerance:
        raise SolverError("the motions do not determine the rotation")
    return dual, values, vectors


def completed(problem: Problem, q: Array, gap: float | None = None, *, inexact: bool = False) -> Answer:
    """Add the best translation to q. `inexact` marks an optimum that the matrices fix to few digits."""
    x = with_best_translation(problem.matrix, problem.floor, quaternion.normalise(q))
    rounding = float(problem.rounding(x))
    if inexact or problem.cost(x) <= rounding:  # on exact data every method aims at the optimum
        x = polish(problem.members(None), x[None])[0]
    return x, None if gap is None else gap + rounding


def two_steps(problem: Problem) -> Answer:
    """DQ2Steps: take the rotation from the rotation equation alone."""
    rows = problem.members(None).square_root()[0, :, 4:]  # M itself holds half as many digits
    if problem.prior is not None:  # M holds the translation prior, which only shifts its eigenvalues
        rows = np.vstack([rows, problem.prior[:3, :4]])
    _, singular, right = np.linalg.svd(rows, full_matrices=False)
    values = np.square(singular)
    if values[2] - values[3] <= _DISTINCT * ROUNDING * values.sum() + problem.floor:
        raise SolverError("it needs rotations about two different axes")
    return completed(problem, right[3])


def convex_relaxation(problem: Problem) -> Answer:
    """DQConvRlx: take the rotation from the problem without `q · q' = 0`. The gap is the paper's Δλ."""
    dual, values, vectors = relaxation(problem)
    return completed(problem, vectors[:, 0], float(dual.gap(vectors[:, 0], 0.0, values, vectors)))


def iterate(problem: Problem) -> Answer:
    """DQItr: alternate between the best q for μ and the best μ for q."""
    dual, values, vectors = relaxation(problem)
    mu, previous = 0.0, np.inf
    for _ in range(_MOST_ITERATIONS):
        q = vectors[:, 0]
        gap = float(dual.gap(q, mu, values, vectors))
        # The gap is quadratic in the error of q, so continue well past the tolerance while that helps.
        if gap <= dual.tolerance and not _CONVERGED * dual.tolerance < gap < previous / 2:
            return completed(problem, q, gap, inexact=not dual.well_conditioned(values))
        mu, previous = float(dual.multiplier(q)), gap
        values, vectors = np.linalg.eigh(dual.at(mu))
    raise SolverError(f"it did not converge in {_MOST_ITERATIONS} steps; {_TOO_NOISY}")


def in_eigenbasis(dual: Dual, vectors: Array) -> tuple[Array, Array]:
    """Return Z₁ and Z₂ in the basis `vectors`, with μ in the unit that makes `Z₂[0, 0]` one."""
    C, K = vectors.T @ dual.C, vectors.T @ dual.K
    K /= np.linalg.norm(K[0])
    return C @ K.T + K @ C.T, K @ K.T


def mu_series(values: Array, Z1: Array, Z2: Array, order: int) -> tuple[Array, Array]:
    """Return the Taylor coefficients of `λ₀(μ)` and of its eigenvector, in the eigenbasis of Z₀."""
    lambdas, q = np.zeros(order + 1), np.zeros((order + 1, 4))
    lambdas[0], q[0, 0] = values[0], 1.0
    for k in range(1, order + 1):
        drive = Z1 @ q[k - 1] - (Z2 @ q[k - 2] if k > 1 else 0.0) - lambdas[k - 1 : 0 : -1] @ q[1:k]
        lambdas[k] = drive[0]
        q[k, 0] = -np.sum(q[1:k] * q[k - 1 : 0 : -1]) / 2
        q[k, 1:] = drive[1:] / (values[0] - values[1:])
    return lambdas, q


def mu_expansion(problem: Problem, order: int = 2) -> Answer:
    """DQ2ndOrd: go to the top of the Taylor polynomial of `λ₀(μ)`."""
    dual, values, vectors = relaxation(problem)
    with np.errstate(all="ignore"):  # a series that diverges is reported below
        lambdas, q = mu_series(values, *in_eigenbasis(dual, vectors), order)
        slope, curvature = polynomial.polyder(lambdas), polynomial.polyder(lambdas, 2)
        mu = 0.0
        for _ in range(_NEWTON_STEPS):  # the first step lands on the second-order answer
            bend = polynomial.polyval(mu, curvature)
            step = -polynomial.polyval(mu, slope) / bend
            mu += step
            if bend < 0 and abs(step) <= _CONVERGED * abs(mu) < np.inf:
                return completed(problem, vectors @ polynomial.polyval(mu, q))
    raise SolverError(f"the series of order {order} has no maximum near μ = 0; {_TOO_NOISY}")


def lambda_expansion(problem: Problem) -> Answer:
    """DQ2ndOrd in Δλ: expand μ and q to second order in the rise of the cost above the relaxation.

    The variable here is `Δλ / Z₁[0, 0]²`. The answer is the same, and exact data divides nothing by zero.
    """
    dual, values, vectors = relaxation(problem)
    Z1, Z2 = in_eigenbasis(dual, vectors)
    mu1 = Z1[0, 0]
    if mu1 == 0:
        return completed(problem, vectors[:, 0])
    q0, inverse_gaps = np.eye(4)[0], np.append(0.0, 1 / (values[0] - values[1:]))
    q1 = mu1 * Z1[0] * inverse_gaps
    mu2 = mu1 - Z1[0] @ q1
    q2 = (Z1 @ (mu1 * q1 + mu2 * q0) - mu1**2 * (Z2[0] + q1)) * inverse_gaps - (q1 @ q1) / 2 * q0
    # The constraint qᵀ(Z₁ / 2 - μ Z₂)q = 0, divided by mu1, is 1/2 + c1 rise + c2 rise² = 0.
    c1 = Z1[0] @ q1 / mu1 - 1
    c2 = (Z1[0] @ q2 + q1 @ Z1 @ q1 / 2 - Z2[0] @ (2 * mu1 * q1 + mu2 * q0)) / mu1
    if c1**2 < 2 * c2:
        raise SolverError(f"the expansion in λ has no real root; {_TOO_NOISY}")
    rise = 1 / (np.sqrt(c1**2 - 2 * c2) - c1)
    return completed(problem, vectors @ (q0 + rise * q1 + rise**2 * q2))
