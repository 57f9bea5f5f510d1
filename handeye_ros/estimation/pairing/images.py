"""Views, each with the hand's pose at that instant. Poses are interpolated, and images never."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.pairing.track import Track
from handeye_ros.estimation.refinement.fit import COUNTERPART, OFFSET, TRANSFORM
from handeye_ros.geometry import Array, Indices, Pose
from handeye_ros.geometry.pose import difference
from handeye_ros.least_squares import Values

MAX_MOVING_VIEWS = 300  # of a video; bounds the time of a solve, and by then lasting errors outweigh noise


@dataclass(frozen=True, eq=False)
class ViewPairs:
    """`rows` index the views, whose `times` count from the origin of the streams on the eye's clock.

    `hand` is the track to read at those times if the hand is moving, and otherwise its poses.
    """

    rows: Indices
    times: Array
    hand: Track | Pose
    fixed_camera: bool

    @classmethod
    def of(cls, pairs: Pairs, stamps: Array | None, solved: Indices) -> ViewPairs:
        """Find the `solved` views, by `stamps` or by row, whose poses the pairs were made of."""
        streams, fixed_camera = pairs.streams, pairs.streams.setup == "eye_to_hand"
        if streams.continuous and len(pairs) > MAX_MOVING_VIEWS:
            pairs = pairs[np.linspace(0, len(pairs) - 1, MAX_MOVING_VIEWS).astype(int)]
        samples, first = np.unique(streams.eye.nearest(pairs.stamps - pairs.offset_s), return_index=True)
        times, hand = streams.eye.stamps[samples], pairs.poses[0][first]
        if stamps is None:
            rows = times.astype(int)
        else:
            order = solved[np.argsort(stamps[solved], kind="stable")]
            rows = order[np.searchsorted(stamps[order] - streams.origin_s, times)]
        if streams.continuous and not streams.hand.stationary:
            return cls(rows, times, streams.hand, fixed_camera)
        return cls(rows, times, hand.inverse() if fixed_camera else hand, fixed_camera)

    @property
    def moving(self) -> bool:
        return isinstance(self.hand, Track)

    def base_T_hand(self, offset_s: float) -> Pose:
        return self.hand.at(self.times + offset_s) if isinstance(self.hand, Track) else self.hand

    def oriented(self, base_T_hand: Pose) -> Pose:
        """Return the `hand` for which `hand @ transform @ camera_T_board = counterpart`."""
        return base_T_hand.inverse() if self.fixed_camera else base_T_hand

    def predict(self, values: Values, base_T_hand: Pose | None = None) -> Pose:
        """Return each `camera_T_board` according to the robot."""
        hand = self.oriented(base_T_hand or self.base_T_hand(values[OFFSET][0]))
        return (hand @ values[TRANSFORM]).inverse() @ values[COUNTERPART]

    def velocities(self, values: Values) -> Array:
        """Return the `(N, 6, 1)` change of those predictions per second."""
        assert isinstance(self.hand, Track)
        before, after, seconds = self.hand.stencil(self.times + values[OFFSET][0])
        change = difference(self.predict(values, after), self.predict(values, before))
        return (change / seconds[:, None])[..., None]
