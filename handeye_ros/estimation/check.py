"""Does a saved calibration still fit a new recording?"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.diagnosis.advice import amounts
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import FORMAT_VERSION, Result, WeakDirection
from handeye_ros.estimation.uncertainty.covariance import KINDS, separation, tolerances
from handeye_ros.estimation.uncertainty.prior import without_prior
from handeye_ros.geometry import Trajectory
from handeye_ros.geometry.pose import difference

_SIGNIFICANT = 4.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Check:
    """`verdict` is `fits`, `moved` or `inconclusive`. The shifts cover the directions that were seen."""

    verdict: str
    message: str
    shift_m: float | None
    shift_deg: float | None
    fresh: Result

    def as_dict(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in ("verdict", "message", "shift_m", "shift_deg")}
        return {"format_version": FORMAT_VERSION, **plain, "fresh": self.fresh.as_dict()}


def _left_open(result: Result, weak: WeakDirection) -> bool:
    """Whether the saved result was weak in this direction too."""
    axes = [other.axis for other in result.weak_directions if other.kind == weak.kind]
    return bool(axes) and bool(np.linalg.norm(np.array(axes) @ weak.axis) > 0.9)


def check(result: Result, hand: Trajectory, eye: Trajectory, options: Options | None = None) -> Check:
    """Calibrate afresh and compare. A shift must exceed both chance and most of the tolerance."""
    if result.transform is None:
        raise InputError("The result holds no transform to check.")
    options = without_prior(options or Options(setup=result.setup))
    fresh = calibrate(hand, eye, options)
    unclear = " ".join([fresh.message, *fresh.advice])
    if fresh.transform is None or fresh.covariance is None or fresh.status == "poor":
        return Check("inconclusive", unclear, None, None, fresh)
    limits, covariance = tolerances(options), fresh.covariance.copy()
    if result.covariance is not None:
        for part, limit in zip(KINDS.values(), limits, strict=True):
            # What the saved result left open cannot excuse it, so its doubt counts only up to the tolerance.
            variances, axes = np.linalg.eigh(result.covariance[part, part])
            covariance[part, part] += (axes * np.clip(variances, 0, limit**2)) @ axes.T
    size, sigmas = separation(
        difference(fresh.transform, result.transform), covariance, _SIGNIFICANT, 1.5 * limits
    )
    if ((sigmas > _SIGNIFICANT) & (size > 0.75 * limits)).any():
        verdict = "moved"
        message = f"The recording puts {result.child} {amounts(size)} away from the saved transform."
    elif len(fresh.weak_directions) == 6 or not all(_left_open(result, w) for w in fresh.weak_directions):
        verdict, message = "inconclusive", unclear
    else:
        verdict, message = "fits", f"The recording agrees with the saved transform to {amounts(size)}."
    return Check(verdict, message, float(size[0]), float(np.degrees(size[1])), fresh)
