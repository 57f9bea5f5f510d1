"""Where a calibration goes in the TF tree, so that no frame gets a second parent."""

from __future__ import annotations

import shlex
import shutil
from collections.abc import Collection
from typing import NamedTuple

from handeye_ros.node.tf.tree import FrameTree

COPY_SUFFIX = "_calibrated"


class Placement(NamedTuple):
    """Publish the pose of `frame`, which is fixed to the eye, as `child`. No `child`: publish nothing."""

    child: str
    frame: str
    note: str = ""
    is_warning: bool = False


def place(
    tree: FrameTree,
    parent: str,
    eye: str,
    chosen: str = "",
    taken: Collection[str] = (),
    *,
    point: bool = False,
) -> Placement:
    """Place `parent_T_eye`. `chosen` is the user's own choice of child; other eyes have those `taken`.

    An eye that is a `point` has no axes, so it says nothing about the frames that are fixed to it.
    """
    placement = _as_chosen(tree, parent, eye, chosen) if chosen else _place(tree, parent, eye, point)
    if point:
        placement = placement._replace(frame=eye)
    if not placement.child or placement.child not in taken:
        return placement
    reason, copy = f"another sensor already gives {placement.child}", eye + COPY_SUFFIX
    if chosen or copy in taken or copy in tree.frames():
        return Placement(
            "", eye, f"Nothing goes on TF for {eye}: {reason}. Name a frame in tf.child_frame.", True
        )
    return Placement(copy, eye, f"{eye} is fixed to {placement.frame}, but {reason}, so TF gets {copy}.")


def _place(tree: FrameTree, parent: str, eye: str, point: bool) -> Placement:
    above_parent = tree.ancestry(parent)
    top = eye
    for frame in tree.ancestry(eye)[1:]:
        if point or not tree.links[top].static or frame in above_parent:
            break
        top = frame
    if top not in tree.links and top not in above_parent:
        return Placement(top, top, "" if top == eye else f"{eye} hangs from {top}, so TF gets {top}.")

    if top in above_parent:
        reason = f"{parent} is already attached to {top}"
    else:
        reason = f"{top} already has the parent {tree.links[top].parent}"
    copy = top + COPY_SUFFIX
    if copy in above_parent or (copy in tree.links and tree.links[copy].parent != parent):
        note = f"Nothing goes on TF: {reason}, and {copy} is taken too. Name a frame in tf.child_frame."
        return Placement("", top, note, is_warning=True)
    return Placement(copy, top, f"{reason}, so TF gets {copy}. tf.child_frame overrides this.")


def _as_chosen(tree: FrameTree, parent: str, eye: str, chosen: str) -> Placement:
    if chosen == parent:
        return Placement("", eye, f"Nothing goes on TF: tf.child_frame is the parent, {parent}.", True)
    frame = chosen if tree.is_rigid(chosen, eye) else eye
    if chosen in tree.links:
        other = tree.links[chosen].parent
        note = f"tf.child_frame is {chosen}, which another node also publishes under {other}."
        return Placement(chosen, frame, f"{note} Each listener keeps whichever it hears last.", True)
    if chosen in tree.ancestry(parent):
        return Placement(
            chosen, frame, f"tf.child_frame is {chosen}, which makes a loop with {parent}.", True
        )
    return Placement(chosen, frame)


def urdf_advice(file: str) -> str:
    """Say how a copy of a frame becomes the frame itself. `file` holds the calibration once it is saved."""
    program = "handeye" if shutil.which("handeye") else "ros2 run handeye_ros handeye"
    command = f"{program} export {shlex.quote(file or 'SAVED_FILE')} --urdf robot.urdf -o new.urdf"
    return f"To correct the robot's description, save the result and run: {command}"
