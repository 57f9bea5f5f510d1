"""Recover the digits that forming S, W and M loses when the motions barely fix some direction."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array, dual_quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.solvers.dual import dot, times, trace
from handeye_ros.solvers.problem import RESOLUTION, Problem

_MOST_STEPS = 60  # a bound on time; a handful is usual
_EPSILON = float(np.finfo(float).eps)
# `|q|²` and `2 q · q'`, which λ and μ multiply in the Lagrangian.
_CONSTRAINT_FORMS = np.kron([[[1, 0], [0, 0]], [[0, 1], [1, 0]]], np.eye(4)).reshape(2, 64)


def refine_once(problem: Problem, x: Array) -> Array:
    """Take one step of iterative refinement from an optimum that is right to half its digits."""
    tangents = dual_quaternion.right_matrix(x)[..., dual_quaternion.VECTOR_PARTS]
    onto = tangents.swapaxes(-1, -2)
    gradient = problem.gradient(x)
    multipliers = np.stack([dot(x, gradient), dot(x[..., :4], gradient[..., 4:])], axis=-1)
    hessian = problem.matrix - multipliers.dot(_CONSTRAINT_FORMS).reshape(problem.matrix.shape)
    step = np.linalg.solve(onto @ hessian @ tangents, onto @ gradient[..., None])
    return x - (tangents @ step)[..., 0]


def polish(problem: Problem, x: Array) -> Array:
    """Take Newton steps from each `x` of a batch, on a square root of the cost matrix.

    The cost never rises beyond rounding, and a direction that the motions leave free stays as it is.
    """
    roots = problem.square_root().swapaxes(1, 2)
    size_s, size_m = trace(problem.matrix[:, :4, :4]), trace(problem.matrix[:, 4:, 4:])
    sizes = np.stack([size_s + size_m * dot(x[:, 4:], x[:, 4:]), size_m], axis=1)
    units = np.repeat(np.sqrt(sizes + problem.floor[:, None] / RESOLUTION**2), 3, axis=1)
    x, members, damping = x.copy(), np.arange(len(x)), np.ones(len(x))
    for _ in range(_MOST_STEPS):
        root, start = roots[members], x[members]
        residual = times(start, root)
        move, gain = _newton(root, start, residual, units[members])
        trial = dual_quaternion.normalise(
            start + move * (damping / np.maximum(norm(move[:, :4]), 1.0))[:, None]
        )
        length, rounding = norm(residual), _EPSILON * np.sqrt(sizes[members, 0])
        lower = norm(times(trial, root)) <= length + rounding
        x[members[lower]] = trial[lower]
        going = gain * damping > rounding * (length + rounding)
        members, damping = members[going], np.where(lower, np.minimum(2 * damping, 1.0), damping / 4)[going]
        if not len(members):
            break
    return x


def _newton(root: Array, x: Array, residual: Array, units: Array) -> tuple[Array, Array]:
    """Return Newton's step along the unit dual quaternions, and the fall in cost that it predicts."""
    tangents = dual_quaternion.right_matrix(x)[:, :, dual_quaternion.VECTOR_PARTS] / units[:, None, :]
    left, singular, right = np.linalg.svd(root.swapaxes(1, 2) @ tangents, full_matrices=False)
    seen = singular > RESOLUTION
    # Along these axes the Gauss-Newton matrix is the identity; the constraints' curvature is taken from it.
    axes = tangents @ right.swapaxes(1, 2) / np.where(seen, singular, np.inf)[:, None, :]
    primal, dual = axes[:, :4], axes[:, 4:]
    cost, mu = dot(residual, residual), dot(times(x[:, :4], root[:, 4:]), residual)
    bend = primal.swapaxes(1, 2) @ (cost[:, None, None] / 2 * primal + mu[:, None, None] * dual)
    curvatures, directions = np.linalg.eigh(np.eye(6) - bend - bend.swapaxes(1, 2))
    gradient = times(times(residual, left) * seen, directions)
    step = -gradient / np.maximum(np.abs(curvatures), 1e-6)  # downhill even where the cost curves down
    return times(step, (axes @ directions).swapaxes(1, 2)), -dot(step, gradient)
