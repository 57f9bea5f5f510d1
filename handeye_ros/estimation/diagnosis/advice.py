"""Puts weak directions into words: what is unknown, and which motion would settle it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from handeye_ros.estimation.refinement.fit import IGNORANCE
from handeye_ros.estimation.result import WeakDirection
from handeye_ros.estimation.setups import Frames
from handeye_ros.estimation.uncertainty.covariance import KINDS
from handeye_ros.geometry import Array

UNDETERMINED = 0.3 * IGNORANCE[[0, 3]]  # deviations, in metres and radians, that data has hardly lowered
_ALIGNED = np.cos(np.radians(15))


def _letter(axis: Sequence[float]) -> str | None:
    return "xyz"[np.abs(axis).argmax()] if np.abs(axis).max() > _ALIGNED else None


def axis_name(axis: Sequence[float]) -> str:
    """Name a unit axis, of either sign, by its letter where it lies near one."""
    signed = np.round(np.multiply(axis, np.sign(max(axis, key=abs))), 2) + 0.0
    return _letter(axis) or "({:.2f}, {:.2f}, {:.2f})".format(*signed)


def _across(axis: Sequence[float], frames: Frames) -> str:
    """Name the axes at right angles to `axis`."""
    letter, owner = _letter(axis), "" if frames.parent == frames.moving else f" of {frames.parent}"
    if letter:
        return " or ".join("xyz".replace(letter, "")) + owner
    return f"an axis at right angles to {axis_name(axis)}{owner}"


def amount(kind: str, value: float) -> str:
    if kind == "rotation":
        return f"{round(np.degrees(value), 3):.3g}°"
    return f"{value:.3g} m" if value >= 0.9995 else f"{round(1e3 * value, 3):.3g} mm"


def amounts(size: Array) -> str:
    """Put a distance and an angle into words."""
    return " and ".join(amount(kind, value) for kind, value in zip(KINDS, size, strict=True))


def _of_kind(weak: Sequence[WeakDirection], kind: str) -> list[WeakDirection]:
    return [direction for direction in weak if direction.kind == kind]


def describe(weak: Sequence[WeakDirection], frames: Frames) -> str:
    """Say what the motion leaves open."""
    clauses = []
    for kind, part in KINDS.items():
        if not (found := _of_kind(weak, kind)):
            continue
        where = " and ".join(axis_name(direction.axis) for direction in found)
        what = kind if len(found) == 3 else f"{kind} {'about' if part.start else 'along'} {where}"
        if found[-1].sigma > UNDETERMINED[part.start // 3]:
            clauses.append(f"{what} is not determined")
        else:
            clauses.append(f"{what} is uncertain by up to {amount(kind, found[0].sigma)}")
    filled = sum(direction.from_prior for direction in weak)
    prior = (
        "" if not filled else " The prior fills the gap." if filled == len(weak) else " The prior fills part."
    )
    return f"The streams fit, but from this motion, in {frames.parent}, {' and '.join(clauses)}.{prior}"


def missing_motion(weak: Sequence[WeakDirection], frames: Frames) -> list[str]:
    """A lever arm shows only in turns across it; an angle shows in any motion across its axis."""
    shifts, turns = (_of_kind([d for d in weak if not d.from_prior], kind) for kind in KINDS)
    advice = []
    if len(shifts) == 1 or (shifts and shifts[0].sigma > 1.5 * shifts[1].sigma):
        axis = shifts[0].axis
        advice.append(
            f"Tilt {frames.moving} about {_across(axis, frames)}, or give a prior for "
            f"{_letter(axis) or 'the translation'}."
        )
    if len(shifts) > 1:
        advice.append(f"Turn {frames.moving} further and more often, by 30° or more about at least two axes.")
    if len(turns) == 1:
        advice.append(f"Move {frames.moving} along or about {_across(turns[0].axis, frames)}.")
    elif turns:
        advice.append(f"Move {frames.moving} further, along and about all three axes.")
    return advice
