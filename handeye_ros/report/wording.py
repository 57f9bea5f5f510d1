"""A transform in words and rounded numbers, the same in the terminal and on the page."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.diagnosis.advice import UNDETERMINED
from handeye_ros.estimation.result import Result, fits
from handeye_ros.estimation.uncertainty.covariance import KINDS
from handeye_ros.geometry import Pose, quaternion

SAVE_ADVICE = "Save the result with --output; handeye export turns it into a URDF joint or a launch file."
METRE_DECIMALS, DEGREE_DECIMALS = 4, 3  # a tenth of a millimetre, and what turns as far in six metres
_SMALLEST_SHOWN = 1e-3  # of a millimetre, degree or millisecond; less is rounding error
_WEAK_SHARE = 0.3  # of a weak direction's squared length, so an oblique one marks all three axes


@dataclass(frozen=True)
class Cell:
    """One axis of the transform. `weak` says that a weak direction lies mostly along it."""

    value: str
    deviation: str
    weak: bool


def fixed(value: float, decimals: int) -> str:
    return f"{round(float(value), decimals) + 0.0:+.{decimals}f}"  # adding zero drops the sign of -0.0


def rough(value: float) -> str:
    """Round a size to two digits, or to a whole number."""
    if value < _SMALLEST_SHOWN:
        return f"<{_SMALLEST_SHOWN}"
    return f"{value:.2g}" if value < 10 else f"{value:.0f}" if value < 1e6 else f"{value:.1e}"


def length(metres: float) -> str:
    return f"{rough(1e3 * metres)} mm" if round(metres, 3) < 1 else f"{rough(metres)} m"


def angle(radians: float) -> str:
    return f"{rough(np.degrees(radians))}°"


def error(metres: float, degrees: float | None) -> str:
    """Put an error into words. That of a point has no angle."""
    return length(metres) if degrees is None else f"{length(metres)} and {rough(degrees)}°"


def deviation(kind: str, sigma: float) -> str:
    if sigma >= UNDETERMINED[list(KINDS).index(kind)]:
        return "not determined"
    return f"± {length(sigma) if kind == 'translation' else angle(sigma)}"


def heading(result: Result) -> str:
    what = f"{'position' if result.point else 'pose'} of {result.child} in {result.parent}"
    return f"Best fit, not to be used: {what}" if result.status == "poor" else what[0].upper() + what[1:]


def rpy_deg(pose: Pose) -> list[float]:
    return np.degrees(quaternion.as_rpy(pose.rotation_xyzw)).tolist()


def cells(result: Result) -> dict[str, list[Cell]]:
    """Return the position and, unless one frame is a point, the rotation, axis by axis.

    Rotation deviations are about the parent's axes, which is not the same as in roll, pitch and yaw.
    """
    assert result.transform is not None
    found = []
    for index, value in enumerate(pose_values(result.transform)):
        kind, axis, sigma = list(KINDS)[index // 3], index % 3, ""
        if result.covariance is not None:
            sigma = deviation(kind, np.sqrt(max(result.covariance[index, index], 0.0)))
            sigma += f" about {'xyz'[axis]}" if kind == "rotation" else ""
        share = sum(weak.axis[axis] ** 2 for weak in result.weak_directions if weak.kind == kind)
        found.append(Cell(value, sigma, share > _WEAK_SHARE))
    return {"Position": found[:3]} if result.point else {"Position": found[:3], "Rotation": found[3:]}


def pose_values(pose: Pose) -> list[str]:
    """Return x, y, z, roll, pitch and yaw, each with its name and unit."""
    positions = zip("xyz", pose.translation, strict=True)
    angles = zip(("roll", "pitch", "yaw"), rpy_deg(pose), strict=True)
    return [
        *(f"{name} {fixed(value, METRE_DECIMALS)} m" for name, value in positions),
        *(f"{name} {fixed(value, DEGREE_DECIMALS)}°" for name, value in angles),
    ]


def rotation_xyzw(pose: Pose) -> str:
    return "  ".join(fixed(part, 6) for part in quaternion.canonical(pose.rotation_xyzw)) + "  (xyzw)"


def offset(result: Result) -> str:
    seconds = fixed(result.time_offset_s, 4)
    return f"{seconds[0]} {seconds[1:]} s"


def clock_equation(result: Result) -> str:
    return f"t_hand = t_eye {offset(result)}"


def next_steps(result: Result) -> tuple[str, ...]:
    return result.advice if result.advice or not fits(result) else (SAVE_ADVICE,)
