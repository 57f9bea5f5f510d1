"""The status of an estimate, from any kind of sensor, and the reasons for it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.diagnosis import advice
from handeye_ros.estimation.refinement.fit import Fit
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.covariance import separation, tolerances
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry.pose import difference

_LONGEST_MOUNT_M = 20.0  # longer than an articulated lorry
_SIGNIFICANT = 4.0  # standard deviations, which chance hardly reaches on any of six axes


@dataclass(frozen=True)
class Verdict:
    status: str
    message: str
    advice: tuple[str, ...]


@dataclass(frozen=True)
class Finding:
    """Something that the user should know or act on. A `fault` makes the result poor."""

    advice: str
    fault: str = ""


def judge(own: Iterable[Finding | None], fit: Fit, estimate: Estimate, task: Task) -> Verdict:
    """Take the findings of the sensor's `own` kind, add those that hold for all, and decide."""
    findings = [finding for finding in (*own, _outsized(estimate), _contradicted(estimate, task)) if finding]
    remarks = tuple(finding.advice for finding in findings)
    if faults := [finding.fault for finding in findings if finding.fault]:
        return Verdict("poor", faults[0], remarks)
    if not fit.verified:
        message = "The poses fit, but so few different ones would fit a wrong setup just as well."
        return Verdict("partial", message, (*remarks, "Add poses: 15 or more give an accurate result."))
    if estimate.weak:
        if fit.has_position:
            remarks += tuple(advice.missing_motion(estimate.weak, task.frames))
        else:
            remarks += ("The eye's position never changes. Give a prior for the translation.",)
        return Verdict("partial", advice.describe(estimate.weak, task.frames), remarks)
    return Verdict("good", "The streams fit one rigid transform, known within tolerance.", remarks)


def _outsized(estimate: Estimate) -> Finding | None:
    """Two streams that share a wrong unit fit perfectly."""
    distance = float(np.linalg.norm(estimate.transform.translation))
    if distance < _LONGEST_MOUNT_M:
        return None
    return Finding(f"The frames are {distance:.0f} m apart. Check that positions are not in millimetres.")


def _contradicted(estimate: Estimate, task: Task) -> Finding | None:
    if not estimate.conflict:
        return None
    name, gap = estimate.conflict
    size = advice.amount("translation" if name in ("x", "y", "z") else "rotation", abs(gap))
    shift = difference(estimate.transform, estimate.data_transform)
    shown = separation(shift, estimate.data_covariance, _SIGNIFICANT, np.zeros(2))[0]
    return Finding(
        f"The data contradicts the prior, whose {name} is {size} off. Correct or loosen the prior.",
        "The prior holds the transform away from what the data shows."
        if (shown > tolerances(task.options)).any()
        else "",
    )
