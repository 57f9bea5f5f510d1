"""The paper's baselines that run a local optimiser. Each starts from DQOpt's answer."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from handeye_ros.errors import SolverError
from handeye_ros.geometry import Array, Pose, dual_quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import displace
from handeye_ros.solvers.dqopt import dqopt
from handeye_ros.solvers.problem import RESIDUAL, Answer, Problem

_TOLERANCE = 1e-14  # relative; just above rounding, so that DQOpt can be checked to all its digits
_MOST_EVALUATIONS = 2000  # a bound on time; a fit from DQOpt's answer takes tens


def dual_quaternion_fit(problem: Problem, start: Array | None = None) -> Answer:
    """DQNLOpt: minimise the paper's own cost."""
    return _minimise(problem, lambda pose, x: RESIDUAL @ x @ problem.columns, start)


def chordal_fit(problem: Problem) -> Answer:
    """ChVecOpt: minimise the difference between `a @ X` and `X @ b` as matrices."""
    a, b = _motions(problem)

    def residuals(pose: Pose, x: Array) -> Array:
        X = pose.as_matrix()
        return (a @ X - X @ b)[:, :3]

    return _minimise(problem, residuals)


def quaternion_fit(problem: Problem) -> Answer:
    """QuatVecOpt: as ChVecOpt, but compare the rotations as quaternions."""
    a, b = _motions(problem)

    def residuals(pose: Pose, x: Array) -> Array:
        X = pose.as_matrix()
        return np.vstack([RESIDUAL[:4] @ x @ problem.columns, (a[:, :3] @ X[:, 3] - b[:, :, 3] @ X[:3].T).T])

    return _minimise(problem, residuals)


def _motions(problem: Problem) -> tuple[Array, Array]:
    """Return a and b as matrices, each times the root of its weight."""
    pairs = problem.columns.T.copy()
    pairs[:, 3] += pairs[:, 11]
    roots = norm(pairs[:, :4])[:, None]
    pairs /= np.where(roots > 0, roots, 1.0)
    a, b = (dual_quaternion.as_pose(side).as_matrix() * roots[:, None] for side in np.hsplit(pairs, 2))
    return a, b


def _minimise(
    problem: Problem, residuals: Callable[[Pose, Array], Array], start: Array | None = None
) -> Answer:
    from scipy.optimize import least_squares  # slow to import, and only these baselines need it

    origin = dual_quaternion.as_pose(dqopt(problem)[0] if start is None else start)
    # Steps in translation are in the motions' own size, so that finite differences suit any unit.
    size = np.abs(origin.translation).max()
    size += np.abs(problem.columns[4:8]).max() / (np.abs(problem.columns[8:12]).max() or 1.0)
    units = np.repeat([size or 1.0, 1.0], 3)

    def pose_at(point: Array) -> Pose:
        # The start is at one, because some releases of scipy take differences in proportion to the point.
        return displace(origin, (point - 1) * units)

    def stacked(point: Array) -> Array:
        pose = pose_at(point)
        x = dual_quaternion.from_pose(pose)
        return np.append(residuals(pose, x), [] if problem.prior is None else problem.prior @ x)

    fit = least_squares(
        stacked,
        np.ones(6),
        method="lm",
        ftol=_TOLERANCE,
        xtol=_TOLERANCE,
        gtol=_TOLERANCE,
        max_nfev=_MOST_EVALUATIONS,
    )
    if not fit.success:
        raise SolverError(f"the optimiser did not converge in {_MOST_EVALUATIONS} evaluations")
    return dual_quaternion.from_pose(pose_at(fit.x)), None
