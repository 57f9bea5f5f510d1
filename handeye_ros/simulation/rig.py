"""Sensors on one moving body."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handeye_ros.geometry import Array, Pose, Trajectory, quaternion
from handeye_ros.geometry.pose import from_tangent, scaled
from handeye_ros.simulation.motions import MOTIONS
from handeye_ros.simulation.noise import NOISES, Noise, with_outliers


@dataclass(frozen=True)
class Recording:
    """Two streams and the truth behind them."""

    hand: Trajectory
    eye: Trajectory
    transform: Pose
    counterpart: Pose


def _random_pose(rng: np.random.Generator, size_m: float) -> Pose:
    return Pose(rng.uniform(-size_m, size_m, 3), quaternion.normalise(rng.normal(size=4)))


def simulate(
    *,
    motion: str = "free",
    noise: str | tuple[Noise, Noise] = "white",
    setup: str = "rig",
    duration_s: float = 30.0,
    hand_rate_hz: float = 50.0,
    eye_rate_hz: float = 20.0,
    stations: int | None = None,
    time_offset_s: float = 0.0,
    eye_scale: float = 1.0,
    outlier_fraction: float = 0.0,
    hand_T_mounted: Pose | None = None,
    start_s: float = 1.7e9,
    seed: int = 0,
    eye_seed: int | None = None,
) -> Recording:
    """Record a rig, as two stamped streams or as that many `stations` without stamps.

    `hand_T_mounted` places whatever the hand carries: the eye, or the target for `eye_to_hand`.
    The same seed gives the same path and noise wherever it is mounted.
    An `eye_seed` gives another eye of the same rig, with its own place and noise.
    """
    rng = np.random.default_rng(seed)
    random_mount = _random_pose(rng, 0.2)
    mount = hand_T_mounted or random_mount
    # The fixed frame stands a metre in front of the mounted one, where a camera would see a target.
    base_T_fixed = random_mount @ from_tangent(np.array([0, 0, 1.0, 0, 0, 0]) + 0.1 * rng.normal(size=6))
    path = MOTIONS[motion](rng, duration_s if stations is None else 7.0 * stations)
    hand_times: Array
    eye_times: Array
    if stations is None:
        hand_times = np.arange(0, duration_s, 1 / hand_rate_hz)
        eye_times = np.arange(rng.uniform(0, 1 / eye_rate_hz), duration_s, 1 / eye_rate_hz)
    else:
        hand_times = eye_times = 7.0 * np.arange(stations)

    hand_noise, eye_noise = NOISES[noise] if isinstance(noise, str) else noise
    base_T_hand = hand_noise.apply(hand_times, path(hand_times), rng)
    if eye_seed is not None:
        rng = np.random.default_rng([seed, eye_seed])
        place = from_tangent(rng.normal(0, 0.2, 6))
        mount, base_T_fixed = (
            (mount, base_T_fixed @ place) if setup == "eye_to_hand" else (mount @ place, base_T_fixed)
        )
        if stations is None:
            eye_times = np.arange(rng.uniform(0, 1 / eye_rate_hz), duration_s, 1 / eye_rate_hz)
    fixed_T_mounted = base_T_fixed.inverse() @ path(eye_times) @ mount
    measured_inverted = eye_noise.detector and setup != "eye_to_hand"
    eye = eye_noise.apply(eye_times, fixed_T_mounted.inverse() if measured_inverted else fixed_T_mounted, rng)
    eye = with_outliers(eye, outlier_fraction, rng)
    eye = scaled(eye if measured_inverted == (setup == "eye_in_hand") else eye.inverse(), 1 / eye_scale)

    stamped = stations is None
    eye_frames = ("world", "eye") if setup == "rig" else ("camera", "target")
    return Recording(
        Trajectory(start_s + hand_times if stamped else None, base_T_hand, "base", "hand"),
        Trajectory(start_s + eye_times - time_offset_s if stamped else None, eye, *eye_frames),
        *((base_T_fixed, mount) if setup == "eye_to_hand" else (mount, base_T_fixed)),
    )


def simulate_rig(hand_noise: Noise, eye_noises: Sequence[Noise], **rig: Any) -> list[Recording]:
    """Record one hand and several eyes, named `eye1` and so on, each with a world of its own name."""
    recordings = []
    for number, noise in enumerate(eye_noises, start=1):
        one = simulate(noise=(hand_noise, noise), eye_seed=number, **rig)
        name = f"eye{number}"
        frames = (f"world{number}", name) if rig.get("setup", "rig") == "rig" else (name, "target")
        recordings.append(replace(one, eye=replace(one.eye, parent=frames[0], child=frames[1])))
    return recordings
