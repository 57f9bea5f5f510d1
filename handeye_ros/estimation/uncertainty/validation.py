"""The typical error on poses that the fit did not see."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from handeye_ros.estimation.initial.motions import Motions
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.refinement.fit import SCALE, TRANSFORM
from handeye_ros.estimation.refinement.pose_fit import PoseFit
from handeye_ros.geometry import Array, Indices
from handeye_ros.geometry.arrays import apply
from handeye_ros.geometry.pose import adjoint, lengths, scaled

_FEWEST_POSES = 4  # three determine the transform, and leave one to test it
_SPLITS = 0.5, 0.75, 1.0  # of the motions: an earlier fit would rest on too few to stand for the whole


def as_validation(errors: Array) -> dict[str, float] | None:
    """Reduce `(N, 2)` distances and angles to the result's field."""
    if not len(errors):
        return None
    metres, radians = np.median(errors, axis=0)
    return {"position_m": float(metres), "rotation_deg": float(np.degrees(radians))}


def validate_poses(fit: PoseFit, motions: Motions, pairs: Pairs) -> dict[str, float] | None:
    """`motions` are long ones between `pairs`."""
    if len(fit.pairs) < _FEWEST_POSES:
        return None
    if fit.pairs.streams.continuous:
        return as_validation(_later_motions(fit, motions, pairs.rows[motions.start]))
    errors = fit.model.leave_one_out()
    if fit.pairs.streams.setup != "rig":  # a detector's error counts where its target is
        errors = apply(adjoint(scaled(fit.pairs.poses[1], fit.scale)), errors)
    return as_validation(lengths(errors))


def _later_motions(fit: PoseFit, motions: Motions, first_rows: Indices) -> Array:
    """Neighbouring poses of a stream share their errors, so predict whole motions from those before them."""
    edges = np.quantile(first_rows, _SPLITS)
    errors = []
    for start, end in pairwise(edges):
        values = fit.solution.without(fit.pairs.rows[1:] >= start)
        unseen = motions[(first_rows >= start) & (first_rows <= end)]
        errors.append(unseen.residuals(values[TRANSFORM], float(np.exp(values[SCALE][0]))))
    return np.vstack(errors)
