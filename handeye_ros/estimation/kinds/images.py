"""A stream of poses and the views of a board, stage by stage.

The board's pose in each view goes through the stages of poses first. That gives the pairs, the clock offset
and the global solver's answer, and names the mistakes in the hand's poses.
"""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handeye_ros.errors import InputError, SolverError
from handeye_ros.estimation.diagnosis import images as diagnosis
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.images_summary import describe_fit, describe_views
from handeye_ros.estimation.initial.images import BoardPoses
from handeye_ros.estimation.initial.poses import InitialEstimate, initial_estimate
from handeye_ros.estimation.kinds import poses
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.refinement.images.fit import ImageFit, fit_views
from handeye_ros.estimation.task import Misfit, NotEnoughData, Task
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry import Trajectory

_LARGEST_SIZE_ERROR = 20.0  # a board given in centimetres for millimetres; more is the unit of the hand


@dataclass(frozen=True, eq=False)
class Detections:
    """The board's poses, and the `task` and `streams` in which they stand for the views."""

    boards: BoardPoses
    task: Task
    streams: Streams

    @classmethod
    def of(cls, boards: BoardPoses, task: Task) -> Detections:
        # A camera that sees a fixed board knows its own pose, as any sensor of a rig does.
        setup = "eye_to_hand" if task.options.setup == "eye_to_hand" else "eye_in_hand"
        task = replace(task, options=replace(task.options, setup=setup, eye_scale=1.0), rejected=Counter())
        boards = boards.chosen_by_hand(task)
        task = replace(task, eye=boards.trajectory)
        return cls(boards, task, poses.pair(task))


@dataclass(frozen=True, eq=False)
class Start:
    detections: Detections
    initial: InitialEstimate


def pair(task: Task) -> Detections:
    hand, views = task.hand, task.eye
    if not isinstance(hand, Trajectory):
        raise InputError("Images can only be the eye. Give the robot's poses first, as the hand.")
    if (hand.stamps is None) != (views.stamps is None):
        having, lacking = ("images", "hand's poses") if hand.stamps is None else ("hand's poses", "images")
        raise InputError(f"The {having} have stamps and the {lacking} have none.")
    if views.stamps is None and len(hand) != len(views):
        raise InputError(
            f"There are {len(hand)} poses of the hand and {len(views)} images. Without stamps they are "
            "paired in order, so each image needs one pose, also where it shows no board."
        )
    task.rejected["no_board"] += int((~views.found).sum())
    return Detections.of(BoardPoses.of(views, task.options.eye_scale), task)


def initialise(detections: Detections, task: Task) -> Start:
    try:
        return Start(detections, poses.initialise(detections.streams, detections.task))
    except Misfit as misfit:
        with suppress(Misfit, NotEnoughData, SolverError, np.linalg.LinAlgError):
            if again := _with_optics_from_robot(detections, task):
                return Start(again, poses.initialise(again.streams, again.task))
        misfit.fields["views"] = describe_views(detections.boards)
        raise


def _with_optics_from_robot(detections: Detections, task: Task) -> Detections | None:
    """Corners do not show the board's size, nor always the focal length. Either may spoil the poses."""
    freed = replace(detections.task, options=replace(detections.task.options, estimate_scale=True))
    initial = initial_estimate(detections.streams, freed.options, task.offset_hint_s)
    if initial.consensus.scale > _LARGEST_SIZE_ERROR:
        return None
    fit = fit_views(detections.boards, poses.refine(initial, freed), freed.options)
    return Detections.of(BoardPoses.through(task.eye, fit.model.corners.optics, fit.solution.values), task)


def refine(start: Start, task: Task) -> ImageFit:
    detections = start.detections
    return fit_views(detections.boards, poses.refine(start.initial, detections.task), task.options)


def diagnose(start: Start, fit: ImageFit, estimate: Estimate, task: Task) -> list[Finding | None]:
    return diagnosis.diagnose(fit, estimate, task.options)


def describe(start: Start, fit: ImageFit, estimate: Estimate, task: Task) -> dict[str, Any]:
    return describe_fit(start.detections.boards, start.initial.consensus, fit, estimate, task)
