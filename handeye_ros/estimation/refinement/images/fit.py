"""Fits the views and the robot together, and says what became of each view."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from handeye_ros.estimation.initial.images.boards import BoardPoses
from handeye_ros.estimation.initial.images.order import by_fixed_board
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.images import ViewPairs
from handeye_ros.estimation.refinement.fit import (
    COUNTERPART,
    OFFSET,
    SCALE,
    TRANSFORM,
    Fit,
    offset_block,
    pose_block,
)
from handeye_ros.estimation.refinement.images.corners import Corners
from handeye_ros.estimation.refinement.images.optics import fit_with_optics, started_at
from handeye_ros.estimation.refinement.images.robot import RobotViews
from handeye_ros.estimation.refinement.pose_fit import PoseFit
from handeye_ros.geometry import Array, Mask, Pose
from handeye_ros.geometry.pose import displace, lengths, median, scaled
from handeye_ros.vision.camera import Camera
from handeye_ros.vision.views import Views

_ANY_SIZE_SIGMA = 1.0  # in the log, for a user who asks to have the size estimated
_NO_WEIGHT = 25.0  # times the usual variance: five deviations on every axis
_PLAIN_ERROR = np.array([0.003, np.radians(0.3)])  # an arm errs by less, however exact its other poses are
_PLAIN_ERROR_PX = 1.0  # and likewise a corner


@dataclass(frozen=True, eq=False, kw_only=True)
class ImageFit(Fit):
    """`views` are all of them, with the corners in their true order. `pose_fit` is where the fit started."""

    model: RobotViews
    views: Views
    trusts_camera: bool
    pose_fit: PoseFit

    @cached_property
    def camera(self) -> Camera:
        return self.model.corners.optics.camera_at(self.solution.values)[0]

    @cached_property
    def hand(self) -> Pose:
        """For each paired view, the pose for which `hand @ transform @ measured = counterpart`."""
        pairs = self.model.pairs
        return pairs.oriented(pairs.base_T_hand(self.solution.values[OFFSET][0]))

    @cached_property
    def measured(self) -> Pose:
        """Each paired view's `camera_T_board`, from its corners alone."""
        return displace(self.model.pairs.predict(self.solution.values), -self.model.errors)

    @cached_property
    def residuals_px(self) -> Array:
        """The `(N, P, 2)` measured corners less the fitted ones, NaN for what was not in the fit."""
        residuals, corners = np.full(self.views.corners.shape, np.nan), self.model.corners
        residuals[self.model.pairs.rows] = np.where(corners.seen[..., None], -corners.residuals, np.nan)
        return residuals

    @cached_property
    def rms_px(self) -> Array:
        """Each view's RMS residual, or NaN."""
        squares = (self.residuals_px**2).sum(axis=2)
        with np.errstate(invalid="ignore"):
            return np.sqrt(np.nansum(squares, axis=1) / np.isfinite(squares).sum(axis=1))

    @cached_property
    def false_boards(self) -> Mask:
        """The paired views whose corners fit no pose."""
        variances = self.model.corners.variances
        return variances > max(_NO_WEIGHT * np.median(variances), _PLAIN_ERROR_PX**2)

    @cached_property
    def used(self) -> Mask:
        """The paired views that have a say in the transform."""
        plain = (lengths(self.model.errors) > _PLAIN_ERROR).any(axis=1)
        return ~(self.false_boards | (plain & (self.model.noise.robust.variances > _NO_WEIGHT)))


def fit_views(boards: BoardPoses, start: PoseFit, options: Options) -> ImageFit:
    """Refine the fit to the chosen poses, whose transform now shows the true candidate of every view."""
    views, offset_s = boards.views, float(start.solution.values[OFFSET][0])
    pairs = ViewPairs.of(start.offered, views.stamps, boards.rows)
    among, each = np.searchsorted(boards.rows, pairs.rows), np.arange(len(pairs.rows))
    candidates = scaled(boards.candidates[among], start.scale)
    counterparts = (pairs.oriented(pairs.base_T_hand(offset_s)) @ start.transform)[:, None] @ candidates
    choice = by_fixed_board(counterparts.rotation_xyzw, boards.choice[among])
    orders, pixels = np.array(views.board.symmetries), views.corners.copy()
    pixels[pairs.rows] = pixels[pairs.rows[:, None], orders[choice % len(orders)]]

    optics = replace(boards.optics, size_sigma=_ANY_SIZE_SIGMA) if options.estimate_scale else boards.optics
    blocks = {
        TRANSFORM: pose_block(start.transform),
        COUNTERPART: pose_block(median(counterparts[each, choice])),
        OFFSET: offset_block(offset_s, pairs.moving and options.time_offset_s is None),
        **started_at(optics.blocks(), {**boards.values, SCALE: np.log([start.scale])}),
    }
    corners = Corners(optics, pixels[pairs.rows], candidates[each, choice])
    model = RobotViews(pairs, corners, {name: block.value for name, block in blocks.items()})
    model, solution, trusts_camera = fit_with_optics(model, optics, blocks)
    return ImageFit(
        solution=solution,
        noise_samples=len(each) - 2,  # each axis has its own noise, and the two poses take two views' worth
        tails=model.noise.robust.tails,
        stamps=pairs.times + offset_s + start.pairs.streams.origin_s,
        verified=start.verified,
        unrefined=start.unrefined,
        model=model,
        views=replace(views, corners=pixels),
        trusts_camera=trusts_camera,
        pose_fit=start,
    )
