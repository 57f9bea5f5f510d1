"""Errors that last a whole recording, which no amount of averaging removes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from handeye_ros.estimation.refinement.pose_pairs import Fit
from handeye_ros.estimation.refinement.pose_residuals import SCALE
from handeye_ros.estimation.uncertainty.covariance import scatter
from handeye_ros.geometry import Array
from handeye_ros.least_squares.information import Information

_SLANT = np.radians(0.25)  # what a principal point two pixels off does, at a focal length of 450


@dataclass(frozen=True, eq=False)
class ScaleError:
    """The factor by which the eye's lengths seem off, and how far freeing it would move the transform."""

    factor: float
    shift: Array


def scale_error(fit: Fit) -> ScaleError | None:
    """Test the assumption that both streams share a unit of length."""
    if SCALE in fit.free:
        return None
    free = np.append(fit.free, SCALE)
    information = Information.of(fit.slopes.reshape(-1, 8), fit.other_slopes.reshape(-1, 8), free)
    step = information.step(np.einsum("kij,ki->j", fit.slopes, fit.misses), np.zeros(8))
    spread = scatter(information, fit.slopes, fit.misses - fit.slopes @ step)
    if step[SCALE] ** 2 < 9 * information.widened(spread).covariance[SCALE, SCALE]:
        return None
    return ScaleError(max(1 + float(step[SCALE]), 0.1), step[:6])


def without_slant(fit: Fit) -> tuple[Array, Array]:
    """Return the step of the transform, and the added 6 x 6 covariance, that allow for a slant.

    Odometry often reports its travel turned slightly from the frame in which it reports its rotation, and the
    transform would split the difference. The answers with and without a slant are averaged by their evidence.
    """
    if not fit.drifts:
        return np.zeros(6), np.zeros((6, 6))
    basis, columns = fit.slopes.reshape(-1, 8) @ fit.information.known, fit.slant_slopes.reshape(-1, 3)
    absorbed = basis.T @ columns
    apparent = columns - basis @ absorbed
    precision, axes = np.linalg.eigh(apparent.T @ apparent + np.eye(3) / _SLANT**2)
    precision = np.maximum(precision, _SLANT**-2)
    score = fit.misses.ravel() @ apparent @ axes
    belief = expit((score**2 / precision - np.log(precision * _SLANT**2)).sum() / 2)
    effect = (fit.information.known @ absorbed @ axes)[:6]
    step = -effect @ (score / precision)
    return belief * step, belief * ((effect / precision) @ effect.T + (1 - belief) * np.outer(step, step))
