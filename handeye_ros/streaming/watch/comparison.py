"""Calibrates recent samples on their own, and tells a real difference from the sensors' usual scatter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.diagnosis.poses.remount import observed_shift
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result, fits
from handeye_ros.estimation.uncertainty.covariance import KINDS, separation
from handeye_ros.estimation.uncertainty.prior import without_prior
from handeye_ros.geometry import Array
from handeye_ros.streaming.buffer.segment import Segment
from handeye_ros.streaming.options import StreamOptions

SLIP_S = 0.01  # a smaller change of the clock offset is left alone
# Standard deviations by which a change must exceed the smallest that counts. The test runs thousands of times
# a day, and a false alarm costs more than a clock offset that is followed too eagerly.
_SURE_MOVE, _SURE_SLIP = 5.0, 3.0


def _beyond(shift: Array, covariance: Array, radius: float) -> float:
    """Return how many standard deviations lie between `shift` and the nearest shift shorter than `radius`."""
    variances, axes = np.linalg.eigh(covariance)
    variances, along = np.maximum(variances, 1e-20), shift @ axes
    # The best separating plane has one of these normals.
    normals = along / (variances + np.geomspace(variances[0] / 10, variances[-1] * 100, 30)[:, None])
    gaps = normals @ along - radius * np.linalg.norm(normals, axis=1)
    return float((gaps / np.sqrt(normals**2 @ variances + 1e-300)).max())


@dataclass(frozen=True, eq=False)
class Comparison:
    """`shift` is the distance and angle of a move. `misfit` says why the samples fit no transform at all."""

    fits: bool
    shift: Array | None = None
    slip_s: float = 0.0
    misfit: str = ""


def compare(
    reference: Result, recent: Segment, options: Options, stream: StreamOptions, stamped: bool = True
) -> Comparison:
    fresh = recent.calibrate(without_prior(options), stamped=stamped)
    if not fits(fresh):
        return Comparison(False, misfit=fresh.message if fresh.status == "poor" else "")
    assert fresh.transform and reference.transform
    assert fresh.noise_covariance is not None and reference.noise_covariance is not None
    # Lasting errors are common to both. The reference shows how far these sensors' estimates stray, and so
    # how far one from fewer samples may. If it rests on fewer itself, it is the one to distrust.
    ratio = max(reference.kept, 1) / max(fresh.kept, 1)
    covariance = fresh.noise_covariance + (1 + max(ratio, 1 / ratio)) * reference.noise_covariance
    shift = observed_shift(fresh.transform, reference.transform, covariance)
    moved = any(
        _beyond(shift[part], covariance[part, part], radius) > _SURE_MOVE
        for part, radius in zip(KINDS.values(), stream.min_shift, strict=True)
    )
    # Not widened: a drifting clock inflates the reference's deviation, and would never be followed.
    slip_s, sigma_s = fresh.time_offset_s - recent.expected_offset_s, fresh.time_offset_sigma_s or np.inf
    return Comparison(
        True,
        separation(shift, covariance, _SURE_MOVE, stream.min_shift)[0] if moved else None,
        slip_s if abs(slip_s) > SLIP_S + _SURE_SLIP * sigma_s else 0.0,
    )
