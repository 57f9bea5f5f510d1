"""Does a saved calibration still fit a new recording?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.diagnosis.advice import amounts
from handeye_ros.estimation.kinds import Stream
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import FORMAT_VERSION, Result, WeakDirection, fits
from handeye_ros.estimation.rig.calibration import calibrate_rig
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.estimation.uncertainty.covariance import KINDS, separation, tolerances
from handeye_ros.estimation.uncertainty.prior import ALONG, without_prior
from handeye_ros.geometry.pose import difference

_SIGNIFICANT = 4.0  # standard deviations, which chance hardly reaches on any of six axes
_SEEN = 1.5  # times the tolerance: the deviation of the difference between two results that just meet it
_MATTERS = 0.75  # of the tolerance: a smaller shift, however certain, leaves the saved result usable
_VERDICTS = ("fits", "inconclusive", "moved")  # from best to worst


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


@dataclass(frozen=True, eq=False)
class RigCheck:
    """One check for each sensor, and the worst of their verdicts."""

    verdict: str
    message: str
    sensors: tuple[Check, ...]

    def as_dict(self) -> dict[str, Any]:
        plain = {"format_version": FORMAT_VERSION, "verdict": self.verdict, "message": self.message}
        return {**plain, "sensors": [sensor.as_dict() for sensor in self.sensors]}


def _left_open(result: Result, weak: WeakDirection) -> bool:
    """Whether the saved result was weak in this direction too."""
    axes = [other.axis for other in result.weak_directions if other.kind == weak.kind]
    return bool(axes) and bool(np.linalg.norm(np.array(axes) @ weak.axis) > ALONG)


def check(result: Result, hand: Stream, eye: Stream, options: Options | None = None) -> Check:
    """Calibrate afresh and compare."""
    if result.transform is None:
        raise InputError("The result holds no transform to check.")
    options = without_prior(options or Options(setup=result.setup))
    return _compare(result, calibrate(hand, eye, options, plots=False), options)


def check_rig(
    rig: RigResult, hand: Stream, eyes: Sequence[Stream], options: Options | Sequence[Options] | None = None
) -> RigCheck:
    """Calibrate the rig afresh, with its eyes in the saved order, and compare each sensor."""
    if len(eyes) != len(rig.sensors):
        raise InputError(f"The rig has {len(rig.sensors)} sensors, {', '.join(rig.names)}; got {len(eyes)}.")
    options = options or [Options(setup=sensor.setup) for sensor in rig.sensors]
    each = [
        without_prior(one) for one in ([options] * len(eyes) if isinstance(options, Options) else options)
    ]
    fresh = calibrate_rig(hand, eyes, each, names=rig.names, plots=False).sensors
    checks = tuple(
        _compare(saved, new, one)
        if fits(saved)
        else Check("inconclusive", "The saved rig has no place for this sensor.", None, None, new)
        for saved, new, one in zip(rig.sensors, fresh, each, strict=True)
    )
    verdict = max((one.verdict for one in checks), key=_VERDICTS.index)
    named = ", ".join(s.child for s, one in zip(rig.sensors, checks, strict=True) if one.verdict == verdict)
    message = {
        "fits": "The recording agrees with every sensor of the saved rig.",
        "inconclusive": f"The recording cannot check {named}.",
        "moved": f"The recording shows a move of {named}.",
    }[verdict]
    return RigCheck(verdict, message, checks)


def _compare(result: Result, fresh: Result, options: Options) -> Check:
    """A shift must exceed both chance and most of the tolerance."""
    assert result.transform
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
        difference(fresh.transform, result.transform), covariance, _SIGNIFICANT, _SEEN * limits
    )
    if ((sigmas > _SIGNIFICANT) & (size > _MATTERS * limits)).any():
        verdict = "moved"
        message = f"The recording puts {result.child} {amounts(size)} away from the saved transform."
    elif len(fresh.weak_directions) == 6 or not all(_left_open(result, w) for w in fresh.weak_directions):
        verdict, message = "inconclusive", unclear
    else:
        verdict, message = "fits", f"The recording agrees with the saved transform to {amounts(size)}."
    return Check(verdict, message, float(size[0]), float(np.degrees(size[1])), fresh)
