"""Errors that last a whole recording, which no amount of averaging removes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from handeye_ros.estimation.refinement.fit import SCALE, TRANSFORM, Fit
from handeye_ros.geometry import Array
from handeye_ros.geometry.pose import difference

_SIGNIFICANT = 3.0  # standard deviations, which chance exceeds once in 400


@dataclass(frozen=True, eq=False)
class ScaleError:
    """The factor by which the eye's lengths seem off, and how far freeing it would move the transform."""

    factor: float
    shift: Array


def scale_error(fit: Fit) -> ScaleError | None:
    """Test the assumption that both streams share a unit of length."""
    if SCALE not in fit.solution.values or fit.solution.is_free(SCALE):
        return None
    freed = fit.solution.freeing(SCALE)
    change = float(freed.values[SCALE][0] - fit.solution.values[SCALE][0])
    if change**2 < _SIGNIFICANT**2 * freed.marginal_covariance(SCALE).item():
        return None
    return ScaleError(max(1 + change, 0.1), difference(freed.values[TRANSFORM], fit.transform))


def lasting_errors(fit: Fit) -> tuple[Array, Array]:
    """Return the correction of the transform, and its added 6 x 6 covariance, that allow for `fit.lasting`.

    The answers with and without these errors are averaged by their evidence.
    """
    if not fit.lasting:
        return np.zeros(6), np.zeros((6, 6))
    solution = fit.solution
    system, observed = solution.system, solution.information.observed
    columns = np.hstack([system.jacobian[:, solution.columns[n]] * sigma for n, sigma in fit.lasting.items()])
    basis = system.jacobian @ observed
    absorbed = basis.T @ columns
    visible = columns - basis @ absorbed
    precision, axes = np.linalg.eigh(visible.T @ visible)
    precision = np.maximum(precision, 0) + 1
    score = system.residuals @ visible @ axes
    belief = expit((score**2 / precision - np.log(precision)).sum() / 2)
    effect = (observed @ absorbed @ axes)[:6]
    step = effect @ (score / precision)
    return belief * step, belief * ((effect / precision) @ effect.T + (1 - belief) * np.outer(step, step))
