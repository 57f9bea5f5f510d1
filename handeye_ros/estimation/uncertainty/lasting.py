"""Errors that last a whole recording, which no amount of averaging removes."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, softmax

from handeye_ros.estimation.refinement.fit import Fit
from handeye_ros.geometry import Array

# A recording's lasting errors are some multiple of their usual sizes. Beforehand, half of all have none.
_MULTIPLES = np.array([0.0, 0.25, 0.5, 1.0, 1.4, 2.0, 2.8, 4.0])
_CHANCES = np.array([0.5, 0.1, 0.13, 0.12, 0.07, 0.05, 0.02, 0.01])
# m and rad: how far a sensor's own calibration shifts the frame that it reports. No motion shows that.
_FRAME_ERROR = np.repeat([0.003, np.radians(0.12)], 3)


def lasting_errors(fit: Fit) -> tuple[Array, Array]:
    """Return the correction of the transform, and its added 6 x 6 covariance."""
    correction, covariance = _nuisances(fit)
    if not (fit.free_scale and fit.free_scale.significant):
        return correction, covariance
    # A scale that is plainly wrong may be far beyond its usual size. Widen just enough to cover its effect.
    shift = fit.free_scale.shift
    squared = float(shift @ np.linalg.solve(covariance + 1e-20 * np.eye(6), shift))
    return correction, covariance + (1 - 1 / max(squared, 1.0)) * np.outer(shift, shift)


def _nuisances(fit: Fit) -> tuple[Array, Array]:
    """Return the correction and the covariance that allow for `fit.lasting`.

    The errors that leave a trace in the residuals show how large this recording's are. Those that leave none,
    because they look just like another transform, are taken to be as large.
    """
    if not (errors := fit.lasting):
        return np.zeros(6), np.zeros((6, 6))
    system, observed = fit.solution.system, fit.solution.information.observed
    basis = system.jacobian @ observed
    absorbed = basis.T @ errors.jacobian
    visible = errors.jacobian - basis @ absorbed
    unexplained = system.residuals - basis @ (system.residuals @ basis)
    effect, own = (observed @ absorbed)[:6], unexplained @ errors.jacobian
    correction = effect[:, errors.corrected] @ _likeliest(visible[:, errors.corrected], own[errors.corrected])

    precision, axes = np.linalg.eigh(visible.T @ visible)
    # Each stream's noise biases its own score, the two in opposite ways and the cleaner one's less.
    # So the true score lies between the cleaner one's and their mean. Take the smallest of those.
    bounds = np.sort(np.array([own, (own + unexplained @ errors.instruments) / 2]) @ axes, axis=0)
    score, effect = np.clip(0.0, *bounds), effect @ axes
    # One row for each multiple: the posterior of the errors along those axes, and the evidence for it.
    gains = _MULTIPLES[:, None] ** 2 * np.maximum(precision, 0)
    variances = _MULTIPLES[:, None] ** 2 / (1 + gains)
    weights = softmax((score**2 * variances - np.log1p(gains)).sum(axis=1) / 2 + np.log(_CHANCES))
    shifts = variances * score @ effect.T - correction
    covariance = shifts.T * weights @ shifts + effect * (weights @ variances) @ effect.T
    return correction, covariance + np.diag(weights @ _MULTIPLES**2 * _FRAME_ERROR**2)


def _likeliest(jacobian: Array, score: Array) -> Array:
    """Return the errors' mean, if they are as likely to be absent as to have their usual size."""
    precision = jacobian.T @ jacobian + np.eye(len(score))
    mean = np.linalg.solve(precision, score)
    return mean * expit((score @ mean - np.linalg.slogdet(precision)[1]) / 2)
