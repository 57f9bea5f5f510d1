"""The samples that a fit leaves out: how many, and whether a detector flipped them."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.consensus import find_consensus
from handeye_ros.estimation.initial.motions import choose_motions
from handeye_ros.estimation.initial.poses import InitialEstimate
from handeye_ros.estimation.refinement.pose_pairs import PoseFit
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry import Array, quaternion
from handeye_ros.geometry.arrays import norm

_LARGE_SHARE = 0.2  # real recordings lose up to a tenth
_LARGE_UNPAIRED = 0.5  # one stream often starts well before the other
_SAMPLES = 400  # pairs that are tested for flips
_NOTABLE_FLIPS = 0.1  # as a share of the pairs; fewer are outliers like any other
_RIVAL_FLIPS = 0.25  # from this share on, the flipped poses might be the right ones
_AS_WELL = 1.5  # the ratio of misfits within which neither group is the better
_OUTLYING = 4.0  # typical residuals, beyond which a pose is wrong
_EXPLAINED = 0.35  # a flip accounts for an error if it leaves less than this share
_NORMAL = np.array([0.0, 0.0, 1.0])


def large_share(initial: InitialEstimate, fit: PoseFit, task: Task) -> Finding | None:
    streams, clauses = initial.pairs.streams, []
    for name, track in (("hand", streams.hand), ("eye", streams.eye)):
        lost = 1 - len(track.stamps) / (len(getattr(task, name)) - task.rejected["repeated_row"])
        if lost >= _LARGE_SHARE:
            clauses.append(f"{lost:.0%} of the {name}'s poses are invalid, spikes or repeats of a stamp")
    if (lost := initial.unpaired / len(streams.sparse.stamps)) >= _LARGE_UNPAIRED:
        clauses.append(f"{lost:.0%} of the sparser stream falls outside the other or in its gaps")
    if (lost := 1 - len(fit.pairs) / len(fit.offered)) >= _LARGE_SHARE:
        clauses.append(f"{lost:.0%} of the pairs do not fit the rest")
    if not clauses:
        return None
    return Finding(
        f"A large share of the samples was dropped: {', and '.join(clauses)}. Check their sources."
    )


def _between(first: Array, second: Array) -> Array:
    return np.arccos(np.clip((first * second).sum(axis=-1), -1, 1))


def marker_flips(initial: InitialEstimate, task: Task) -> Finding | None:
    """From afar, a flat target looks the same tilted the other way. A symmetric one does when turned."""
    if task.options.setup == "rig":
        return None
    consensus = initial.consensus
    pairs = initial.pairs[np.arange(0, len(initial.pairs), len(initial.pairs) // _SAMPLES + 1)]
    hand, seen = pairs.poses[0], pairs.poses[1].inverse()
    camera = (hand @ consensus.transform).rotation_xyzw
    targets = quaternion.multiply(camera, seen.rotation_xyzw)  # all the same, but for errors
    outlying = _OUTLYING * consensus.residual[1] + 1e-3
    alike = np.abs(targets @ targets.T) > np.cos(outlying / 2)
    sound = alike[alike.sum(axis=1).argmax()]
    expected = quaternion.multiply(quaternion.conjugate(camera), quaternion.mean(targets[sound]))

    normal, measured = (quaternion.rotate(q, _NORMAL) for q in (expected, seen.rotation_xyzw))
    sight = seen.translation / (norm(seen.translation)[:, None] + 1e-12)
    reflected = 2 * (normal * sight).sum(axis=1, keepdims=True) * sight - normal
    error = quaternion.angle(quaternion.multiply(expected, quaternion.conjugate(seen.rotation_xyzw)))
    tilted = ~sound & (_between(measured, reflected) < _EXPLAINED * _between(measured, normal))
    turned = ~sound & (error > np.pi / 3) & (_between(measured, normal) < outlying)
    flipped = turned if turned.sum() > tilted.sum() else tilted
    if flipped.sum() < max(_NOTABLE_FLIPS * len(pairs), 2, (~sound).sum() / 2):
        return None
    share = f"In {flipped.mean():.0%} of the poses the target"
    if flipped is turned:
        return Finding(
            f"{share} is flipped about its normal: the detector numbers a symmetric board's corners from "
            "either end. Use a board with one odd and one even count, or calibrate from the images."
        )
    fault = ""
    if (
        flipped.mean() >= _RIVAL_FLIPS
        and len(motions := choose_motions(pairs[np.flatnonzero(flipped)], 100)) > 5
    ):
        other = find_consensus(motions, estimate_scale=task.options.estimate_scale)
        if other.misfit < _AS_WELL * consensus.misfit and other.contradicts(
            consensus, tolerances(task.options)
        ):
            fault = "The target's pose flips between two solutions, and each fits a transform of its own."
    return Finding(
        f"{share} is flipped, tilted the opposite way about the line of sight. Use a larger marker or a "
        "board, bring it closer, and vary its place in the image.",
        fault,
    )
