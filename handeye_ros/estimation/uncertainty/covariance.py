"""How far the estimate may be from the truth."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri, fdtri

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.fit import IGNORANCE, Fit
from handeye_ros.estimation.result import WeakDirection
from handeye_ros.geometry import Array
from handeye_ros.least_squares import Solution

KINDS = {"translation": slice(0, 3), "rotation": slice(3, 6)}
_FEWEST_NOISE_SAMPLES = 2.0  # below this the F distribution's quantile explodes
_ALIKE = 0.8  # the ratio of variances above which principal axes are arbitrary, and x, y and z read better
_HISTORY_POINTS = 60  # enough for a smooth curve


def tolerances(options: Options) -> Array:
    return np.array([options.tolerance_m, np.radians(options.tolerance_deg)])


def noise_covariance(fit: Fit) -> Array:
    """Return the covariance of all unknowns that the recording's noise causes."""
    # The noise was learnt from the same residuals, which widens the 95% region from chi-squared to F.
    learnt = 6 * fdtri(6, max(fit.noise_samples, _FEWEST_NOISE_SAMPLES), 0.95) / chdtri(6, 0.05)
    efficiency = (fit.tails + 6) / (fit.tails + 8)  # of a Student-t fit in six dimensions
    return fit.solution.covariance(learnt / efficiency)


def with_curvature(covariance: Array) -> Array:
    """Widen a 6 x 6 covariance for the arc that the sensor sweeps about an axis when the angle is unknown."""
    variances, axes = np.linalg.eigh(covariance[3:, 3:])
    if variances[-1] <= 0:
        return covariance
    along = covariance[:, 3:] @ axes[:, -1] / np.sqrt(variances[-1])
    sag = np.concatenate([np.cross(along[3:], along[:3]) / 2, np.zeros(3)]) / max(1.0, variances[-1] / 2)
    return covariance + 3 * np.outer(sag, sag)


def worst_sigmas(covariance: Array) -> Array:
    """Return the largest deviation of translation and of rotation, for `(..., 6, 6)` covariances."""
    worst = [np.linalg.eigvalsh(covariance[..., part, part])[..., -1] for part in KINDS.values()]
    return np.sqrt(np.maximum(np.stack(worst, axis=-1), 0))


def weak_directions(covariance: Array, options: Options) -> list[WeakDirection]:
    """Return the principal axes outside tolerance, weakest first within each kind."""
    weak = []
    for (kind, part), limit in zip(KINDS.items(), tolerances(options), strict=True):
        variances, axes = np.linalg.eigh(covariance[part, part])
        if variances[0] > max(limit**2, _ALIKE * variances[2]):
            variances, axes = np.diag(covariance)[part][::-1], np.eye(3)[:, ::-1]
        for variance, axis in zip(variances[::-1], axes.T[::-1], strict=True):
            if variance > limit**2:
                signed = axis * np.sign(axis[np.abs(axis).argmax()]) + 0.0
                weak.append(WeakDirection(kind, tuple(signed.tolist()), float(np.sqrt(variance))))
    return weak


def sigma_history(solution: Solution, covariance: Array) -> Array:
    """Return the worst deviations before the first sample and after each, scaled to end at `covariance`'s."""
    information, system = solution.information, solution.system
    rows, count = system.jacobian @ (information.directions * information.confirmed), len(system.starts)
    marks = np.unique(np.geomspace(1, count, _HISTORY_POINTS).round().astype(int))
    gathered = np.cumsum([part.T @ part for part in np.split(rows, system.starts[marks[:-1]])], axis=0)
    ignorance, directions = (
        information.directions / information.ignorance[:, None],
        information.directions[:6],
    )
    sigmas = worst_sigmas(directions @ np.linalg.pinv(gathered + ignorance.T @ ignorance) @ directions.T)
    sigmas = np.maximum(sigmas, 1e-300)
    sigmas = np.minimum(sigmas * worst_sigmas(covariance) / sigmas[-1], IGNORANCE[2:4])
    return np.column_stack([np.interp(np.arange(count + 1), marks, column) for column in sigmas.T])


def separation(shift: Array, covariance: Array, significant: float, limits: Array) -> tuple[Array, Array]:
    """Return the distance and angle of a shift, and how many deviations each amounts to.

    Only axes count that are known to within `limits`, or along which the shift is `significant`.
    """
    sizes, sigmas = [], []
    for part, limit in zip(KINDS.values(), limits, strict=True):
        variances, axes = np.linalg.eigh(covariance[part, part])
        along = shift[part] @ axes
        surprise = along / np.sqrt(np.maximum(variances, 1e-30))
        shown = (variances <= limit**2) | (np.abs(surprise) > significant)
        sizes.append(np.linalg.norm(along[shown]))
        sigmas.append(np.linalg.norm(surprise[shown]))
    return np.array(sizes), np.array(sigmas)
