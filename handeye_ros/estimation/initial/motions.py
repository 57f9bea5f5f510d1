"""Relative motions that are large enough to be informative."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.geometry import Array, Indices, Mask, Pose, quaternion
from handeye_ros.geometry.pose import as_tangent, difference, lengths, relative_motions, scaled

QUICK_MOTIONS = 150  # enough to tell whether streams fit
_WANTED_TURN = np.radians(25)  # far above the noise of any sensor, and soon reached
_LONGEST_S = 5.0  # beyond this, drift outgrows what a longer motion adds
_LONGEST_ROWS = 32  # the same for stationary poses, whose target may be moved now and then
_LENGTHS = 14  # of a motion, that are tried; each is about 1.5 times the last
_MOVING = 0.75  # the quantile that stands for the usual motion, even if the hand mostly rests
_STRAIGHT_WEIGHT = 0.1  # of a motion without a turn, which still shows the rotation
_SAME_PLACE = 0.05  # as a share of the usual motion
# Any two motions fit an inverted stream too, and a few more can by chance if they were picked or shifted.
PLACES_TO_VERIFY, PLACES_IF_PICKED = 4, 6


@dataclass(frozen=True, eq=False)
class Motions:
    """`hand[i] @ transform = transform @ eye[i]`, from pair `start[i]` to pair `end[i]`."""

    hand: Pose
    eye: Pose
    start: Indices
    end: Indices

    @classmethod
    def between(cls, hand: Pose, eye: Pose, start: Indices, end: Indices) -> Motions:
        return cls(relative_motions(hand, start, end), relative_motions(eye, start, end), start, end)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, index: Indices | Mask) -> Motions:
        return Motions(self.hand[index], self.eye[index], self.start[index], self.end[index])

    def errors(self, transform: Pose, scale: float) -> Array:
        """Return `hand @ transform` less `transform @ eye`."""
        return difference(self.hand @ transform, transform @ scaled(self.eye, scale))

    def residuals(self, transform: Pose, scale: float = 1.0) -> Array:
        """Return the distance and angle of each motion's error."""
        return lengths(self.errors(transform, scale))

    def sizes(self, scale: float = 1.0) -> Array:
        """Return each motion's distance and angle, averaged over the two streams."""
        return (lengths(as_tangent(self.hand)) + lengths(as_tangent(scaled(self.eye, scale)))) / 2


def count_places(poses: Pose, size: Array, most: int) -> int:
    """Count, up to `most`, the poses that differ by more than a small share of a motion of this `size`."""
    for count in range(most):
        if not poses:
            return count
        poses = poses[(lengths(difference(poses, poses[0])) > _SAME_PLACE * size + 1e-9).any(axis=1)]
    return most


def choose_motions(pairs: Pairs, budget: int) -> Motions:
    """Return at most `budget` motions, each the shortest from its start that turns far enough."""
    hand, eye = pairs.poses
    count, stamps = len(pairs), pairs.stamps
    start = np.unique(np.linspace(0, count - 2, min(count - 1, 4 * budget)).astype(int))
    if pairs.streams.continuous:
        horizon = np.searchsorted(stamps, stamps[start] + _LONGEST_S)
    else:
        horizon = start + _LONGEST_ROWS
    segments = pairs.segments
    room = np.minimum(horizon, np.searchsorted(segments, segments[start], side="right") - 1) - start
    start, room = start[room > 0], room[room > 0]
    if not len(start):
        return Motions.between(hand, eye, start, start)

    lags = np.minimum(np.unique(np.geomspace(1, room.max(), _LENGTHS).round().astype(int)), room[:, None])
    cosine = np.abs(
        np.einsum("ki,kli->kl", hand.rotation_xyzw[start], hand.rotation_xyzw[start[:, None] + lags])
    )
    turned = cosine <= np.cos(_WANTED_TURN / 2)
    lag = np.where(turned.any(axis=1), lags[np.arange(len(start)), turned.argmax(axis=1)], room)

    # Few poses leave room in the budget for several motions from each.
    extra = np.arange(min(-(-budget // len(start)), _LONGEST_ROWS))
    lag = np.minimum(lag, np.maximum(room - extra[-1], 1))  # or they might all end on one bad pose
    row, more = np.nonzero(lag[:, None] + extra <= room[:, None])
    motions = Motions.between(hand, eye, start[row], start[row] + lag[row] + more)
    # Standing still fits any transform perfectly, and must not outvote the motion.
    sizes = lengths(as_tangent(motions.hand))
    motions = motions[np.flatnonzero((sizes > _SAME_PLACE * np.quantile(sizes, _MOVING, axis=0)).any(axis=1))]
    if len(motions) <= budget:
        return motions
    turn = np.minimum(quaternion.angle(motions.hand.rotation_xyzw) / _WANTED_TURN, 1.0)
    share = np.cumsum(turn + _STRAIGHT_WEIGHT)
    return motions[np.unique(np.searchsorted(share, np.linspace(0, share[-1], budget)))]
