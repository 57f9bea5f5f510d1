"""The faults that images of a board can have, beyond those of the poses found in them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.estimation.diagnosis.advice import amount
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.images import other_resolution
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.fit import SCALE
from handeye_ros.estimation.refinement.images.fit import ImageFit
from handeye_ros.estimation.refinement.images.optics import SIZE_SIGMA
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry.arrays import norm

_MISPRINTED = 0.01  # a share of the size that a ruler shows on a page
_ANOTHER_BOARD = 0.1  # no printer scales a page this much unasked, so the spec or the robot's unit is wrong
_SIGNIFICANT = 3.0  # standard deviations, which chance exceeds once in 400
_UNCHECKED = 0.7  # of the prior's deviation: the data has then told less of the size than the prior
_POOR_CORNERS = 0.002  # of the image's longer side; sharp corners fit ten times better


def diagnose(fit: ImageFit, estimate: Estimate, options: Options) -> list[Finding | None]:
    return [_board_size(fit, estimate, options), _intrinsics(fit), _poor_corners(fit)]


def _board_size(fit: ImageFit, estimate: Estimate, options: Options) -> Finding | None:
    board, factor = fit.views.board, estimate.scale * options.eye_scale
    covariance = fit.solution.marginal_covariance(SCALE, next(iter(fit.solution.values)))
    error, sigma = abs(np.log(estimate.scale)), np.sqrt(covariance[0, 0])
    if error > max(_MISPRINTED, _SIGNIFICANT * sigma) and not options.estimate_scale:
        fitted = replace(board, size=round(board.size * factor, 5), inset=round(board.inset * factor, 5))
        wrong = f"By the robot's motion, the board is {factor:.3g} times its stated size."
        if error > _ANOTHER_BOARD:
            return Finding(
                f"Measure the board: {fitted} would fit. If its size is right, check the unit of the hand's "
                "positions. To accept the fitted size, pass --estimate-scale (the node's estimate_scale).",
                wrong,
            )
        return Finding(f"{wrong} The result uses the fitted size, {fitted}. Measure the board to confirm it.")
    if sigma > _UNCHECKED * SIZE_SIGMA:
        shift = 0.01 * float(norm(covariance[0, 1:4])) / covariance[0, 0]
        return Finding(
            "These poses cannot check the board's size, and each 1% of it moves the result by "
            f"{amount('translation', shift)}. Measure the board, or vary its distance and its place in the "
            "image."
        )
    return None


def _intrinsics(fit: ImageFit) -> Finding | None:
    given, found = fit.views.camera, fit.camera
    if given is None or fit.trusts_camera:
        return None
    instead = "They were estimated from the images instead."
    if other_resolution(fit.views):
        sizes = ["{} x {}".format(*camera.size) for camera in (given, found)]
        return Finding(
            f"The intrinsics are for another resolution, {sizes[0]}; the images are {sizes[1]}. " + instead
        )
    both = ["fx {0:.1f}, cx {2:.1f}, cy {3:.1f}, k1 {4:.3f}".format(*c.parameters) for c in (given, found)]
    return Finding(
        f"The images contradict the given intrinsics ({both[0]}) and show {both[1]}. {instead} "
        "Check that they are this camera's at this focus, and whether the images are raw or rectified."
    )


def _poor_corners(fit: ImageFit) -> Finding | None:
    usual_px = float(np.nanmedian(fit.rms_px))
    if usual_px < _POOR_CORNERS * max(fit.camera.size):
        return None
    return Finding(
        f"The corners lie {usual_px:.1f} px from where the fit puts them. Check that the board is flat and "
        f"is {fit.views.board}, and that the images are sharp and taken at one focus and zoom."
    )
