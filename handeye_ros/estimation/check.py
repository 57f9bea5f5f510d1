"""Does a saved calibration still fit a new recording?"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.advice import amount
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.prior import without_prior
from handeye_ros.estimation.result import FORMAT_VERSION, Result
from handeye_ros.estimation.uncertainty import KINDS, tolerances
from handeye_ros.geometry import Trajectory
from handeye_ros.geometry.pose import difference

_SIGNIFICANT = 4.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Check:
    """`verdict` is `fits`, `moved` or `inconclusive`. The shifts cover the directions that the recording shows."""

    verdict: str
    message: str
    shift_m: float | None
    shift_deg: float | None
    fresh: Result

    def as_dict(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in ("verdict", "message", "shift_m", "shift_deg")}
        return {"format_version": FORMAT_VERSION, **plain, "fresh": self.fresh.as_dict()}


def check(result: Result, hand: Trajectory, eye: Trajectory, options: Options | None = None) -> Check:
    """Calibrate afresh and compare. A shift counts when it passes both chance and half the tolerance."""
    if result.transform is None:
        raise InputError("The result holds no transform to check.")
    options = without_prior(options or Options(setup=result.setup))
    fresh = calibrate(hand, eye, options)
    if fresh.transform is None or fresh.covariance is None or fresh.status == "poor":
        return Check("inconclusive", " ".join([fresh.message, *fresh.advice]), None, None, fresh)
    shift, sizes, moved, seen = difference(fresh.transform, result.transform), [], False, 0
    for part, limit in zip(KINDS.values(), tolerances(options), strict=True):
        variances, axes = np.linalg.eigh(fresh.covariance[part, part])
        along = shift[part] @ axes
        # What the saved result left open cannot excuse it here, so its own doubt counts only up to the tolerance.
        saved = 0.0 if result.covariance is None else np.diag(axes.T @ result.covariance[part, part] @ axes)
        surprise = along**2 / (np.maximum(variances, 0) + np.minimum(saved, limit**2) + 1e-30)
        shown = (variances <= limit**2) | (surprise > _SIGNIFICANT**2)
        sizes.append(float(np.linalg.norm(along[shown])))
        moved |= bool(surprise[shown].sum() > _SIGNIFICANT**2 and sizes[-1] > limit / 2)
        seen += int(shown.sum())
    size = " and ".join(amount(kind, value) for kind, value in zip(KINDS, sizes, strict=True))
    if moved:
        verdict, message = "moved", f"The recording puts {result.child} {size} away from the saved transform."
    elif seen < 6 - len(result.weak_directions) or not seen:
        verdict, message = "inconclusive", " ".join([fresh.message, *fresh.advice])
    else:
        verdict, message = "fits", f"The recording agrees with the saved transform to {size}."
    return Check(verdict, message, sizes[0], float(np.degrees(sizes[1])), fresh)
