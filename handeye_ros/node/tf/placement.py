"""Where a calibration goes in the TF tree, so that no frame gets a second parent."""

from __future__ import annotations

from typing import NamedTuple

from handeye_ros.node.tf.tree import FrameTree


class Placement(NamedTuple):
    """Publish the pose of `frame`, which is fixed to the eye, as `child`. No `child`: publish nothing."""

    child: str
    frame: str
    note: str = ""
    is_warning: bool = False


def place(tree: FrameTree, parent: str, eye: str, chosen: str = "") -> Placement:
    """Place `parent_T_eye`. `chosen` is the user's own choice of child."""
    above_parent = tree.ancestry(parent)
    if chosen:
        return _as_chosen(tree, parent, eye, chosen)
    top = eye
    for frame in tree.ancestry(eye)[1:]:
        if not tree.links[top].static or frame in above_parent:
            break
        top = frame
    if top not in tree.links and top not in above_parent:
        return Placement(top, top, "" if top == eye else f"{eye} hangs from {top}, so TF gets {top}.")

    if top in above_parent:
        reason = f"{parent} is already attached to {top}"
    else:
        reason = f"{top} already has the parent {tree.links[top].parent}"
    copy = f"{top}_calibrated"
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
