"""Solvers for `a[i] @ X = X @ b[i]`: DQOpt, its family and its baselines. See docs/method.md."""

from handeye_ros.solvers.prior import Prior
from handeye_ros.solvers.solve import METHODS, Solution, solve_ax_xb, solve_ax_xb_batch

__all__ = ["METHODS", "Prior", "Solution", "solve_ax_xb", "solve_ax_xb_batch"]
