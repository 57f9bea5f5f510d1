"""Which joint of a description a calibration corrects, and to what."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.result import Result, WeakDirection
from handeye_ros.formats.saved.exports import origin_attributes
from handeye_ros.formats.saved.urdf import Chain, Description, Joint, compose
from handeye_ros.geometry import Pose, quaternion

# Beyond these deviations, in metres and radians, a tape measure or a protractor does far better.
_OPEN_SIGMA = {"translation": 0.1, "rotation": np.radians(10)}


class Correction(NamedTuple):
    """`joint` is as it was, and `origin` its new one."""

    result: Result
    joint: Joint
    origin: Pose


def open_directions(result: Result, kind: str) -> list[WeakDirection]:
    """Return the directions along which the result is no measurement at all."""
    return [
        w
        for w in result.weak_directions
        if w.kind == kind and not w.from_prior and w.sigma > _OPEN_SIGMA[kind]
    ]


def correct(
    description: Description, results: Sequence[Result], joint_names: Sequence[str] = ()
) -> tuple[Description, list[Correction]]:
    """Change one joint for each result, so that every chain equals its result."""
    chains = [description.chain(*_frames(result)) for result in results]
    names = [{joint.name for joint, _ in chain} for chain in chains]
    for name in joint_names:
        if not any(name in on_chain for on_chain in names):
            listing = ", ".join(dict.fromkeys(joint.name for chain in chains for joint, _ in chain))
            raise InputError(f"The joint {name} is not between the result's frames. These are: {listing}.")
    corrections: list[Correction] = []
    settled: set[str] = set()
    for index in sorted(range(len(results)), key=lambda index: len(chains[index])):
        result, shared = results[index], set().union(*names[:index], *names[index + 1 :])
        chain = description.chain(*_frames(result))
        if not (free := [link for link in chain if link[0].name not in settled]):
            raise InputError(f"Every joint between {result.parent} and {result.child} places another sensor.")
        joint = _choose(description, free, joint_names, shared)
        origin = _origin(chain, joint, result)
        attributes = origin_attributes(origin)
        if result.point:
            del attributes["rpy"]
        corrections.append(Correction(result, joint, origin))
        description, settled = description.with_origin(joint, attributes), settled | names[index]
    if unused := set(joint_names) - {correction.joint.name for correction in corrections}:
        raise InputError(
            f"Only one joint is changed for each sensor, which leaves out {', '.join(sorted(unused))}."
        )
    return description, corrections


def _frames(result: Result) -> tuple[str, str]:
    """A point without an orientation is always taken as the child."""
    return (result.child, result.parent) if result.point == "parent" else (result.parent, result.child)


def _choose(description: Description, chain: Chain, named: Sequence[str], shared: set[str]) -> Joint:
    """Return the joint nearest the parent that moves the whole sensor, and as little else as can be.

    A joint on the way up would move the parent instead, and one above a moving joint a part of the robot.
    """
    moving = [joint for joint in description.joints if joint.type != "fixed"]
    structure = {above.name for joint in moving for above in description.above(joint.parent)}
    down, up = ([joint for joint, is_down in chain if is_down == way] for way in (True, False))
    return min(
        down + up[::-1], key=lambda j: (j.name not in named, j.name in shared, j in up, j.name in structure)
    )


def _origin(chain: Chain, joint: Joint, result: Result) -> Pose:
    """Return the origin of `joint` that makes the chain equal what the result measured."""
    assert result.transform is not None
    wanted = result.transform.inverse() if result.point == "parent" else result.transform
    for weak in open_directions(result, "translation"):
        axis = np.array(weak.axis)
        if result.point == "parent":
            axis = quaternion.rotate(wanted.rotation_xyzw, axis)
        along = axis @ (compose(chain).translation - wanted.translation)
        wanted = Pose(wanted.translation + along * axis, wanted.rotation_xyzw)
    if result.point:
        wanted = Pose(wanted.translation, compose(chain).rotation_xyzw)
    index = [other for other, _ in chain].index(joint)
    step = compose(chain[:index]).inverse() @ wanted @ compose(chain[index + 1 :]).inverse()
    return step if chain[index][1] else step.inverse()
