"""Smooth random paths: `base_T_hand` as a function of time."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.pose import from_tangent

Path = Callable[[Array], Pose]
STOP_PERIOD_S = 4.0  # `stops` moves for the first half of each period and rests for the second


def _waves(rng: np.random.Generator, sizes: list[float], top_hz: float = 0.4) -> Callable[[Array], Array]:
    """Return one signal per entry of `sizes`, with that RMS size."""
    rates = 2 * np.pi * top_hz * rng.uniform(0.1, 1.0, (len(sizes), 4))
    phases = rng.uniform(0, 2 * np.pi, rates.shape)
    return lambda t: np.sin(t[:, None, None] * rates + phases).sum(axis=2) * np.array(sizes) / np.sqrt(2)


def _wander(*sizes: float) -> Callable[[np.random.Generator, float], Path]:
    def build(rng: np.random.Generator, duration_s: float) -> Path:
        waves = _waves(rng, list(sizes))
        return lambda t: from_tangent(waves(t))

    return build


def _planar(rng: np.random.Generator, duration_s: float) -> Path:
    heading, speed = _waves(rng, [1.5], 0.08), _waves(rng, [0.3], 0.1)
    grid = np.arange(-2.0, duration_s + 2.0, 0.1)
    velocity = (1.0 + speed(grid)) * np.hstack([np.cos(heading(grid)), np.sin(heading(grid))])
    position = CubicSpline(grid, velocity).antiderivative()
    return lambda t: from_tangent(np.hstack([position(t), np.zeros((len(t), 3)), heading(t)]))


def _periodic(rng: np.random.Generator, duration_s: float) -> Path:
    phases = rng.uniform(0, 2 * np.pi, 6)
    harmonics = np.array([1, 2, 1, 2, 1, 3])
    return lambda t: from_tangent(0.4 * np.sin(2 * np.pi * t[:, None] * harmonics / 5.0 + phases))


def _stops(rng: np.random.Generator, duration_s: float) -> Path:
    stations = rng.normal(size=(int(duration_s / STOP_PERIOD_S) + 3, 6)) * np.repeat([0.15, 0.35], 3)

    def path(t: Array) -> Pose:
        leg, phase = np.divmod(np.maximum(t, 0) / STOP_PERIOD_S, 1)
        progress = (1 - np.cos(np.pi * np.minimum(2 * phase, 1)))[:, None] / 2
        start = leg.astype(int)
        return from_tangent(stations[start] * (1 - progress) + stations[start + 1] * progress)

    return path


MOTIONS: dict[str, Callable[[np.random.Generator, float], Path]] = {
    "free": _wander(0.3, 0.3, 0.3, 0.4, 0.4, 0.4),
    "gentle": _wander(0.2, 0.2, 0.2, 0.08, 0.08, 0.15),
    "planar": _planar,
    "one_axis": _wander(0.3, 0.3, 0.1, 0, 0, 0.8),
    "turntable": _wander(0, 0, 0, 0, 0, 0.8),
    "translation": _wander(0.3, 0.3, 0.3, 0, 0, 0),
    "straight": _wander(1.0, 0, 0, 0, 0, 0),
    "still": _wander(0, 0, 0, 0, 0, 0),
    "periodic": _periodic,
    "stops": _stops,
}
