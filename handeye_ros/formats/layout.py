"""What a user can say about a stream where its file does not."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import check_fields, option
from handeye_ros.geometry import Pose, Trajectory
from handeye_ros.geometry.notation import METRES_PER_UNIT, RADIANS_PER_UNIT

DIGITS_PER_SECOND = {"s": 0, "ms": 3, "us": 6, "ns": 9}


def _setting(description: str, unset: str, choices: tuple[str, ...] = ()) -> str | None:
    return option(None, "", str, description, choices=choices, unset=unset)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Each setting overrides what the file says."""

    quaternion: str | None = _setting(
        "Order of the four quaternion numbers.", "from the header, else xyzw", ("xyzw", "wxyz")
    )
    length_unit: str | None = _setting("Unit of positions.", "from the header, else m", (*METRES_PER_UNIT,))
    angle_unit: str | None = _setting(
        "Unit of angles.", "from the header or the values", (*RADIANS_PER_UNIT,)
    )
    time_unit: str | None = _setting(
        "Unit of stamps.", "from the header or the values", (*DIGITS_PER_SECOND,)
    )
    columns: str | None = _setting(
        "Names of the columns, such as t,x,y,z,roll,pitch,yaw; _ skips one.", "from the header or the width"
    )
    times: str | None = _setting("File with one stamp per pose, as KITTI's times.txt.", "none")

    def __post_init__(self) -> None:
        check_fields(self)

    def spell(self, name: str, value: str) -> str:
        """Write a setting as its user would, for messages."""
        return f"{name}={value!r}"

    def name_the_columns(self) -> str:
        return f"Name the columns, as in {self.spell('columns', 't,x,y,z,roll,pitch,yaw')} (_ skips one)."

    def apply(self, trajectory: Trajectory, path: Path) -> Trajectory:
        """Reinterpret poses that came from messages. Settings for tables are refused, not ignored."""
        for name in ("angle_unit", "time_unit", "columns", "times"):
            if value := getattr(self, name):
                raise InputError(f"{self.spell(name, value)} is for tables of poses, which {path} is not.")
        translation = trajectory.poses.translation * METRES_PER_UNIT[self.length_unit or "m"]
        order = [1, 2, 3, 0] if self.quaternion == "wxyz" else [0, 1, 2, 3]
        return replace(trajectory, poses=Pose(translation, trajectory.poses.rotation_xyzw[:, order]))
