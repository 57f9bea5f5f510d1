"""How much a stretch of motion says about the transform, before the transform is known."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.initial.motions import Motions
from handeye_ros.estimation.pairing.cleaning import spikes
from handeye_ros.estimation.pairing.pairs import Pairs, overlap
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.pairing.track import Track
from handeye_ros.geometry import Array, Indices, Mask, quaternion
from handeye_ros.geometry.arrays import skew
from handeye_ros.geometry.pose import as_tangent, from_tangent, lengths
from handeye_ros.geometry.trajectory import GAP_PERIODS
from handeye_ros.streaming.buffer.segment import EYE, Segment
from handeye_ros.streaming.sensors import BoardSensor, Sensor, poses_of

MOTION_S = 1.0  # long enough to outgrow pose noise, short enough for odometry
_JITTER_S = 0.05  # a sample that is this early still ends a motion
_RATE_HZ = 4.0  # motions that start closer together mostly repeat each other
_FLOOR = np.radians(3) ** 2  # rad²; what one motion of this angle says is as good as nothing
_NOISE_SHARE = 1e-3  # of the total information, which noise feigns in any direction
_AGREEMENT_POWER = 4  # a motion that one stream sees half as large counts for a sixteenth
_SHIFT_WEIGHT = 0.1  # rad²/m²: a metre of travel fixes the rotation as a turn of 18° does


def _track(rows: Array, sensor: Sensor) -> Track:
    """A stream without poses lends the pairing its stamps alone."""
    if sensor.has_poses:
        return Track(rows[:, 0], poses_of(rows), np.zeros(len(rows) - 1, bool))
    stamps = np.unique(rows[:, 0])
    return Track(stamps, from_tangent(np.zeros((len(stamps), 6))), np.zeros(len(stamps) - 1, bool))


def short_motions(segment: Segment, setup: str, rate_hz: float) -> tuple[Pairs, Motions] | None:
    """Pair the streams at up to `rate_hz`, and return the motions of about `MOTION_S`, if there are any.

    Where only one stream has poses, its motions stand for the other's too.
    """
    posed = [sensor.has_poses for sensor in segment.sensors]
    if not (any(posed) and segment.has_both and all(rows[-1, 0] > rows[0, 0] for rows in segment.rows)):
        return None
    if setup == "rig" and isinstance(segment.sensors[EYE], BoardSensor):
        setup = "eye_in_hand"  # views give the board's pose, whatever the setup is called
    hand_track, eye_track = map(_track, segment.rows, segment.sensors)
    streams = Streams(hand_track, eye_track, setup, origin_s=0.0, stamped=True)
    pairs = overlap(streams, segment.expected_offset_s)
    pairs = pairs[np.flatnonzero(np.diff(np.floor(pairs.stamps * rate_hz), prepend=-np.inf))]
    if not all(posed):  # nothing else would expose an outlier
        pairs = pairs[np.flatnonzero(~spikes(pairs.stamps, pairs.poses[segment.posed_side]))]
    stamps = pairs.stamps
    end = np.minimum(np.searchsorted(stamps, stamps + MOTION_S - _JITTER_S), len(stamps) - 1)
    span, longest_s = stamps[end] - stamps, max(2 * MOTION_S, GAP_PERIODS * streams.sparse.period)
    start = np.flatnonzero((span > MOTION_S / 2) & (span < longest_s))
    hand, eye = pairs.poses if all(posed) else [pairs.poses[segment.posed_side]] * 2
    return (pairs, Motions.between(hand, eye, start, end[start])) if len(start) else None


def information(segment: Segment, setup: str) -> tuple[Array, Array]:
    """Return the stamps of sampled motions and their `(N, 2, 3, 3)` information on translation and rotation.

    A motion counts as far as both streams confirm it, so neither an outlier nor a lone stream has any.
    """
    if (found := short_motions(segment, setup, _RATE_HZ)) is None:
        return np.empty(0), np.empty((0, 2, 3, 3))
    pairs, motions = found
    sizes = np.array([lengths(as_tangent(motion)) for motion in (motions.hand, motions.eye)]) + 1e-9
    distances = sizes[..., 0].copy()
    sizes[1, :, 0] *= np.median(distances[0] / distances[1])  # the eye's unit of length may be unknown
    agreement = (sizes.min(axis=0) / sizes.max(axis=0)) ** _AGREEMENT_POWER
    shift_agrees, turn_agrees = agreement.T[..., None, None]
    turn = quaternion.as_matrix(motions.hand.rotation_xyzw) - np.eye(3)
    shift = skew(motions.hand.translation / np.maximum(distances[0], 1.0)[:, None])
    by_turn, by_shift = (np.einsum("kij,kil->kjl", jacobian, jacobian) for jacobian in (turn, shift))
    by_turn *= turn_agrees
    on_rotation = by_turn + _SHIFT_WEIGHT * shift_agrees * by_shift
    return pairs.stamps[motions.start], np.stack([by_turn, on_rotation], axis=1)


def _floored(total: Array) -> Array:
    return total + np.eye(3) * (_FLOOR + _NOISE_SHARE * np.trace(total, axis1=1, axis2=2))[:, None, None]


def growth(now: Array, before: Array) -> float:
    """Return the largest factor by which the information has grown in any direction."""
    return float(np.linalg.eigvals(np.linalg.solve(_floored(before), _floored(now))).real.max())


def least_informative(windows: Array, loads: Array, spared: Mask, excess: float) -> Indices:
    """Choose windows to give up, one at a time, until their loads add up to `excess`.

    Each is the one with the least leverage on what remains. Of equals the first goes.
    """
    total, free, chosen = windows.sum(axis=0), ~spared, []
    while excess > 0 and free.any():
        leverage = np.einsum("wbij,bij->w", windows, np.linalg.inv(_floored(total))) / loads
        worst = int(np.where(free, leverage, np.inf).argmin())
        chosen.append(worst)
        total, excess, free[worst] = total - windows[worst], excess - loads[worst], False
    return np.array(chosen, dtype=int)
