"""Whole streams against the TF of bags: the frames that were asked for, and sources that are circular."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.formats.bags.bag import Bag
from handeye_ros.formats.layout import kind_of
from handeye_ros.formats.messages.frames import Conversion, circle, mounted_side
from handeye_ros.formats.sources import Source
from handeye_ros.formats.text import log
from handeye_ros.geometry import Pose


def in_frame(stream: Any, role: str, options: Options, bags: Iterable[Bag] = (), hand: Any = None) -> Any:
    """Convert the `hand` or `eye` stream to the frame that `options` asks for, through static TF.

    An eye that bears the frame of the `hand` stream is first fitted as it is, to see whose poses it holds.
    """

    def static_pose(a: str, b: str) -> Pose | None:
        return next(filter(None, (bag.tf.static_pose(a, b) for bag in bags)), None)

    kind = kind_of(stream)
    if conversion := Conversion.find(role, kind, (stream.parent, stream.child), options, static_pose):
        if hand is not None and conversion.sensor_T_frame and conversion.sensor == hand.child:
            as_sent = calibrate(hand, stream, options, plots=False)
            if conversion.applies_mount_twice(as_sent, options, converted=False):
                conversion = conversion.renaming()
        log.warning(conversion.note)
        return conversion.stream(stream)
    side = mounted_side(role, kind, options.setup)
    return replace(stream, **{side: getattr(stream, side) or getattr(options, f"{role}_frame")})


def refuse_circle(bag: Bag, hand: Source, eye: Source, setup: str) -> None:
    """Raise an error if the eye is the hand's own chain in TF."""
    if not (hand.is_tf or eye.is_tf) or {bag.kind(hand), bag.kind(eye)} != {"poses"}:
        return
    # Names alone cannot tell for a hand that names no child, nor for an eye's topic.
    hand_frames = bag.frames(hand) if all(bag.frames(hand)) else _repeated(bag, hand)
    eye_frames = bag.frames(eye) if eye.is_tf else _repeated(bag, eye)
    if words := circle(hand, hand_frames, Source("", *eye_frames), setup, bag.tf.moving_links):
        raise InputError(words if eye.is_tf else f"{eye} only repeats TF. {words}")


def _repeated(bag: Bag, topic: Source) -> tuple[str, str]:
    """Return the frames between which TF has the topic's very poses, or no names."""
    stream = bag.topic(topic).store(topic.id).trajectory(str(topic))
    child = bag.tf.frame_at(stream)
    return (stream.parent, child) if child else ("", "")
