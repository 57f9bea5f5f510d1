"""The entry points for `a[i] @ X = X @ b[i]`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from handeye_ros.errors import InputError, SolverError
from handeye_ros.geometry import Array, Pose, dual_quaternion
from handeye_ros.solvers import approximations, nonlinear, polynomial
from handeye_ros.solvers.daniilidis import daniilidis
from handeye_ros.solvers.dqopt import dqopt, dqopt_batch
from handeye_ros.solvers.inputs import as_alpha, as_motions, as_weights, stack_pairs
from handeye_ros.solvers.prior import Prior, prior_rows
from handeye_ros.solvers.problem import Answer, Problem, build_problem
from handeye_ros.solvers.signs import matching_signs

_SOLVERS: dict[str, Callable[[Problem], Answer]] = {
    "dqopt": dqopt,
    "dq2steps": approximations.two_steps,
    "dqconvrlx": approximations.convex_relaxation,
    "dq2ndord": approximations.mu_expansion,
    "dq2ndord_lambda": approximations.lambda_expansion,
    "dqitr": approximations.iterate,
    "dqopt_resultant": polynomial.resultant,
    "dqopt_sturm": polynomial.sturm,
    "daniilidis": daniilidis,
    "dqnlopt": nonlinear.dual_quaternion_fit,
    "chvecopt": nonlinear.chordal_fit,
    "quatvecopt": nonlinear.quaternion_fit,
}
METHODS = tuple(_SOLVERS)

# A batch is solved in parts of about this many motions, which bounds its memory.
_MOTIONS_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer. From `solve_ax_xb_batch`, each field has one entry per problem.

    `cost` is the paper's cost at `transform`, with the prior's term, whatever the method minimised.
    No transform costs less than `cost - duality_gap`. The gap includes an allowance for rounding, and is
    None for a method with no such bound.
    """

    transform: Pose
    cost: Any
    duality_gap: Any


def solve_ax_xb(
    a: Pose | ArrayLike,
    b: Pose | ArrayLike,
    *,
    method: str = "dqopt",
    alpha: float = 1.0,
    weights: ArrayLike | None = None,
    prior: Prior | None = None,
    order: int | None = None,
) -> Solution:
    """Find the X that best fits `a[i] @ X = X @ b[i]`.

    `a` and `b` are N relative motions each, as a `Pose` or an `(N, 4, 4)` array. `alpha`, in one over their
    unit of length, weighs translation against rotation. `weights` multiply each motion's squared residual.
    `order` takes the series of `dq2ndord` beyond the second order.

    `dqopt` always returns a global minimiser; a translation that the motions leave free is zero. Any other
    method raises `SolverError` for motions that it cannot handle. Bad arguments raise `InputError`.
    """
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. The methods are {', '.join(METHODS)}.")
    if order is not None and not (method == "dq2ndord" and isinstance(order, Integral) and order >= 2):
        raise InputError(f"order is a whole number from 2 up, for dq2ndord only; got {order!r} for {method}.")
    a, b, shape = as_motions(a, b)
    if len(shape) != 1:
        raise InputError(
            f"a and b must each be N motions, such as an (N, 4, 4) array; got a batch shape of {shape}."
        )
    alpha = as_alpha(alpha)
    if weights is not None:
        weights = as_weights(weights, shape[0])
        if weights.ndim != 1:
            raise InputError(f"weights must have shape ({shape[0]},); got {weights.shape}.")
        if prior is None and not weights.any():
            raise InputError("Every weight is zero, and there is no prior.")
    problem = signed_problem(stack_pairs(a, b, alpha), weights, _prior_rows(prior, alpha))
    try:
        x, gap = _SOLVERS[method](problem) if order is None else approximations.mu_expansion(problem, order)
        cost = float(problem.cost(x))
        if not math.isfinite(cost):
            raise SolverError("its arithmetic overflowed")
    except SolverError as error:
        raise SolverError(f"{method} cannot solve this problem: {error}. Try dqopt.") from None
    return Solution(dual_quaternion.as_pose(x, 1 / alpha), cost, None if gap is None else min(gap, cost))


def solve_ax_xb_batch(
    a: Pose | ArrayLike,
    b: Pose | ArrayLike,
    *,
    alpha: float = 1.0,
    weights: ArrayLike | None = None,
    prior: Prior | None = None,
) -> Solution:
    """Solve B problems with DQOpt, each as `solve_ax_xb` would.

    Give `(B, N)` motions, or N shared motions and `(B, N)` weights to resample them. All share `alpha`
    and `prior`. A problem that its motions do not determine gets a finite answer, like any other.
    """
    a, b, shape = as_motions(a, b)
    alpha = as_alpha(alpha)
    if weights is not None and shape:
        weights = as_weights(weights, shape[-1])
    shared = len(shape) == 1 and np.ndim(weights) == 2  # type: ignore[arg-type]
    if not (shared or (len(shape) == 2 and (weights is None or np.shape(weights) in (shape, shape[1:])))):
        raise InputError(
            "A batch needs (B, N) motions, or N motions with (B, N) weights; got motions of shape "
            f"{shape} and {'no weights' if weights is None else f'weights of shape {np.shape(weights)}'}."
        )
    if weights is not None:
        shape = np.shape(weights) if shared else shape
        weights = np.broadcast_to(weights, shape)
    rows = _prior_rows(prior, alpha)
    if shared:
        pool = stack_pairs(a, b, alpha)
        chosen, weights = _used_motions(np.asarray(weights))
        shape = weights.shape
    parts = []
    at_once = max(1, _MOTIONS_AT_ONCE // shape[1])
    for start in range(0, shape[0], at_once):
        part = slice(start, start + at_once)
        pairs = (
            pool.take(chosen[part], axis=1).swapaxes(0, 1) if shared else stack_pairs(a[part], b[part], alpha)
        )
        problem = signed_problem(pairs, None if weights is None else weights[part], rows)
        x, gap = dqopt_batch(problem)
        parts.append((x, problem.cost(x), gap))
    x, cost, gap = (np.concatenate(field) for field in zip(*parts, strict=True))
    return Solution(dual_quaternion.as_pose(x, 1 / alpha), cost, np.minimum(gap, cost))


def _used_motions(weights: Array) -> tuple[Any, Array]:
    """Return the indices and weights of the motions that each row uses, padded with zero weights."""
    rows, motions = np.nonzero(weights > 0)
    counts = np.bincount(rows, minlength=len(weights))
    slots = np.arange(counts.max(initial=1)) < counts[:, None]
    chosen, kept = np.zeros(slots.shape, dtype=int), np.zeros(slots.shape)
    chosen[slots], kept[slots] = motions, weights[rows, motions]
    return chosen, kept


def _prior_rows(prior: Prior | None, alpha: float) -> Array | None:
    if prior is None:
        return None
    if not isinstance(prior, Prior):
        raise InputError(f"prior must be a Prior or None; got {type(prior).__name__}.")
    return prior_rows(prior, alpha)


def signed_problem(pairs: Array, weights: Array | None, prior: Array | None) -> Problem:
    return build_problem(pairs, matching_signs(pairs, weights, prior), weights, prior)
