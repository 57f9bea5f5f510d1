"""The faults that an IMU's readings can have, and the mistakes that keep them from fitting poses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from handeye_ros.estimation.diagnosis import remedies
from handeye_ros.estimation.diagnosis.mixed import MISFIT, MISREAD, loose_advice, too_little_motion
from handeye_ros.estimation.diagnosis.readings.choice import Choice
from handeye_ros.estimation.diagnosis.readings.mixed import (
    CLEARLY,
    Remedy,
    Trial,
    angles_are_open,
    choose_reading,
    other_notations,
)
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.imu import LONG_WINDOW_S, ImuEstimate, ImuStart, fit_imu, rate_misfit
from handeye_ros.estimation.initial.mixed import FEWEST_WINDOWS, FITS_CLOSELY, most_misfit
from handeye_ros.estimation.pairing.imu import ImuStreams, Preintegration
from handeye_ros.estimation.pairing.imu_keyframes import Keyframes, Windows
from handeye_ros.estimation.refinement.imu import STANDARD_GRAVITY
from handeye_ros.estimation.refinement.imu_errors import ACCEL_GAIN, GYRO_GAIN
from handeye_ros.estimation.task import Misfit, NotEnoughData, Task
from handeye_ros.geometry import Array
from handeye_ros.geometry.arrays import norm
from handeye_ros.least_squares import Solution

_LEAST_RATE = np.radians(1.0)  # per second, of change in the angular velocity: less is not motion
_BRISK_RATE = np.radians(5.0)  # per second; below it, noise in the poses can be the whole misfit
_FORCE_FITS = 0.5  # of the acceleration: real rigs reach 0.2, and a wrong axis or unit leaves more
_MEAN_FORCE_S = 3.0  # over this time a rig's own acceleration averages out beside gravity
_GRAVITY_RANGE = 1.2  # the factor by which biases, gains and a steady bend can change the mean force
_EXCERPT_KEYFRAMES = 400  # enough to tell two readings of the input apart
_USUAL_MISFIT = 0.02  # what the gains of a sound IMU leave, so that doing better speaks for no reading
_WRONG_GAIN = 0.06  # twice what the data sheets of consumer parts allow
_FEW_BURSTS = 0.02  # of the readings: a late message now and then is not worth a remark


def require_fit(start: ImuStart, task: Task) -> Choice:
    """Raise unless the streams fit in the chosen reading, and no other reading of them fits far better."""
    estimate, streams = start.estimate, start.streams.mixed.streams
    limits = np.array([_FORCE_FITS, most_misfit(streams, start.offset, start.keyframes.stamps)])
    side, mistakes = "hand" if start.streams.mixed.inverted else "eye", []
    if estimate.misfit[1] > limits[1] and (radians := _in_radians(start, side, task)):
        remedy = remedies.convert(f"--{side}-gyro-unit deg/s")
        start, mistakes = radians, [f"The gyro's readings are in degrees per second, not rad/s. {remedy}"]
    choice = Choice(task)
    if wrong_gravity := _wrong_gravity(start.keyframes.imu, side):
        mistakes.append(wrong_gravity)
    elif start.estimate.unexplained.max() > FITS_CLOSELY or angles_are_open(task):
        choice = _weigh(start, limits, task)
    if mistakes or choice.mistakes:
        raise Misfit(MISREAD, *mistakes, *choice.mistakes)
    if choice.task is not task:
        return choice
    fits = (estimate.misfit <= limits).all()
    if estimate.size[1] < (_LEAST_RATE if fits else _BRISK_RATE):
        raise too_little_motion(f"its turning varies by {np.degrees(estimate.size[1]):.2g}°/s", task)
    if not fits:
        force, rate = np.minimum(estimate.unexplained, 1)
        raise Misfit(
            f"{MISFIT}: {rate:.0%} of the turning and {force:.0%} of the acceleration are unexplained.",
            *loose_advice(streams, task),
        )
    return choice


def _in_radians(start: ImuStart, side: str, task: Task) -> ImuStart | None:
    """Start again, clock and all, with the gyro taken to be in degrees. Return that if the turns then fit."""
    readings = getattr(task, side)
    converted = {side: replace(readings, gyro=np.radians(readings.gyro))}
    trial = replace(task, rejected=Counter(), **converted)
    try:
        again = ImuStart.of(ImuStreams.of(trial), trial)
    except NotEnoughData:
        return None
    gain = Windows.of(again.keyframes).only_measured().gyro_gain
    fits = rate_misfit(again.keyframes) < 1 / CLEARLY and 1 / CLEARLY < gain < CLEARLY
    return again if fits and again.estimate.size[1] > _LEAST_RATE else None


def _wrong_gravity(imu: Preintegration, side: str) -> str:
    """Gravity is the mean of the specific force along fixed axes, which needs no poses."""
    starts = imu.stamps[:: len(imu.stamps) // _EXCERPT_KEYFRAMES + 1]
    increments = imu.between(starts, starts + _MEAN_FORCE_S)
    means = norm(increments.velocity[increments.measured, :, 0]) / _MEAN_FORCE_S
    # A wrong gyro turns gravity about and shortens that mean, but leaves each reading's length.
    length = float(np.median(norm(imu.accel)))
    quartiles = np.quantile(means if len(means) else length, [0.25, 0.5, 0.75])

    def near(values: Array | float, size: float) -> bool:
        return bool(np.all((values > size / _GRAVITY_RANGE) & (values < size * _GRAVITY_RANGE)))

    if near(quartiles, STANDARD_GRAVITY) or near(length, STANDARD_GRAVITY):
        return ""
    if near(float(np.median(norm(imu.gyro))), STANDARD_GRAVITY):
        return (
            "The gyro's readings have the size of gravity, so they may be the accelerometer's. Exchange the "
            f"two, or for a file name the columns, as in --{side}-columns t,ax,ay,az,gx,gy,gz."
        )
    if near(quartiles, 1.0):
        remedy = remedies.convert(f"--{side}-accel-unit g")
        return f"The accelerometer's readings are in units of g, not m/s². {remedy}"
    if length < STANDARD_GRAVITY and quartiles[1] < STANDARD_GRAVITY / CLEARLY:
        return (
            "Gravity has been removed from the accelerometer's readings, whose mean is "
            f"{quartiles[1]:.2g} m/s². Use the raw readings, which show 9.8 m/s² at rest."
        )
    return f"The accelerometer reads gravity as {length:.3g}, not 9.8 m/s². Check its unit and its range."


def _imu_readings(keyframes: Keyframes, gain: float) -> Iterator[tuple[str, Keyframes]]:
    """Yield the advice for each usual mistake in an IMU, and the keyframes with that mistake undone."""
    imu = keyframes.imu

    def times(gyro: Array | float, accel: Array | float) -> Keyframes:
        return replace(keyframes, imu=imu.with_readings(imu.gyro * gyro, imu.accel * accel))

    yield (
        "One of the IMU's axes is mirrored, so its frame is left-handed. "
        "Negate that axis of both the gyro and the accelerometer.",
        times(-1.0, -1.0),
    )
    yield (
        "The accelerometer's sign is reversed, or the IMU or the poses have a mirrored, left-handed frame. "
        "At rest the axis that points up must read +9.8 m/s².",
        times(1.0, -1.0),
    )
    yield "The gyro turns the wrong way: all its axes are mirrored. Negate its readings.", times(-1.0, 1.0)
    for axis, signs in zip("xyz", 1 - 2 * np.eye(3), strict=True):
        yield f"The gyro's {axis} axis is mirrored. Negate its readings.", times(signs, 1.0)
        yield f"The accelerometer's {axis} axis is mirrored. Negate its readings.", times(1.0, signs)
        others = " and ".join("xyz".replace(axis, ""))
        yield (
            f"The {others} axes are mirrored between gyro and accelerometer. Negate them in one.",
            times(1.0, -signs),
        )
    yield (
        f"The gyro reads {gain:.2f} times the poses' turns. Check its range setting, and that both streams "
        "come from the same run.",
        times(1 / gain, 1.0),
    )


def _weigh(start: ImuStart, limits: Array, task: Task) -> Choice:
    """Weigh the readings on the stretch that turns most."""
    keyframes, origin_s = start.keyframes, start.streams.mixed.streams.origin_s
    turning = np.cumsum(norm(np.diff(keyframes.imu.about(keyframes.imu_times)[0], axis=0)))
    count = min(_EXCERPT_KEYFRAMES, len(turning) - 1)
    excerpt = keyframes[(turning[count:] - turning[:-count]).argmax() + np.arange(count + 2)]
    excerpt = replace(excerpt, imu=excerpt.imu.excerpt(*excerpt.imu_times[[0, -1]]))

    def windows_of(reading: Keyframes) -> Windows:
        return Windows.of(reading, LONG_WINDOW_S).only_measured()

    windows = windows_of(excerpt)
    if len(windows) < FEWEST_WINDOWS:
        return Choice(task)
    given = fit_imu(windows, task.options.estimate_scale)
    trials = [(Remedy(), excerpt)]
    trials += [(Remedy(advice), reading) for advice, reading in _imu_readings(excerpt, windows.gyro_gain)]
    for remedy, poses in other_notations(excerpt.poses, excerpt.stamps + origin_s, task):
        trials.append((remedy, replace(excerpt, poses=poses)))
    fitting = [
        Trial(remedy, _doubt(fit, given), fit.scale, fit.pose_T_imu)
        for remedy, reading in trials
        if ((fit := fit_imu(windows_of(reading), True)).unexplained <= limits).all()
    ]
    return choose_reading(fitting, _doubt(given, given), excerpt.stamps, task)


def _doubt(fit: ImuEstimate, given: ImuEstimate) -> float:
    """A wrong reading can swing gravity about. That larger motion must not make its residuals look small."""
    shares = fit.residual / (np.minimum(fit.size, given.size) + 1e-12)
    return float(np.hypot(shares, _USUAL_MISFIT).prod())


def wrong_gains(solution: Solution) -> Iterator[Finding]:
    for name, block in (("gyro", GYRO_GAIN), ("accelerometer", ACCEL_GAIN)):
        if (worst := np.abs(solution.values[block]).max()) > _WRONG_GAIN:
            yield Finding(
                f"Check the {name}'s range setting and its conversion to SI units.",
                f"{MISFIT}: the {name}'s scale is off by {worst:.0%} or more.",
            )


def repairs(streams: ImuStreams) -> Iterator[str]:
    """Yield a remark on each fault of the readings that was worked around."""
    for name, at_rail in zip(("gyro", "accelerometer"), np.hsplit(streams.saturated, 2), strict=True):
        if at_rail.any():
            axes = " and ".join("xyz"[axis] for axis in np.flatnonzero(at_rail.any(axis=0)))
            yield (
                f"The {name} is saturated along {axes} in {at_rail.any(axis=1).sum()} readings, which were "
                "left out. To avoid saturation, move more gently or choose a wider range."
            )
    if (share := streams.respaced / len(streams.saturated)) > _FEW_BURSTS:
        yield (
            f"The IMU's readings come in bursts with equal stamps, so {share:.0%} of them were spaced out "
            "evenly. Have the driver stamp each reading when it is measured."
        )


@contextmanager
def naming_repairs(streams: ImuStreams) -> Iterator[None]:
    """What was repaired may be why a stage ends early, so add it to that advice."""
    try:
        yield
    except (Misfit, NotEnoughData) as ending:
        ending.args += tuple(repairs(streams))
        raise
