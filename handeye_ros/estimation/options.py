"""The one set of options, from which flags and ROS parameters are derived."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from handeye_ros.errors import InputError

SETUPS = ("rig", "eye_in_hand", "eye_to_hand")
# The names of `solvers.METHODS`. Importing them would load the solvers for `handeye --help`.
METHODS = (
    "dqopt", "dq2steps", "dqconvrlx", "dq2ndord", "dq2ndord_lambda", "dqitr", "dqopt_resultant",
    "dqopt_sturm", "daniilidis", "dqnlopt", "chvecopt", "quatvecopt",
)  # fmt: skip


@dataclass(frozen=True)
class Spec:
    """What one option means and allows.

    `parameter` is its ROS name. `kind` is `str`, `bool`, `int`, `float` or `tuple`, the last being one
    number for all three axes or one each. `unset` says what None means where None is allowed.
    """

    parameter: str
    kind: type
    description: str
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] = (-math.inf, math.inf)
    unset: str = ""

    @property
    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        span = f"from {self.limits[0]:g} to {self.limits[1]:g}"
        return {
            str: "text",
            bool: "true or false",
            int: f"a whole number {span}",
            float: f"a number {span}",
            tuple: f"one number or three, {span}",
        }[self.kind]

    def check(self, name: str, value: Any) -> Any:
        """Return `value` in its stored form, or raise an error that calls the option `name`."""
        if value is None and self.unset:
            return None
        if self.kind is tuple:
            values = [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)
            if len(values) in (1, 3) and all(map(self._in_range, values)):
                return tuple(map(float, values * (3 // len(values))))
        elif self.kind in (int, float):
            if self._in_range(value) and self.kind(value) == value:
                return self.kind(value)
        elif isinstance(value, self.kind) and (not self.choices or value in self.choices):
            return value
        raise InputError(f"{name} must be {self.allowed}; got {value!r}.")

    def _in_range(self, value: Any) -> bool:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        return is_number and self.limits[0] <= value <= self.limits[1]


def option(default: Any, parameter: str, kind: type, description: str, **rules: Any) -> Any:
    """Declare a dataclass field with its `Spec`."""
    return field(default=default, metadata={"spec": Spec(parameter, kind, description, **rules)})


def specs(options: Any) -> dict[str, Spec]:
    """Return the `Spec` of each field of an options class or instance."""
    return {item.name: item.metadata["spec"] for item in fields(options)}


def check_fields(options: Any) -> None:
    """Validate a frozen options instance and store each value in its normal form."""
    for name, spec in specs(options).items():
        object.__setattr__(options, name, spec.check(name, getattr(options, name)))


def _prior(name: str, unit: str, limit: float) -> Any:
    description = f"Expected {name.removesuffix('_deg')} of the transform, in {unit}."
    return option(None, f"prior.{name}", float, description, limits=(-limit, limit), unset="unknown")


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to calibrate. The defaults are meant for all data."""

    setup: str = option("rig", "setup", str, "What the two streams hold.", choices=SETUPS)
    hand_frame: str = option(
        "", "hand.frame", str,
        "Parent frame of the transform: the hand, or the base for eye_to_hand. Empty: taken from the data.",
    )  # fmt: skip
    eye_frame: str = option(
        "", "eye.frame", str, "Child frame of the transform: the sensor. Empty: taken from the data."
    )
    estimate_scale: bool = option(
        False, "estimate_scale", bool,
        "Estimate the eye's unit of length, for monocular odometry or a wrong marker size.",
    )  # fmt: skip
    eye_scale: float = option(
        1.0, "eye.scale", float, "Metres per unit of the eye stream, when known.", limits=(1e-6, 1e6)
    )
    time_offset_s: float | None = option(
        None, "sync.time_offset_s", float, "Fixes the clock offset: t_hand = t_eye + offset.",
        limits=(-1e10, 1e10), unset="estimated",
    )  # fmt: skip
    max_gap_s: float | None = option(
        None, "sync.max_gap_s", float, "Longest interval to interpolate across.",
        limits=(1e-6, 3600), unset="from the sample rate",
    )  # fmt: skip
    max_step_m: float | None = option(
        None, "outliers.max_step_m", float, "A longer step between consecutive poses is a tracking error.",
        limits=(1e-6, 1e6), unset="no limit",
    )  # fmt: skip
    max_step_deg: float | None = option(
        None, "outliers.max_step_deg", float, "A larger turn between consecutive poses is a tracking error.",
        limits=(1e-6, 180), unset="no limit",
    )  # fmt: skip
    check_plausibility: bool = option(
        True, "check_plausibility", bool,
        "Refuse streams that fit, but look swapped, inverted or too large to be in metres.",
    )  # fmt: skip
    method: str = option("dqopt", "solver.method", str, "The global solver.", choices=METHODS)
    alpha: float | None = option(
        None, "solver.alpha", float, "Weight of translation against rotation in the solver's cost, in 1/m.",
        limits=(1e-6, 1e6), unset="from the residuals",
    )  # fmt: skip
    refine: bool = option(
        True, "solver.refine", bool, "Refine by maximum likelihood. Off gives the solver's answer alone."
    )
    tolerance_m: float = option(
        0.02, "tolerance.translation_m", float, "Largest standard deviation of a good translation.",
        limits=(1e-6, 1e3),
    )  # fmt: skip
    tolerance_deg: float = option(
        0.5, "tolerance.rotation_deg", float, "Largest standard deviation of a good rotation.",
        limits=(1e-6, 45),
    )  # fmt: skip
    prior_x: float | None = _prior("x", "metres", 1e4)
    prior_y: float | None = _prior("y", "metres", 1e4)
    prior_z: float | None = _prior("z", "metres", 1e4)
    prior_roll_deg: float | None = _prior("roll_deg", "degrees", 360)
    prior_pitch_deg: float | None = _prior("pitch_deg", "degrees", 360)
    prior_yaw_deg: float | None = _prior("yaw_deg", "degrees", 360)
    prior_sigma_m: float | tuple[float, ...] = option(
        0.05, "prior.sigma_m", tuple, "Standard deviation of the prior's x, y and z. Zero fixes a component.",
        limits=(0, 1e4),
    )  # fmt: skip
    prior_sigma_deg: float | tuple[float, ...] = option(
        5.0, "prior.sigma_deg", tuple,
        "Standard deviation of the prior's roll, pitch and yaw. Zero fixes a component.", limits=(0, 180),
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_fields(self)
