"""A reading of the input, and the poses that it gives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Pose, Trajectory
from handeye_ros.geometry.notation import (
    ANGLE_CONVENTIONS,
    METRES_PER_UNIT,
    RADIANS_PER_UNIT,
    Notation,
    from_angles,
    mirrored,
)

SIDES = ("hand", "eye")
QUATERNION_ORDERS = ("xyzw", "wxyz")


def notation_of(stream: Trajectory) -> Notation:
    return stream.notation or Notation()


def conventions(stream: Trajectory) -> list[Notation]:
    """Return each way to read the stream's orientations, the given one first."""
    given = notation_of(stream)
    if given.angles is not None:
        ways = list(product(ANGLE_CONVENTIONS, RADIANS_PER_UNIT))
    else:
        ways = [(order, given.angle_unit) for order in QUATERNION_ORDERS if given.convention != "matrix"]
    others = [way for way in ways if way != (given.convention, given.angle_unit)]
    return [given, *(replace(given, convention=name, angle_unit=unit) for name, unit in others)]


def reread(stream: Trajectory, notation: Notation) -> Trajectory:
    """Return the stream as it would have been read in another notation."""
    given = notation_of(stream)
    written = mirrored(stream.poses, given.mirror) if given.mirror else stream.poses
    rotation = written.rotation_xyzw
    if given.angles is not None:
        rotation = from_angles(given.angles * RADIANS_PER_UNIT[notation.angle_unit], notation.convention)
    elif notation.convention != given.convention:
        rotation = np.roll(rotation, -1 if notation.convention == "wxyz" else 1, axis=-1)
    factor = METRES_PER_UNIT[notation.length_unit] / METRES_PER_UNIT[given.length_unit]
    poses = Pose(written.translation * factor, rotation)
    return replace(
        stream, poses=mirrored(poses, notation.mirror) if notation.mirror else poses,
        notation=replace(notation, angles=given.angles),
    )  # fmt: skip


def changed_fields(given: Notation, other: Notation) -> list[str]:
    names = ("convention", "angle_unit", "length_unit")
    return [name for name in names if getattr(given, name) != getattr(other, name)]


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to understand both streams."""

    hand: Notation
    eye: Notation
    setup: str
    mirrored: bool  # one stream is left-handed
    rescaled: bool  # no unit explains the lengths
    guessed: bool  # only their size speaks for centimetres or inches
    cost: float  # how unlikely it is beforehand, in mistakes

    def changes(self, task: Task) -> list[tuple[str, str]]:
        """Return the side and the field of each notation that differs from the one given."""
        given = {side: notation_of(getattr(task, side)) for side in SIDES}
        return [(side, name) for side in SIDES for name in changed_fields(given[side], getattr(self, side))]

    def is_open(self, task: Task) -> bool:
        """Say whether it contradicts nothing that the files or their user have stated."""
        if self.setup != task.options.setup or self.mirrored or self.rescaled:
            return False
        return all(name in getattr(self, side).assumed for side, name in self.changes(task))

    def is_given(self, task: Task) -> bool:
        return self.is_open(task) and not self.changes(task)

    def applied(self, task: Task) -> Task:
        """Return the task as it would be under this reading. Any axis serves to undo a mirror."""
        hand = replace(self.hand, mirror="" if self.hand.mirror else "z") if self.mirrored else self.hand
        options = replace(
            task.options, setup=self.setup, estimate_scale=self.rescaled or task.options.estimate_scale
        )
        return Task(reread(task.hand, hand), reread(task.eye, self.eye), options, task.offset_hint_s)
