"""The faults that images of a board can have, beyond those of the poses found in them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.estimation.diagnosis.advice import amount
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.images.boards import BoardPoses
from handeye_ros.estimation.initial.images.lens import other_resolution
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.fit import SCALE, TRANSFORM
from handeye_ros.estimation.refinement.images.fit import ImageFit
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision.camera import Camera
from handeye_ros.vision.views import Views

_MISPRINTED = 0.01  # a share of the size that a ruler shows on a page; a size less certain is not checked
_ANOTHER_BOARD = 0.1  # no printer scales a page this much unasked, so the spec is wrong
_ANOTHER_UNIT = 3.0  # a factor beyond any change of paper, so the wrong unit may as well be the robot's
_SIGNIFICANT = 2.5  # standard deviations, which chance exceeds once in 80
_POOR_CORNERS = 0.002  # of the image's longer side; sharp corners fit ten times better
_MANY_OUTLIERS = 0.2  # of the paired views; real sets lose one or two
_MANY_EMPTY = 0.5  # of the images


def diagnose(fit: ImageFit, estimate: Estimate, options: Options) -> list[Finding | None]:
    return [
        _board_size(fit, estimate, options),
        _intrinsics(fit.views, fit.camera, fit.trusts_camera),
        _poor_corners(fit),
        _left_out(fit),
    ]


def of_drifting(boards: BoardPoses) -> list[Finding | None]:
    """Return the findings for a result that rests on the board's poses alone."""
    advice = (
        "The hand's poses drift or jump against the board, so the board's poses were fitted and not its "
        "corners. The covariance leaves out any error of the intrinsics."
    )
    if boards.optics.given:
        return [Finding(advice)]
    return [
        _intrinsics(boards.views, boards.camera, trusted=False),
        Finding(
            f"{advice} Give calibrated ones with --camera (the node's camera).",
            reservation="The streams fit, but through a lens that the hand's poses could not check.",
        ),
    ]


def _board_size(fit: ImageFit, estimate: Estimate, options: Options) -> Finding | None:
    board, factor = fit.views.board, estimate.scale * options.eye_scale
    covariance = fit.solution.marginal_covariance(SCALE, TRANSFORM)
    error, sigma = abs(np.log(estimate.scale)), np.sqrt(covariance[0, 0])
    if error > max(_MISPRINTED, _SIGNIFICANT * sigma) and not options.estimate_scale:
        size, inset = (float(f"{length * factor:.4g}") for length in (board.size, board.inset))
        fitted = replace(board, size=size, inset=inset)
        wrong = f"By the robot's motion, the board's size is {factor:.4g} times the stated one."
        if error < _ANOTHER_BOARD:
            return Finding(
                f"{wrong} The result uses the fitted size, {fitted}. Measure the board to confirm it."
            )
        advice = (
            f"Measure the board: the result uses {fitted}, which fits. If the stated size is right, check "
            "the unit of the hand's positions. To accept the fitted size, pass --estimate-scale (the node's "
            "estimate_scale)."
        )
        return Finding(advice, fault=wrong if error > np.log(_ANOTHER_UNIT) else "", reservation=wrong)
    if sigma > _MISPRINTED:
        shift = 0.01 * float(norm(covariance[0, 1:4])) / covariance[0, 0]
        return Finding(
            "These poses cannot check the board's size, and each 1% of error in it moves the result by "
            f"{amount('translation', shift)}. Measure the board, or vary its distance and its place in the "
            "image."
        )
    return None


def _intrinsics(views: Views, found: Camera, trusted: bool) -> Finding | None:
    given = views.camera
    if given is None or trusted:
        return None
    instead = "They were estimated from the images instead."
    if other_resolution(views):
        sizes = ["{} x {}".format(*camera.size) for camera in (given, found)]
        return Finding(
            f"The intrinsics are for another resolution, {sizes[0]}; the images are {sizes[1]}. {instead}"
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
        f"Check that the board is flat and is {fit.views.board}, and that the images are sharp and taken at "
        "one focus and zoom.",
        reservation=f"The streams fit, but the corners lie {usual_px:.1f} px from where the fit puts them.",
    )


def _left_out(fit: ImageFit) -> Finding | None:
    found, used, clauses = fit.views.found, fit.used, []
    if (~found).mean() >= _MANY_EMPTY:
        clauses.append(f"{(~found).sum()} of the {len(found)} images show no board")
    if (~used).mean() >= _MANY_OUTLIERS:
        clauses.append(f"{(~used).sum()} of the {len(used)} paired views do not fit the rest")
    if not clauses:
        return None
    return Finding(f"A large share was dropped: {', and '.join(clauses)}. The report gives each reason.")
