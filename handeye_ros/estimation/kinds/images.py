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
from handeye_ros.estimation.diagnosis import remedies
from handeye_ros.estimation.diagnosis.poses.findings import Interpreted, ambiguous_clock, remounted
from handeye_ros.estimation.diagnosis.poses.lag import lagging_rows
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.guidance.next_pose import Stations
from handeye_ros.estimation.images_summary import describe_detections, describe_fit
from handeye_ros.estimation.initial.images.boards import BoardPoses
from handeye_ros.estimation.initial.poses import initial_estimate
from handeye_ros.estimation.kinds import poses
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.refinement.fit import SCALE
from handeye_ros.estimation.refinement.images.fit import ImageFit, fit_views
from handeye_ros.estimation.refinement.pose_fit import PoseFit
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.task import Misfit, NotEnoughData, Task
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry import Pose, Trajectory
from handeye_ros.geometry.pose import from_tangent
from handeye_ros.vision.boards import UNIT_SQUARE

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
    initial: Interpreted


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
        misfit.fields.update(describe_detections(detections.boards))
        misfit.fields["transform"] @= task.eye.sensor_T_frame or Pose.identity()
        if any(remedies.MIRROR in advice for advice in misfit.args):
            misfit.args += ("A driver that mirrors its images has the same effect, so check that first.",)
        raise


def _with_optics_from_robot(detections: Detections, task: Task) -> Detections | None:
    """Corners do not show the board's size, nor always the focal length. Either may spoil the poses."""
    freed = replace(detections.task, options=replace(detections.task.options, estimate_scale=True))
    initial = initial_estimate(detections.streams, freed.options, task.offset_hint_s)
    if initial.consensus.scale > _LARGEST_SIZE_ERROR:
        return None
    fit = fit_views(detections.boards, poses.refine(initial, freed), freed.options)
    values = {**fit.solution.values, SCALE: np.zeros(1)}
    return Detections.of(BoardPoses.through(fit.views, fit.model.corners.optics, values), freed)


def refine(start: Start, task: Task) -> ImageFit | PoseFit:
    """The reprojection fit needs one fixed counterpart. Where odometry drifts, the fit to poses stands."""
    detections = start.detections
    fit = poses.refine(start.initial, detections.task)
    if detections.streams.continuous and not poses.counterpart(fit, fit.transform, detections.task.options):
        return fit
    return fit_views(detections.boards, fit, task.options)


def diagnose(start: Start, fit: ImageFit | PoseFit, estimate: Estimate, task: Task) -> list[Finding | None]:
    initial, detections = start.initial, start.detections
    if isinstance(fit, PoseFit):
        found = poses.diagnose(initial, fit, estimate, detections.task)
        return [*found, *diagnosis.of_drifting(detections.boards)]
    options = detections.task.options
    of_poses = [*initial.findings, ambiguous_clock(initial, options), remounted(initial, options)]
    return [*of_poses, lagging_rows(fit.pose_fit), *diagnosis.diagnose(fit, estimate, task.options)]


def describe(start: Start, fit: ImageFit | PoseFit, estimate: Estimate, task: Task) -> dict[str, Any]:
    initial, detections = start.initial, start.detections
    if isinstance(fit, PoseFit):
        fields = poses.describe(initial, fit, estimate, detections.task)
        task.rejected.update(detections.task.rejected)
        return {**fields, **describe_detections(detections.boards)}
    return describe_fit(detections.boards, initial.consensus, fit, estimate, task)


def stations(detections: Detections, fit: ImageFit | PoseFit | None, result: Result) -> Stations | None:
    """The target is the middle of what is usually seen of the board, which a close camera sees in part."""
    boards = detections.boards
    if isinstance(fit, ImageFit) and not detections.streams.continuous:
        found = Stations(fit.model.pairs.base_T_hand(0.0), fit.measured, fit.used, fit.transform, fit.camera)
    elif rough := poses.stations(detections.streams, None, result):
        optical = rough.transform @ (boards.views.sensor_T_frame or Pose.identity()).inverse()
        found = replace(rough, transform=optical, camera=boards.camera)
    else:
        return None
    times_seen, board = boards.views.seen.sum(axis=0), boards.views.board
    points = boards.optics.points[2 * times_seen >= times_seen.max()]
    rim = 0.0 if board.has_markers else board.size  # the outer squares must show too
    half = np.ptp(points[:, :2], axis=0) / 2 + rim
    outline = np.c_[(2 * UNIT_SQUARE - 1) * half, np.zeros(4)]
    board_T_target = from_tangent(np.r_[(points.min(axis=0) + points.max(axis=0)) / 2, 0, 0, 0])
    return replace(found, camera_T_target=found.camera_T_target @ board_T_target, outline=outline)
