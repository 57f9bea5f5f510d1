"""The three setups, reduced to one equation: `hand @ transform = counterpart @ eye`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from handeye_ros.estimation.options import Options
from handeye_ros.geometry import Pose
from handeye_ros.vision.views import Views


def as_rig(hand: Pose, eye: Pose, setup: str) -> tuple[Pose, Pose]:
    """Invert whichever streams `setup` needs inverted. Applying it twice restores them."""
    return hand.inverse() if setup == "eye_to_hand" else hand, eye if setup == "rig" else eye.inverse()


class Named(Protocol):
    """A stream of any kind, as far as it names its frames."""

    @property
    def parent(self) -> str: ...

    @property
    def child(self) -> str: ...


@dataclass(frozen=True)
class Frames:
    """The user's names for the frames of the transform and its counterpart."""

    parent: str
    child: str
    counterpart: tuple[str, str]
    moving: str  # the frame that the user moves

    @classmethod
    def of(cls, hand: Named, eye: Named, options: Options) -> Frames:
        base, moving = hand.parent or "base", hand.child or "hand"
        if isinstance(eye, Views):
            sensor, reference = eye.child or "camera", eye.parent or "board"
        elif options.setup == "rig":
            sensor, reference = eye.child or "eye", eye.parent or "world"
        else:
            sensor, reference = eye.parent or "camera", eye.child or "target"
        child = options.eye_frame or sensor
        if options.setup == "eye_to_hand":
            return cls(options.hand_frame or base, child, (moving, reference), moving)
        moving = options.hand_frame or moving
        return cls(moving, child, (base, reference), moving)
