"""What a user can say about a stream where its file does not."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import check_fields, option
from handeye_ros.geometry import Array, ImuReadings, Pose, Positions, Trajectory
from handeye_ros.geometry.notation import (
    ANGLE_CONVENTIONS,
    METRES_PER_UNIT,
    RADIANS_PER_UNIT,
    Notation,
    mirrored,
)

Stream = Trajectory | ImuReadings | Positions

NO_TIMES = "none"
DIGITS_PER_SECOND = {"s": 0, "ms": 3, "us": 6, "ns": 9}
STANDARD_GRAVITY_M_S2 = 9.80665
SI_PER_UNIT = {
    "length_unit": METRES_PER_UNIT,
    "angle_unit": RADIANS_PER_UNIT,
    "gyro_unit": {f"{unit}/s": factor for unit, factor in RADIANS_PER_UNIT.items()},
    "accel_unit": {"m/s2": 1.0, "g": STANDARD_GRAVITY_M_S2},
}
_KINDS: dict[type, str] = {Trajectory: "poses", ImuReadings: "imu", Positions: "positions"}
_SETTINGS_OF_KIND = {
    "poses": ("quaternion", "length_unit", "mirror", "invert"),
    "imu": ("gyro_unit", "accel_unit", "mirror"),
    "positions": ("length_unit", "mirror"),
    "images": (),
}
_SETTINGS_OF_TABLES = ("angles", "angle_unit", "time_unit", "columns", "times")


def kind_of(stream: object) -> str:
    return _KINDS.get(type(stream), "images")


def _setting(description: str, unset: str, choices: Any = ()) -> str | None:
    return option(None, "", str, description, choices=tuple(choices), unset=unset)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Each setting overrides what the file says."""

    kind: str | None = _setting("What the file holds.", "from the header or the width", _KINDS.values())
    quaternion: str | None = _setting(
        "Order of the four quaternion numbers.", "from the header, else xyzw", ("xyzw", "wxyz")
    )
    angles: str | None = _setting(
        "What three angles mean: rotvec, or turns in the columns' order, as in fixed-xyz or moving-zyz.",
        "from the header or the fit",
        ANGLE_CONVENTIONS,
    )
    mirror: str | None = _setting("Axis to reverse in a left-handed stream.", "none", "xyz")
    invert: bool = option(False, "", bool, "The file has the fixed frame's pose in the moving one.")
    length_unit: str | None = _setting("Unit of positions.", "from the header, else m", METRES_PER_UNIT)
    angle_unit: str | None = _setting("Unit of angles.", "from the header or the values", RADIANS_PER_UNIT)
    gyro_unit: str | None = _setting(
        "Unit of a gyro.", "from the header, else rad/s", SI_PER_UNIT["gyro_unit"]
    )
    accel_unit: str | None = _setting(
        "Unit of an accelerometer.", "from the header, else m/s2", SI_PER_UNIT["accel_unit"]
    )
    time_unit: str | None = _setting("Unit of stamps.", "from the header or the values", DIGITS_PER_SECOND)
    columns: str | None = _setting(
        "Names of the columns, such as t,x,y,z,roll,pitch,yaw; _ skips one.", "from the header or the width"
    )
    times: str | None = _setting(
        f"File with one stamp per row, as KITTI's times.txt; or {NO_TIMES}, to pair by row.", "from the file"
    )

    def __post_init__(self) -> None:
        check_fields(self)

    def spell(self, name: str, value: object) -> str:
        """Write a setting as its user would, for messages."""
        return f"{name}={value!r}"

    def name_the_columns(self, verb: str = "Name") -> str:
        return f"{verb} the columns, as in {self.spell('columns', 't,x,y,z,roll,pitch,yaw')} (_ skips one)."

    def convert(self, setting: str, known: Iterable[str]) -> str:
        """Advise on a unit that no setting can state."""
        first, *others = known
        return (
            f"Convert the values to {first} (or {', '.join(others)}). "
            f"Then correct the unit in the file, or give {self.spell(setting, first)}."
        )

    def check(self, kind: str, path: Path, also: tuple[str, ...] = _SETTINGS_OF_TABLES) -> None:
        """Refuse a setting that would have no effect on this kind of stream."""
        if self.kind not in (None, kind):
            raise InputError(f"{self.spell('kind', str(self.kind))} was given, but {path} holds {kind}.")
        for name in {*_SETTINGS_OF_TABLES, *sum(_SETTINGS_OF_KIND.values(), ())}:
            if (value := getattr(self, name)) and name not in (*_SETTINGS_OF_KIND[kind], *also):
                what = (
                    "tables of poses, which {} is not"
                    if name in _SETTINGS_OF_TABLES
                    else "other data than {}"
                )
                raise InputError(f"{self.spell(name, value)} is for {what.format(path)}.")

    def factor(self, setting: str) -> float:
        """Return the SI units per unit of a setting such as `length_unit`."""
        return SI_PER_UNIT[setting].get(getattr(self, setting), 1.0)

    @property
    def signs(self) -> Array:
        """What `mirror` does to x, y and z."""
        return np.array([-1.0 if axis == self.mirror else 1.0 for axis in "xyz"])

    def finish(self, stream: Trajectory) -> Trajectory:
        """Mirror and invert poses as asked. The numbers of inverted ones can no longer be read otherwise."""
        notation = stream.notation or Notation()
        if self.mirror:
            stream = replace(stream, poses=mirrored(stream.poses, self.mirror))
            notation = replace(notation, mirror=self.mirror)
        if self.invert:
            stream = replace(stream, poses=stream.poses.inverse(), parent=stream.child, child=stream.parent)
            assumed = notation.assumed & {"length_unit"}
            notation = replace(notation, convention="matrix", angles=None, assumed=assumed)
        return replace(stream, notation=notation)

    def apply(self, stream: Any, path: Path) -> Any:
        """Reinterpret a stream that came from messages."""
        self.check(kind_of(stream), path, also=())
        metres = self.factor("length_unit")
        if isinstance(stream, ImuReadings):
            gyro, accel = (self.factor(setting) * self.signs for setting in ("gyro_unit", "accel_unit"))
            return replace(stream, gyro=stream.gyro * gyro, accel=stream.accel * accel)
        if isinstance(stream, Positions):
            scales = metres * self.signs
            covariances = (
                None if stream.covariances is None else stream.covariances * np.outer(scales, scales)
            )
            return replace(stream, points=stream.points * scales, covariances=covariances)
        if isinstance(stream, Trajectory):
            order = [1, 2, 3, 0] if self.quaternion == "wxyz" else [0, 1, 2, 3]
            poses = Pose(stream.poses.translation * metres, stream.poses.rotation_xyzw[:, order])
            notation = Notation(self.quaternion or "xyzw", length_unit=self.length_unit or "m")
            return self.finish(replace(stream, poses=poses, notation=notation))
        return stream
