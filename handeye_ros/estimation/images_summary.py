"""The fields of a result that images fill: the camera, the board, and what became of each view."""

from __future__ import annotations

from typing import Any

import numpy as np

from handeye_ros.estimation.diagnosis.advice import amounts
from handeye_ros.estimation.initial.consensus import Consensus, typical
from handeye_ros.estimation.initial.images.boards import BoardPoses
from handeye_ros.estimation.initial.motions import Motions
from handeye_ros.estimation.refinement.fit import COUNTERPART, SCALE
from handeye_ros.estimation.refinement.images.fit import ImageFit
from handeye_ros.estimation.refinement.images.optics import INTRINSICS
from handeye_ros.estimation.result import Details
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.covariance import sigma_history
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.estimation.uncertainty.validation import as_validation
from handeye_ros.geometry import Pose
from handeye_ros.geometry.pose import lengths
from handeye_ros.vision.views import Views

_FEWEST_TO_VALIDATE = 4  # three views determine the transform, and leave one to test it


def describe_fit(
    boards: BoardPoses, consensus: Consensus, fit: ImageFit, estimate: Estimate, task: Task
) -> dict[str, Any]:
    model, used, solved = fit.model, fit.used, fit.pose_fit.solved
    assert solved
    task.rejected.update(outlier=int((~used).sum()), unpaired=int(fit.views.found.sum()) - len(used))
    hand, eye = fit.hand[used], fit.measured[used].inverse()
    motions = Motions.between(hand, eye, np.arange(len(hand) - 1), np.arange(1, len(hand)))
    residual, sigmas = typical(motions.residuals(fit.transform)), model.robot_sigmas()
    unseen = lengths(model.leave_one_out())[used]
    return {
        "counterpart": fit.solution.values[COUNTERPART],
        "cost": solved.cost / float(consensus.weights.sum()),
        "residual_m": float(residual[0]),
        "residual_deg": float(np.degrees(residual[1])),
        "validation": as_validation(unseen) if len(unseen) >= _FEWEST_TO_VALIDATE else None,
        "kept": int(used.sum()),
        "solver": {
            "method": task.options.method,
            "alpha": consensus.alpha,
            "motions": len(consensus.motions),
            "duality_gap": solved.duality_gap,
            "refined": task.options.refine,
        },
        "noise": {
            "pixel_px": float(np.sqrt(np.median(model.corners.variances))),
            "pose_m": sigmas[:3].tolist(),
            "pose_deg": np.degrees(sigmas[3:]).tolist(),
        },
        "camera": _camera(fit),
        "board": _board(fit, estimate, task),
        "views": _fitted_views(boards, fit),
        "details": _details(fit, estimate) if task.plots else None,
    }


def _camera(fit: ImageFit) -> dict[str, Any]:
    jacobian = fit.model.corners.optics.camera_at(fit.solution.values)[1][:4]
    sigmas = np.sqrt(np.diag(jacobian @ fit.solution.marginal_covariance(INTRINSICS) @ jacobian.T))
    sigma = dict(zip(("fx", "fy", "cx", "cy"), sigmas.tolist(), strict=True))
    return {**fit.camera.as_dict(), "source": _source(fit.views, fit.trusts_camera), "sigma": sigma}


def _board(fit: ImageFit, estimate: Estimate, task: Task) -> dict[str, Any]:
    board = fit.views.board
    fitted_m = board.size * estimate.scale * task.options.eye_scale
    sigma_m = fitted_m * float(np.sqrt(fit.solution.marginal_covariance(SCALE).item()))
    return {"spec": str(board), "size_m": board.size, "fitted_size_m": fitted_m, "sigma_m": sigma_m}


def describe_detections(boards: BoardPoses) -> dict[str, Any]:
    """Return the fields that need no reprojection fit. The camera is what the corners alone gave."""
    camera = {**boards.camera.as_dict(), "source": _source(boards.views, boards.optics.given)}
    return {"camera": camera, "views": _found_views(boards)}


def _source(views: Views, trusted: bool) -> str:
    return "estimated" if views.camera is None else "given" if trusted else "contradicted"


def _found_views(boards: BoardPoses, reason: str = "") -> list[dict[str, Any]]:
    """Return an entry for each image, before any fit. `reason` leaves out those that show the board."""
    views, entries = boards.views, []
    for row, (count, solved) in enumerate(
        zip(views.seen.sum(axis=1), np.isin(np.arange(len(views)), boards.rows), strict=True)
    ):
        lack = "its corners give no pose" if count else views.reasons[row] or "no board found"
        why = reason if solved else lack
        name = views.names[row] or f"image {row + 1}"
        unknown = dict.fromkeys(("rms_px", "error_m", "error_deg"))
        entries.append({"name": name, "used": not why, "reason": why, "corners": int(count), **unknown})
    return entries


def _fitted_views(boards: BoardPoses, fit: ImageFit) -> list[dict[str, Any]]:
    if fit.model.pairs.moving:
        unpaired = "the hand has no pose at its time, or a neighbouring view stands for it"
    else:
        unpaired = "the hand has no valid pose for it, or the same as for an earlier view"
    entries = _found_views(boards, unpaired)
    for view, (row, error) in enumerate(zip(fit.model.pairs.rows, lengths(fit.model.errors), strict=True)):
        reason = "" if fit.used[view] else f"the board lies {amounts(error)} from where the robot puts it"
        if fit.false_boards[view]:
            reason = f"its corners lie {fit.rms_px[row]:.1f} px from those of any pose of the board"
        entries[row].update(
            used=not reason,
            reason=reason,
            rms_px=float(fit.rms_px[row]),
            error_m=float(error[0]),
            error_deg=float(np.degrees(error[1])),
        )
    return entries


def _details(fit: ImageFit, estimate: Estimate) -> Details:
    eye, errors, count = fit.measured.inverse(), lengths(fit.model.errors), len(fit.used)
    if frame := fit.views.sensor_T_frame:
        eye = eye @ frame
    alignment: Pose = fit.solution.values[COUNTERPART][None][np.zeros(count, int)]
    sigma = sigma_history(fit.solution, estimate.data_covariance)[-count:]
    assert fit.stamps is not None
    return Details(
        fit.stamps,
        fit.hand,
        eye,
        alignment,
        errors[:, 0],
        np.degrees(errors[:, 1]),
        fit.used,
        sigma,
        corners_px=fit.views.corners,
        residuals_px=fit.residuals_px,
    )
