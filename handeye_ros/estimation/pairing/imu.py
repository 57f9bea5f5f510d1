"""An IMU's readings, repaired and integrated so that they can be read between any two instants."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.pairing.mixed import MixedStreams, changes, split
from handeye_ros.estimation.task import NotEnoughData, Task
from handeye_ros.geometry import Array, ImuReadings, Mask, Pose, Trajectory, quaternion
from handeye_ros.geometry.arrays import apply
from handeye_ros.geometry.trajectory import GAP_PERIODS, bracket, usual_period
from handeye_ros.geometry.validity import LARGEST

_TRACK_RATE_HZ = 130.0  # above the rate of most poses, which then need no interpolation
_REACH_S = 0.02  # to either side of an instant: a period of a rotor's vibration or more
_BURST_SHARE = 0.2  # of the mean interval: no sampling clock jitters so much, so closer stamps are of arrival
_RAIL_SAMPLES = 5  # fewer readings than this can share the extreme value by chance
_RAIL_BAND = 0.02  # of an axis's range: a free signal has more readings in this band than at its very edge
_LEAST_RAIL = np.repeat([0.1, 0.5], 3)  # rad/s and m/s²: a narrower range is a few steps of quantisation


def clean(imu: ImuReadings, rejected: Counter[str]) -> ImuReadings:
    """Return the finite readings in order, without those that were delivered twice."""
    table = np.column_stack([imu.stamps, imu.gyro, imu.accel])
    valid = np.flatnonzero((np.abs(table) < [np.inf, *[LARGEST] * 6]).all(axis=1))
    valid = valid[np.argsort(imu.stamps[valid], kind="stable")]
    kept = valid[np.diff(table[valid], axis=0, prepend=np.nan).any(axis=1)]
    rejected.update(invalid=len(imu) - len(valid), duplicate_stamp=len(valid) - len(kept))
    return imu[kept]


def spread_bursts(imu: ImuReadings) -> tuple[ImuReadings, int]:
    """Space out readings that were stamped together on arrival. Also return how many were moved."""
    intervals = np.diff(imu.stamps, append=np.inf)
    mean = np.minimum(intervals, np.quantile(intervals[:-1], 0.999)).mean()
    last = np.flatnonzero(intervals > _BURST_SHARE * mean)
    if not 1 < len(last) < len(imu):
        return imu, 0
    sizes = np.diff(last, prepend=-1)
    spacing = np.diff(imu.stamps[last], prepend=-np.inf) / sizes
    spacing = np.where(spacing > GAP_PERIODS * np.median(spacing[1:]), np.median(spacing[1:]), spacing)
    end, step = np.repeat(last, sizes), np.repeat(spacing, sizes)
    return replace(imu, stamps=imu.stamps[end] - (end - np.arange(len(imu))) * step), len(imu) - len(last)


def saturated(imu: ImuReadings) -> Mask:
    """Mark, as `(N, 6)`, the gyro and accelerometer values that pile up at the end of an axis's range."""
    values = np.hstack([imu.gyro, imu.accel])
    span = np.ptp(values, axis=0)
    # A simulator without noise holds its top speed exactly, and is not saturated.
    eligible = (span > _LEAST_RAIL) & (np.count_nonzero(np.diff(values, axis=0), axis=0) > len(imu) / 4)
    marked = np.zeros(values.shape, dtype=bool)
    for margin in (values.max(axis=0) - values, values - values.min(axis=0)):
        at_rail = margin == 0
        count, near = at_rail.sum(axis=0), (margin < _RAIL_BAND * span).sum(axis=0)
        marked |= at_rail & eligible & (count >= _RAIL_SAMPLES) & (2 * count > near)
    return marked


@dataclass(frozen=True, eq=False)
class Increments:
    """What the IMU measured over each interval, along its axes at the interval's start.

    `velocity` and `position` are `(N, 3, 4)`: the specific force integrated once and twice, and then the same
    integrals of a unit reading along x, y and z, which are the Jacobians of the biases.
    """

    seconds: Array
    rotation_xyzw: Array
    velocity: Array
    position: Array
    measured: Mask  # false where the interval leaves the readings, or holds a gap or a saturated one


class Preintegration:
    """Running integrals of the readings, so that any interval costs one difference."""

    def __init__(self, imu: ImuReadings, faulty: Mask, max_gap_s: float | None = None) -> None:
        self.stamps, self.gyro, self.accel = imu.stamps, imu.gyro, imu.accel
        self._faulty, self._max_gap_s = faulty, max_gap_s
        seconds = np.diff(imu.stamps)
        gap = seconds > (max_gap_s or GAP_PERIODS * usual_period(imu.stamps))
        self._faults = np.cumsum(np.append(0, gap | faulty[:-1] | faulty[1:]))
        seconds[gap] = 0.0  # nothing is read across a gap, and a long one would cost the sums their digits
        self._rates = (imu.gyro[:-1] + imu.gyro[1:]) / 2
        self.attitude = _running_product(quaternion.from_rotvec(self._rates * seconds[:, None]))
        axes = quaternion.as_matrix(self.attitude)
        integrand = np.concatenate([axes @ imu.accel[:, :, None], axes], axis=2)
        self._integrand = (integrand[:-1] + integrand[1:]) / 2
        self._once = _running_sum(self._integrand * seconds[:, None, None])
        self._twice = _running_sum((self._once[:-1] + self._once[1:]) * (seconds[:, None, None] / 2))

    def with_readings(self, gyro: Array, accel: Array) -> Preintegration:
        return Preintegration(ImuReadings(self.stamps, gyro, accel), self._faulty, self._max_gap_s)

    def excerpt(self, start: float, end: float) -> Preintegration:
        first, last = bracket(self.stamps, np.array([start, end]))
        rows = slice(first, last + 2)
        readings = ImuReadings(self.stamps[rows], self.gyro[rows], self.accel[rows])
        return Preintegration(readings, self._faulty[rows], self._max_gap_s)

    def track(self) -> Trajectory:
        """Return the gyro's attitude, often enough to compare its speed with that of poses."""
        every = slice(None, None, max(int(1 / (_TRACK_RATE_HZ * usual_period(self.stamps))), 1))
        attitude = quaternion.normalise(self.attitude[every])
        return Trajectory(self.stamps[every], Pose(np.zeros((len(attitude), 3)), attitude))

    def about(self, times: Array) -> tuple[Array, Array]:
        """Return angular velocity and specific force about each instant, averaged against vibration."""
        increments = self.between(times - _REACH_S, times + _REACH_S)
        force, seconds = increments.velocity, 2 * _REACH_S
        along_axes = apply(force[:, :, 1:].swapaxes(1, 2), force[:, :, 0]) / seconds
        return quaternion.as_rotvec(increments.rotation_xyzw) / seconds, along_axes / seconds

    def _at(self, times: Array) -> tuple[Array, Array, Array]:
        before = bracket(self.stamps, times)
        since = (times - self.stamps[before])[:, None]
        attitude = quaternion.multiply(
            self.attitude[before], quaternion.from_rotvec(self._rates[before] * since)
        )
        once, gain = self._once[before], self._integrand[before] * since[:, None]
        return attitude, once + gain, self._twice[before] + (once + gain / 2) * since[:, None]

    def between(self, start: Array, end: Array) -> Increments:
        (first, once, twice), (last, later_once, later_twice) = self._at(start), self._at(end)
        back, seconds = quaternion.conjugate(first), end - start
        axes = quaternion.as_matrix(back)
        unbroken = self._faults[bracket(self.stamps, start)] == self._faults[bracket(self.stamps, end) + 1]
        return Increments(
            seconds,
            quaternion.multiply(back, last),
            axes @ (later_once - once),
            axes @ (later_twice - twice - once * seconds[:, None, None]),
            unbroken & (start >= self.stamps[0]) & (end <= self.stamps[-1]),
        )


@dataclass(frozen=True, eq=False)
class ImuStreams:
    """The readings count their stamps from the origin of the `mixed` streams."""

    mixed: MixedStreams
    imu: Preintegration
    respaced: int  # how many readings came in bursts
    saturated: Mask

    @classmethod
    def of(cls, task: Task) -> ImuStreams:
        poses, readings = split(task)
        assert isinstance(readings, ImuReadings)
        readings = clean(readings, task.rejected)
        changes(readings.gyro, "gyro readings", Counter())
        if not np.ptp(readings.stamps):
            raise NotEnoughData(
                "All of the IMU's readings share one stamp.", "Have its driver stamp each one."
            )
        readings, respaced = spread_bursts(readings)
        at_rail = saturated(readings)
        faulty = at_rail.sum(axis=1) > 0
        task.rejected["saturated"] += int(faulty.sum())
        imu = Preintegration(readings, faulty, task.options.max_gap_s)
        mixed = MixedStreams.of(poses, imu.track(), task)
        imu.stamps = readings.stamps - mixed.streams.origin_s
        return cls(mixed, imu, respaced, at_rail)


def _running_sum(terms: Array) -> Array:
    return np.concatenate([np.zeros_like(terms[:1]), np.cumsum(terms, axis=0)])


def _running_product(turns: Array) -> Array:
    """Return the identity and then each product of the first `turns`, in linear time by halving."""
    products = np.tile([0.0, 0.0, 0.0, 1.0], (len(turns) + 1, 1))
    if len(turns) > 1:
        products[::2] = _running_product(quaternion.multiply(turns[:-1:2], turns[1::2]))
    products[1::2] = quaternion.multiply(products[:-1:2], turns[::2])
    return products
