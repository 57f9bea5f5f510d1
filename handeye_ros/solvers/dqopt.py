"""DQOpt: plain Newton steps where the problem is well conditioned, and a safeguarded search elsewhere."""

from __future__ import annotations

from handeye_ros.geometry import Array
from handeye_ros.solvers import newton
from handeye_ros.solvers.polish import refine_once
from handeye_ros.solvers.problem import Answer, Problem
from handeye_ros.solvers.search import search


def dqopt(problem: Problem) -> Answer:
    answer = newton.solve_one(problem.matrix, float(problem.floor))
    if answer is not None:
        x, gap, accurate = answer
        return x if accurate else refine_once(problem, x), gap
    found, gaps = search(problem.members(None))
    return found[0], float(gaps[0])


def dqopt_batch(problem: Problem) -> tuple[Array, Array]:
    """Return each member's minimiser and duality gap."""
    x, gap, solved, accurate = newton.solve_many(problem.matrix, problem.floor)
    if (inexact := solved & ~accurate).any():
        x[inexact] = refine_once(problem.members(inexact), x[inexact])
    if not solved.all():
        x[~solved], gap[~solved] = search(problem.members(~solved))
    return x, gap
