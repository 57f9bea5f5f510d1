"""The options that only a live calibration has."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.options import check_fields, option
from handeye_ros.geometry import Array


@dataclass(frozen=True, kw_only=True)
class StreamOptions:
    """What to keep, when to solve, what to publish and how to watch the mount."""

    sampling: str = option(
        "continuous",
        "sampling.mode",
        str,
        "Use all motion, one averaged sample per standstill, or only samples taken on request.",
        choices=("continuous", "standstill", "manual"),
    )
    still_s: float = option(
        1.0, "sampling.still_s", float, "How long the hand must rest for a sample.", limits=(0.2, 10)
    )
    still_m: float = option(
        0.002, "sampling.still_m", float, "How far a resting hand may stray.", limits=(1e-6, 1)
    )
    still_deg: float = option(
        0.2, "sampling.still_deg", float, "How far a resting hand may turn.", limits=(1e-6, 10)
    )
    buffer_s: float = option(
        300.0,
        "buffer.length_s",
        float,
        "Seconds of motion to keep. The least informative go first.",
        limits=(60, 3600),
    )
    solve_period_s: float = option(
        2.0,
        "solve.period_s",
        float,
        "Shortest time between automatic solves. Zero: only on request.",
        limits=(0, 86400),
    )
    cpu_share: float = option(
        0.03,
        "solve.cpu_share",
        float,
        "Share of one core that automatic solves may use. One: no limit.",
        limits=(1e-4, 1),
    )
    min_change_m: float = option(
        0.001,
        "publish.min_change_m",
        float,
        "A smaller shift leaves the published transform as it is.",
        limits=(0, 1),
    )
    min_change_deg: float = option(
        0.05,
        "publish.min_change_deg",
        float,
        "A smaller turn leaves the published transform as it is.",
        limits=(0, 10),
    )
    on_move: str = option(
        "alert",
        "watch.action",
        str,
        "What to do when the mount moves.",
        choices=("alert", "recalibrate", "off"),
    )
    moved_m: float = option(
        0.01, "watch.min_shift_m", float, "The smallest shift that counts as a move.", limits=(1e-5, 10)
    )
    moved_deg: float = option(
        0.5, "watch.min_shift_deg", float, "The smallest turn that counts as a move.", limits=(1e-3, 20)
    )

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def still(self) -> Array:
        """This and the next two are a distance and an angle, in metres and radians."""
        return np.array([self.still_m, np.radians(self.still_deg)])

    @property
    def min_change(self) -> Array:
        return np.array([self.min_change_m, np.radians(self.min_change_deg)])

    @property
    def min_shift(self) -> Array:
        return np.array([self.moved_m, np.radians(self.moved_deg)])
