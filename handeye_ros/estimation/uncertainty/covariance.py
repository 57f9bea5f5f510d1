"""How far the estimate may be from the truth."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri, fdtri

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.pose_pairs import Fit
from handeye_ros.estimation.result import WeakDirection
from handeye_ros.geometry import Array
from handeye_ros.least_squares.information import IGNORANCE, Information

KINDS = {"translation": slice(0, 3), "rotation": slice(3, 6)}
_BLOCKS = 12
_PER_NOISE_SAMPLE = 6  # residuals: each axis has its own noise, so a pose is one sample of it


def tolerances(options: Options) -> Array:
    return np.array([options.tolerance_m, np.radians(options.tolerance_deg)])


def covariance_of(fit: Fit) -> Array:
    """Return the 8 x 8 covariance: the model's, widened for few samples and for errors that it misses."""
    information = fit.information
    freedom = max(6 * fit.motions - int(np.count_nonzero(information.real)), 1)
    # The noise was learnt from the same residuals, and heavy tails cost efficiency.
    learnt = max(freedom / _PER_NOISE_SAMPLE, 2.0)
    factor = 6 * fdtri(6, learnt, 0.95) / chdtri(6, 0.05)
    factor *= (fit.tails + 8) / (fit.tails + 6)
    return information.widened(factor * scatter(information, fit.slopes, fit.misses)).covariance


def scatter(information: Information, slopes: Array, misses: Array) -> Array:
    """By how much stretches of the recording disagree more than the model expects, per direction.

    Errors that last, such as a lens's or a map's, show here and nowhere in the single residuals.
    """
    known = information.real > 0
    slopes, size, factors = slopes @ information.known, known.sum(), np.ones(len(known))
    if not size or len(slopes) < 2 * _BLOCKS:
        return factors
    share = np.cumsum((slopes**2).sum(axis=(1, 2)))
    edges = np.searchsorted(share, np.linspace(0, share[-1], _BLOCKS + 1)[1:-1])
    seen = np.zeros(size)
    for block, miss in zip(np.split(slopes, edges), np.split(misses, edges), strict=True):
        block = block.reshape(-1, size)
        # A block has already pulled the fit toward itself, by its share of the information.
        leverage, axes = np.linalg.eigh(block.T @ block)
        seen += (axes @ (miss.ravel() @ block @ axes / np.sqrt(np.maximum(1 - leverage, 0.05)))) ** 2
    factors[known] = np.maximum((seen + seen.mean()) / 2, 1.0)
    return factors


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
        if variances[0] > max(limit**2, 0.8 * variances[2]):  # all alike, so any axes will do
            variances, axes = np.diag(covariance)[part][::-1], np.eye(3)[:, ::-1]
        for variance, axis in zip(variances[::-1], axes.T[::-1], strict=True):
            if variance > limit**2:
                signed = axis * np.sign(axis[np.abs(axis).argmax()]) + 0.0
                weak.append(WeakDirection(kind, tuple(signed.tolist()), float(np.sqrt(variance))))
    return weak


def sigma_history(fit: Fit, covariance: Array) -> Array:
    """Return the worst deviations after each pair, scaled to end at those of `covariance`."""
    information = fit.information
    slopes = fit.slopes @ (information.directions * information.real)
    marks = np.unique(np.geomspace(1, len(slopes), 60).round().astype(int)) - 1
    gathered = np.cumsum(np.einsum("kij,kil->kjl", slopes, slopes), axis=0)[marks]
    ignorance = information.directions / IGNORANCE[:, None]
    directions = information.directions[:6]
    sigmas = worst_sigmas(directions @ np.linalg.pinv(gathered + ignorance.T @ ignorance) @ directions.T)
    sigmas = np.maximum(sigmas, 1e-300)
    sigmas = np.minimum(sigmas * worst_sigmas(covariance) / sigmas[-1], IGNORANCE[[0, 3]])
    return np.column_stack([np.interp(np.arange(len(slopes) + 1), marks + 1, column) for column in sigmas.T])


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
