"""The conventions in which people write poses down."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from handeye_ros.geometry import quaternion
from handeye_ros.geometry.arrays import Array
from handeye_ros.geometry.pose import Pose

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
RADIANS_PER_UNIT = {"rad": 1.0, "deg": np.pi / 180}
_EULER_AXES = [a + b + c for a, b, c in product("xyz", repeat=3) if a != b != c]
# The letters follow the three numbers: roll, pitch, yaw is fixed-xyz, and KUKA's A, B, C is moving-zyx.
ANGLE_CONVENTIONS = ("rotvec", *(f"{kind}-{axes}" for kind in ("fixed", "moving") for axes in _EULER_AXES))


@dataclass(frozen=True, eq=False)
class Notation:
    """How a file's numbers were read, so that other readings of them can be weighed.

    `convention` is `xyzw`, `wxyz`, `matrix` or one of `ANGLE_CONVENTIONS`, for which `angles` holds the
    `(N, 3)` numbers as written. `assumed` names the fields that neither the file nor its user settled,
    and has `order` if nothing says whether the position or the angles come first.
    """

    convention: str = "xyzw"
    angles: Array | None = None
    angle_unit: str = "rad"
    length_unit: str = "m"
    mirror: str = ""
    assumed: frozenset[str] = frozenset()


def from_angles(radians: Array, convention: str) -> Array:
    """Return the quaternions of `(N, 3)` angles in one of `ANGLE_CONVENTIONS`."""
    if convention == "rotvec":
        return quaternion.from_rotvec(radians)
    kind, axes = convention.split("-")
    turns = [
        quaternion.from_rotvec(radians[..., [k]] * np.eye(3)["xyz".index(a)]) for k, a in enumerate(axes)
    ]
    outer, middle, inner = turns if kind == "moving" else turns[::-1]
    return quaternion.multiply(outer, quaternion.multiply(middle, inner))


def mirrored(poses: Pose, axis: str) -> Pose:
    """Reverse axis `x`, `y` or `z` of both frames, which makes left-handed ones right-handed."""
    signs = 1 - 2 * np.eye(3)["xyz".index(axis)]
    return Pose(poses.translation * signs, poses.rotation_xyzw * np.append(-signs, 1))
