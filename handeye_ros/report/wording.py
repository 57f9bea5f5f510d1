"""A result in words and rounded numbers, the same in the terminal and on the page."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.diagnosis.advice import UNDETERMINED, axis_name
from handeye_ros.estimation.result import Result, WeakDirection, fits
from handeye_ros.geometry import Pose, quaternion

_KINDS = ("translation", "rotation")


@dataclass(frozen=True)
class Cell:
    """One axis of the transform. `weak` says that a weak direction lies mostly along it."""

    value: str
    deviation: str
    weak: bool


def _fixed(value: float, decimals: int) -> str:
    return f"{round(float(value), decimals) + 0.0:+.{decimals}f}"  # adding zero drops the sign of -0.0


def _rough(value: float) -> str:
    if value < 1e-3:
        return "<0.001"
    return f"{value:.2g}" if value < 10 else f"{value:.0f}" if value < 1e6 else f"{value:.1e}"


def length(metres: float) -> str:
    return f"{_rough(1e3 * metres)} mm" if metres < 0.9995 else f"{_rough(metres)} m"


def angle(radians: float) -> str:
    return f"{_rough(np.degrees(radians))}°"


def _deviation(kind: str, sigma: float) -> str:
    if sigma >= UNDETERMINED[_KINDS.index(kind)]:
        return "not determined"
    return f"± {length(sigma) if kind == 'translation' else angle(sigma)}"


def heading(result: Result) -> str:
    pose = f"of {result.child} in {result.parent}"
    return f"Best fit, not to be used: pose {pose}" if result.status == "poor" else f"Pose {pose}"


def cells(result: Result) -> dict[str, list[Cell]]:
    """Return the position and the rotation, axis by axis.

    Rotation deviations are about the parent's axes, which is not the same as in roll, pitch and yaw.
    """
    assert result.transform is not None
    rpy = np.degrees(quaternion.as_rpy(result.transform.rotation_xyzw))
    values = [f"{n} {_fixed(v, 4)} m" for n, v in zip("xyz", result.transform.translation, strict=True)]
    values += [f"{n} {_fixed(v, 3)}°" for n, v in zip(("roll", "pitch", "yaw"), rpy, strict=True)]
    found = []
    for index, value in enumerate(values):
        kind, axis = _KINDS[index // 3], index % 3
        deviation = ""
        if result.covariance is not None:
            deviation = _deviation(kind, np.sqrt(max(result.covariance[index, index], 0.0)))
            deviation += f" about {'xyz'[axis]}" if kind == "rotation" else ""
        share = sum(weak.axis[axis] ** 2 for weak in result.weak_directions if weak.kind == kind)
        found.append(Cell(value, deviation, share > 0.3))
    return {"Position": found[:3], "Rotation": found[3:]}


def rotation_xyzw(pose: Pose) -> str:
    return "  ".join(_fixed(part, 6) for part in quaternion.canonical(pose.rotation_xyzw)) + "  (xyzw)"


def clock_equation(result: Result) -> str:
    offset = _fixed(result.time_offset_s, 4)
    return f"t_hand = t_eye {offset[0]} {offset[1:]} s"


def _weak(weak: WeakDirection) -> str:
    where = f"{'along' if weak.kind == 'translation' else 'about'} {axis_name(weak.axis)}"
    return f"{where} {_deviation(weak.kind, weak.sigma)}" + (", set by the prior" if weak.from_prior else "")


def facts(result: Result) -> dict[str, str]:
    """Return what else is known, by label."""
    found = {}
    if result.time_offset_sigma_s is not None:
        found["Clocks"] = f"{clock_equation(result)}  ± {_rough(1e3 * result.time_offset_sigma_s)} ms"
    elif result.time_offset_s:
        found["Clocks"] = clock_equation(result)
    elif result.transform is not None:
        found["Clocks"] = "t_hand = t_eye  (not estimated)"
    if result.eye_scale_sigma is not None or result.eye_scale != 1:
        deviation = "" if result.eye_scale_sigma is None else f"  ± {result.eye_scale_sigma:.2g}"
        found["Scale"] = f"metres = {result.eye_scale:.5g} × eye units{deviation}"
    if result.residual_m is not None and result.residual_deg is not None:
        residuals = f"{length(result.residual_m)} and {angle(np.radians(result.residual_deg))}"
        found["Fit"] = f"{result.kept} pairs; motions miss by {residuals}"
    if reasons := [f"{why.replace('_', ' ')} {count}" for why, count in result.rejected.items() if count]:
        found["Left out"] = ", ".join(reasons)
    weak_by_kind = {kind: [_weak(w) for w in result.weak_directions if w.kind == kind] for kind in _KINDS}
    if lines := [f"{kind} {'; '.join(weak)}" for kind, weak in weak_by_kind.items() if weak]:
        found["Weak"] = "\n".join(lines)
    return found


def drifts(result: Result) -> bool:
    """Whether the fit let the two worlds drift or jump against each other."""
    return result.covariance is not None and result.counterpart is None


def next_steps(result: Result) -> tuple[str, ...]:
    if result.advice or not fits(result):
        return result.advice
    return ("Save the result with --output; handeye export turns it into a URDF joint or a launch file.",)
