"""Which of a view's look-alike poses is the true one: a symmetric board's turn, and a small one's tilt."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from handeye_ros.geometry import Array, Indices, Pose, Trajectory, quaternion
from handeye_ros.geometry.notation import ANGLE_CONVENTIONS, RADIANS_PER_UNIT, from_angles
from handeye_ros.vision.boards import Board

_SAME_ANGLE = np.radians(5)  # two turns agree to within this, even through a poorly known lens
_REFERENCES = 24  # views against which all are compared; enough to outvote the wrong ones among them
_VOTES = 3  # rounds, of which the last seldom changes anything


def board_turns(board: Board, points: Array) -> Pose:
    """Return for each symmetry the pose that takes `camera_T_board` to that of the reordered corners."""
    centre = points.mean(axis=0)
    centred = (points - centre) @ [1, 1j, 0]
    angles = [np.angle(np.vdot(centred, centred[order])) for order in board.symmetries]
    rotation = quaternion.from_rotvec(np.outer(angles, [0, 0, 1]))
    return Pose(centre - quaternion.rotate(rotation, centre), rotation)


def angles_between(a: Array, b: Array) -> Array:
    """Return the angle from each quaternion of one array to each of another."""
    return 2 * np.arccos(np.minimum(np.abs(np.tensordot(a, b, (-1, -1))), 1))


def hand_readings(hand: Trajectory, rows: Indices) -> Iterator[Array]:
    """Yield the rotations of these rows as given, then in every other convention of a file's angles.

    The order of a quaternion, a mirror and an inversion need no readings: they change no turn's angle.
    """
    yield quaternion.normalise(hand.poses.rotation_xyzw[rows])
    if hand.notation and hand.notation.angles is not None:
        for convention, radians in product(ANGLE_CONVENTIONS, RADIANS_PER_UNIT.values()):
            yield from_angles(radians * hand.notation.angles[rows], convention)


def by_continuity(rotations: Array) -> Indices:
    """Choose of each view's `(N, K, 4)` rotations the one that lies nearest to the view before."""
    choice = np.zeros(len(rotations), dtype=int)
    for view in range(1, len(rotations)):
        choice[view] = np.abs(rotations[view] @ rotations[view - 1, choice[view - 1]]).argmax()
    return choice


def by_turn_angles(rotations: Array, hand: Array) -> tuple[float, Indices]:
    """Choose so that the board turns as far between views as the `(N, 4)` hand, which holds in any setup.

    Returns the share of the turns that then agree, and the choice.
    """
    chosen = np.unique(np.linspace(0, len(rotations) - 1, _REFERENCES).astype(int))
    each, turned = np.arange(len(chosen)), angles_between(rotations, rotations[chosen])
    excess = turned - angles_between(hand, hand[chosen])[:, None, :, None]
    agreement = 1 / (1 + (excess / _SAME_ANGLE) ** 2)  # by view, its rotation, reference, its rotation
    agreement[chosen, :, each] = 0
    # Each reference proposes the choices that agree with it, and the most consistent proposal is voted on.
    among = agreement[chosen]
    proposals = among[:, 0].argmax(axis=2)
    consistency = among[each[:, None], proposals[..., None], each, proposals[:, None]].sum(axis=(1, 2))
    of_references = proposals[consistency.argmax()]
    for _ in range(_VOTES):
        support = agreement[:, :, each, of_references].sum(axis=2)
        of_references = support[chosen].argmax(axis=1)
    return float(support.max(axis=1).mean() / (len(chosen) - 1)), support.argmax(axis=1)


def by_fixed_board(rotations: Array, choice: Indices) -> Indices:
    """Take each view's `(N, K, 4)` rotations of the board in its holder, and agree with most of `choice`."""
    current = rotations[np.arange(len(choice)), choice]
    medoid = current[angles_between(current, current).sum(axis=1).argmin()]
    return angles_between(rotations, medoid).argmin(axis=1)
