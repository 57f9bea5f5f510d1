"""Calibrates recent poses on their own, and tells a real difference from the sensors' usual scatter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.check import check
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result, fits
from handeye_ros.estimation.uncertainty.covariance import KINDS
from handeye_ros.geometry import Array, Trajectory
from handeye_ros.geometry.pose import difference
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
    """`shift` is the distance and angle of a move. `misfit` says why the poses fit no transform at all."""

    shift: Array | None = None
    slip_s: float = 0.0
    misfit: str = ""


def compare(
    reference: Result,
    poses: tuple[Trajectory, Trajectory],
    pairs: int,
    options: Options,
    stream: StreamOptions,
) -> Comparison:
    """Stamps in `poses` are on one clock, as far as is known."""
    # The check reports shifts over three quarters of the tolerance, so over 1.5 times the smallest move.
    options = replace(options, tolerance_m=2 * stream.moved_m, tolerance_deg=2 * stream.moved_deg)
    outcome = check(reference, *poses, options)
    fresh = outcome.fresh
    if not fits(fresh):
        return Comparison(misfit=fresh.message)
    assert fresh.transform and reference.transform
    assert fresh.covariance is not None and reference.covariance is not None
    # The reference shows how far these sensors' estimates stray, and so how far one from `pairs` poses may.
    # If it rests on fewer poses than that, it is the one to distrust.
    ratio = max(reference.kept, 1) / pairs
    widening = 1 + max(ratio, 1 / ratio)
    covariance = fresh.covariance + widening * reference.covariance
    shift, radii = (
        difference(fresh.transform, reference.transform),
        (stream.moved_m, np.radians(stream.moved_deg)),
    )
    moved = outcome.verdict == "moved" and any(
        _beyond(shift[part], covariance[part, part], radius) > _SURE_MOVE
        for part, radius in zip(KINDS.values(), radii, strict=True)
    )
    # Not widened: a drifting clock inflates the reference's doubt, and would never be followed.
    doubt_s = fresh.time_offset_sigma_s or np.inf
    slip_s = fresh.time_offset_s if abs(fresh.time_offset_s) > SLIP_S + _SURE_SLIP * doubt_s else 0.0
    size = np.array([outcome.shift_m, np.radians(outcome.shift_deg or 0.0)])
    return Comparison(size if moved else None, slip_s)
