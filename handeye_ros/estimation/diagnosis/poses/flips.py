"""From afar, a flat target looks the same tilted the other way. A symmetric one does when turned."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.estimation.diagnosis.poses.plausibility import in_view
from handeye_ros.estimation.diagnosis.readings.trials import fits_closely, try_reading
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.consensus import ROUNDING, find_consensus
from handeye_ros.estimation.initial.motions import PLACES_IF_PICKED, QUICK_MOTIONS, choose_motions
from handeye_ros.estimation.initial.poses import InitialEstimate
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.arrays import norm

_SAMPLES = 400  # pairs that are tested
_NOTABLE = 0.1  # as a share of the pairs; fewer flips are outliers like any other
_RIVAL = 0.25  # from this share on, the flipped poses might be the right ones
_AS_WELL = 1.5  # the ratio of misfits within which neither group is the better
_OUTLYING = 4.0  # typical residuals, beyond which a pose is wrong,
_LEAST_ERROR_RAD = 1e-3  # if that is more than rounding
_EXPLAINED = 0.35  # a flip accounts for an error if it leaves less than this share
_LEAST_TURN = np.radians(60)  # a symmetric board looks the same after a quarter turn at the soonest
_NORMAL = np.array([0.0, 0.0, 1.0])
_REMEDY = (
    "is flipped, tilted the opposite way about the line of sight. Use a larger marker or a board, "
    "bring it closer, and vary its place in the image."
)
TWO_SOLUTIONS = "The target's pose flips between two solutions, and each fits a transform of its own."


def flipped(seen: Pose) -> Pose:
    """Return each `camera_T_target`'s other solution: half turns about the normal and the sight line."""
    sight = seen.translation / (norm(seen.translation)[:, None] + ROUNDING)
    turned = quaternion.multiply(seen.rotation_xyzw, quaternion.from_rotvec(np.pi * _NORMAL))
    return Pose(seen.translation, quaternion.multiply(quaternion.from_rotvec(np.pi * sight), turned))


def _angles(first: Array, second: Array) -> Array:
    return quaternion.angle(quaternion.multiply(first, quaternion.conjugate(second)))


def _fits_of_its_own(pairs: Pairs, initial: InitialEstimate, task: Task) -> bool:
    if len(motions := choose_motions(pairs, QUICK_MOTIONS)) < PLACES_IF_PICKED:
        return False
    own, consensus = find_consensus(motions, estimate_scale=task.options.estimate_scale), initial.consensus
    return own.misfit < _AS_WELL * consensus.misfit and own.contradicts(consensus, tolerances(task.options))


def marker_flips(initial: InitialEstimate, task: Task) -> Finding | None:
    """Test whether flips explain the poses that disagree with the rest."""
    if task.options.setup == "rig":
        return None
    pairs = initial.pairs[np.arange(0, len(initial.pairs), len(initial.pairs) // _SAMPLES + 1)]
    camera, seen = (pairs.poses[0] @ initial.consensus.transform).rotation_xyzw, pairs.poses[1].inverse()
    targets = quaternion.multiply(camera, seen.rotation_xyzw)  # all the same, but for errors
    outlying = _OUTLYING * initial.consensus.residual[1] + _LEAST_ERROR_RAD
    alike = np.abs(targets @ targets.T) > np.cos(outlying / 2)
    sound = alike[alike.sum(axis=1).argmax()]
    expected = quaternion.multiply(quaternion.conjugate(camera), quaternion.mean(targets[sound]))

    error = _angles(seen.rotation_xyzw, expected)
    tilted = ~sound & (_angles(flipped(seen).rotation_xyzw, expected) < _EXPLAINED * error)
    normals = quaternion.rotate(expected, _NORMAL) - quaternion.rotate(seen.rotation_xyzw, _NORMAL)
    turned = ~sound & (error > _LEAST_TURN) & (norm(normals) < outlying)
    if max(tilted.sum(), turned.sum()) < max(_NOTABLE * len(pairs), 2, (~sound).sum() / 2):
        return None
    if turned.sum() > tilted.sum():
        return Finding(
            f"In {turned.mean():.0%} of the poses the target is flipped about its normal: the detector "
            "numbers a symmetric board's corners from either end. Use a board with one odd and one even "
            "count, or calibrate from the images."
        )
    rival = tilted.mean() >= _RIVAL and _fits_of_its_own(pairs[np.flatnonzero(tilted)], initial, task)
    return Finding(f"In {tilted.mean():.0%} of the poses the target {_REMEDY}", TWO_SOLUTIONS * bool(rival))


def mostly_flipped(task: Task) -> Finding | None:
    """Where too few poses are right for a consensus, the other solutions give one."""
    if task.options.setup == "rig" or not in_view(task.eye.poses):
        return None
    trial = try_reading(replace(task, eye=replace(task.eye, poses=flipped(task.eye.poses))))
    return Finding(f"In most of the poses the target {_REMEDY}") if trial and fits_closely(trial) else None
