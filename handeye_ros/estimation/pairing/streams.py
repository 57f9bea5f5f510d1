"""The two streams of a recording, cleaned and on one time origin."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.cleaning import clean, spikes
from handeye_ros.estimation.pairing.stations import by_row
from handeye_ros.estimation.pairing.track import LONGEST_FRAME_S, Track
from handeye_ros.estimation.task import NotEnoughData
from handeye_ros.geometry import Array, Pose, Trajectory
from handeye_ros.geometry.pose import scaled, steps

MIN_PAIRS = 3  # which give the two motions that determine a transform
_LONGEST_PERIOD_S = 3e4  # eight hours; stamps further apart are in a smaller unit
_DENSER = 1.1  # of two streams at about one rate, the hand is the one that is interpolated


@dataclass(frozen=True, eq=False)
class Streams:
    """Both streams, cleaned, on the frames their sensors report. Stamps count from the hand's first."""

    hand: Track
    eye: Track
    setup: str
    origin_s: float
    stamped: bool

    @cached_property
    def hand_is_denser(self) -> bool:
        return self.hand.period <= _DENSER * self.eye.period

    @property
    def dense(self) -> Track:
        return self.hand if self.hand_is_denser else self.eye

    @property
    def sparse(self) -> Track:
        return self.eye if self.hand_is_denser else self.hand

    @property
    def continuous(self) -> bool:
        return self.stamped and not self.dense.stationary

    @property
    def has_positions(self) -> bool:
        """An eye whose position is constant to the bit, such as an IMU, does not measure it."""
        return bool(np.ptp(self.eye.poses.translation, axis=0).any())

    @classmethod
    def of(cls, hand: Trajectory, eye: Trajectory, options: Options, rejected: Counter[str]) -> Streams:
        stamped = hand.stamps is not None
        if stamped != (eye.stamps is not None):
            lacking, other = ("eye", "hand") if stamped else ("hand", "eye")
            raise InputError(f"The {other} poses have stamps and the {lacking} poses have none.")
        hand, eye = (clean(hand, rejected), clean(eye, rejected)) if stamped else by_row(hand, eye, rejected)
        if min(len(hand), len(eye)) < MIN_PAIRS:
            raise NotEnoughData(
                f"Usable poses: {len(hand)} of the hand and {len(eye)} of the eye. "
                f"At least {MIN_PAIRS} of each are needed."
            )
        assert hand.stamps is not None and eye.stamps is not None
        origin = float(hand.stamps[0]) if stamped else 0.0
        if min(np.diff(stamps - origin).min() for stamps in (hand.stamps, eye.stamps)) <= 0:
            raise NotEnoughData(
                f"The hand's stamps start at {origin:.6g} and the eye's at {eye.stamps[0]:.6g}, "
                "so they cannot both be seconds."
            )
        period = min(np.median(np.diff(stamps)) for stamps in (hand.stamps, eye.stamps))
        if period > _LONGEST_PERIOD_S:
            raise NotEnoughData(f"The stamps are {period:.3g} apart, so they cannot be seconds.")
        eye_poses = scaled(eye.poses, options.eye_scale)
        return cls(
            _track(hand.stamps - origin, hand.poses, options, rejected),
            _track(eye.stamps - origin, eye_poses, options, rejected),
            options.setup,
            origin,
            stamped,
        )


def _track(stamps: Array, poses: Pose, options: Options, rejected: Counter[str]) -> Track:
    if np.median(np.diff(stamps)) < LONGEST_FRAME_S:
        smooth = ~spikes(stamps, poses)
        rejected["spike"] += int((~smooth).sum())
        stamps, poses = stamps[smooth], poses[smooth]
    limits = [options.max_step_m or np.inf, np.radians(options.max_step_deg or np.inf)]
    broken = np.any(steps(poses) > limits, axis=1)
    rejected["step_limit"] += int(broken.sum())
    return Track(stamps, poses, broken, options.max_gap_s)
