"""The poses in any message: a single one, or a detector's or tracker's array of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from handeye_ros.formats.sources import Sample, frame_name, pose_values, read_header

_LISTS = ("poses", "markers", "boards", "detections", "rigidbodies", "rigid_bodies", "transforms", "tags")
_IDS = ("id", "marker_id", "fiducial_id", "tag_id", "board_name", "rigid_body_name", "name", "child_frame_id")
_ID_LISTS = ("marker_ids", "ids", "names")  # beside a list of bare poses


def find_pose(holder: Any, stamp: float = 0.0, parent: str = "", child: str = "") -> Sample | None:
    """Follow the fields `pose` and `transform` down to a pose. The innermost header that is filled counts."""
    child = frame_name(getattr(holder, "child_frame_id", "")) or child
    if hasattr(holder, "header"):
        own_stamp, own_parent = read_header(holder)
        stamp, parent = own_stamp or stamp, own_parent or parent
    for name in ("pose", "transform"):
        if hasattr(holder, name):
            return find_pose(getattr(holder, name), stamp, parent, child)
    try:
        return Sample(stamp, parent, child, pose_values(holder))
    except AttributeError:
        return None


def is_array(message: Any) -> bool:
    return any(isinstance(getattr(message, name, None), list) for name in _LISTS)


def members(message: Any) -> Iterator[tuple[str, Any]]:
    """Yield each member of an array with its id or name. That is empty if it has neither."""
    ids = next((getattr(message, name) for name in _ID_LISTS if hasattr(message, name)), None)
    for name in _LISTS:
        if isinstance(items := getattr(message, name, None), list):
            for index, item in enumerate(items):
                if ids is None:
                    yield _id_of(item), item
                elif len(ids) == len(items):
                    yield str(ids[index]), item


def _id_of(member: Any) -> str:
    value = next((getattr(member, name) for name in _IDS if hasattr(member, name)), "")
    # A bundle of AprilTags has a list of ids.
    return value if isinstance(value, str) else "+".join(map(str, np.ravel(value)))
