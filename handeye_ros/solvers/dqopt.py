"""DQOpt: plain Newton steps where the problem is well conditioned, and a safeguarded search elsewhere."""

from __future__ import annotations

from handeye_ros.geometry import Array
from handeye_ros.solvers import newton
from handeye_ros.solvers.problem import Answer, Problem
from handeye_ros.solvers.search import search


def dqopt(problem: Problem) -> Answer:
    answer = newton.solve_one(problem.matrix, float(problem.floor))
    if answer is not None:
        return answer
    x, gap = search(problem.members(None))
    return x[0], float(gap[0])


def dqopt_batch(problem: Problem) -> tuple[Array, Array]:
    """Return each member's minimiser and duality gap."""
    x, gap, solved = newton.solve_many(problem.matrix, problem.floor)
    if not solved.all():
        x[~solved], gap[~solved] = search(problem.members(~solved))
    return x, gap
