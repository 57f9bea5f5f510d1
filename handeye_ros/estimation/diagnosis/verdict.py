"""The status of an estimate, from any kind of sensor, and the reasons for it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.diagnosis import advice, remedies
from handeye_ros.estimation.refinement.fit import Fit
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.covariance import separation, tolerances, weak_directions
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry.pose import difference

MISFIT = "The streams do not fit one rigid transform"
LONGEST_M = 20.0  # longer than an articulated lorry, and further than a detector sees
_SIGNIFICANT = 4.0  # standard deviations, which chance hardly reaches on any of six axes


@dataclass(frozen=True)
class Verdict:
    status: str
    message: str
    advice: tuple[str, ...]


@dataclass(frozen=True)
class Finding:
    """Something that the user should know or act on.

    A `fault` makes the result poor and a `reservation` partial. Either is then the result's message.
    """

    advice: str
    fault: str = ""
    reservation: str = ""


def judge(own: Iterable[Finding | None], fit: Fit, estimate: Estimate, task: Task) -> Verdict:
    """Take the findings of the sensor's `own` kind, add those that hold for all, and decide."""
    common = _outsized(estimate, task), _contradicted(estimate, task), _unnamed(task)
    findings = [finding for finding in (*own, *common) if finding]
    remarks = tuple(finding.advice for finding in findings if finding.advice)
    if faults := [finding.fault for finding in findings if finding.fault]:
        return Verdict("poor", faults[0], remarks)
    if not fit.verified:
        message = "The poses fit, but so few different ones would fit a wrong setup just as well."
        return Verdict("partial", message, (*remarks, "Add poses: 15 or more give an accurate result."))
    if estimate.weak:
        if fit.has_position:
            remarks += tuple(advice.missing_motion(estimate.weak, task.frames))
            remarks += _beyond_motion(estimate, task)
        else:
            remarks += ("The eye's position never changes. Give a prior for the translation.",)
        return Verdict("partial", advice.describe(estimate.weak, task.frames), remarks)
    if reservations := [finding.reservation for finding in findings if finding.reservation]:
        return Verdict("partial", reservations[0], remarks)
    return Verdict("good", "The streams fit one rigid transform, known within tolerance.", remarks)


def _beyond_motion(estimate: Estimate, task: Task) -> tuple[str, ...]:
    """Say so if the data's noise is within tolerance, and only the lasting errors are not."""
    if estimate.lasting_covariance is None:
        return ()
    if weak_directions(estimate.covariance - estimate.lasting_covariance, task.options):
        return ()
    if not weak_directions(estimate.covariance, task.options):
        return ()
    return (
        "The noise is within tolerance. The rest allows for errors that last through the recording, such as "
        "a wrong scale or lens, which more of the same motion will not lower. Correct those, vary the "
        "motion, or widen the tolerance.",
    )


def _outsized(estimate: Estimate, task: Task) -> Finding | None:
    """Two streams that share a wrong unit fit perfectly."""
    distance = float(np.linalg.norm(estimate.transform.translation))
    if distance < LONGEST_M or not task.options.check_plausibility:
        return None
    return Finding(
        f"{remedies.MILLIMETRES} {remedies.INSIST}",
        f"The streams fit, but put the frames {distance:.0f} m apart.",
    )


def _unnamed(task: Task) -> Finding | None:
    if task.frames.parent != task.frames.child:
        return None
    return Finding(
        f"Both streams call their frame {task.frames.child}. "
        "Give the sensor's a name with --eye-frame (the node's eye.frame)."
    )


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
