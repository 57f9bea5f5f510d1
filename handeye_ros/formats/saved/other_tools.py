"""The files of easy_handeye2 and MoveIt Calibration."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.result import Result
from handeye_ros.formats.text import is_document, read_document, read_head
from handeye_ros.geometry import Pose, Trajectory, quaternion, validity
from handeye_ros.geometry.pose import concatenate

_SETUPS = {"eye_in_hand": "eye_in_hand", "eye_on_base": "eye_to_hand"}
_FRAMES = ("robot_base_frame", "robot_effector_frame", "tracking_base_frame", "tracking_marker_frame")


def is_samples(path: Path) -> bool:
    """Whether a file starts with the keys that one of the two tools writes."""
    if not path.is_file() or path.suffix in (".npy", ".npz", ".mat") or not is_document(path):
        return False
    keys = set(re.findall(r"(\w+)[\"']? *:", read_head(path)))
    return "effector_wrt_world" in keys or {"samples", "robot", "tracking"} <= keys


def read_samples(
    path: Path, setup: str | None, fallback: str | None = None
) -> tuple[Trajectory, Trajectory, str]:
    """Return `base_T_hand`, `camera_T_target` and the setup, which the file rarely records."""
    document: Any = read_document(path) if is_document(path) else None
    easy = isinstance(document, dict) and isinstance(document.get("samples"), list)
    if not easy and not isinstance(document, list):
        raise InputError(
            f"{path} is no bag, saved session, or samples file of easy_handeye2 or MoveIt. "
            "For pose files, give two: the hand's, then the eye's. "
            "For one table that holds both, pick them with --hand and --eye."
        )
    parameters = _parameters(document)
    recorded = _SETUPS.get(parameters.get("calibration_type", ""))
    setup = _settle_setup(path, setup or recorded or fallback, recorded)
    keys = ("robot", "tracking") if easy else ("effector_wrt_world", "object_wrt_sensor")
    samples = document["samples"] if easy else document
    if not samples:
        raise InputError(f"{path} holds no samples.")
    hand, eye = (
        concatenate([_pose(sample, key, f"{path}, sample {n}") for n, sample in enumerate(samples, 1)])
        for key in keys
    )
    if easy and setup == "eye_to_hand":  # easy_handeye2 then stores hand_T_base
        hand = hand.inverse()
    frames = [parameters.get(name, "") for name in _FRAMES]
    return Trajectory(None, hand, *frames[:2]), Trajectory(None, eye, *frames[2:]), setup


def _parameters(document: Any) -> dict[str, str]:
    entries = document.get("parameters") if isinstance(document, dict) else None
    if not isinstance(entries, dict):
        return {}
    return {key: value for key, value in entries.items() if isinstance(value, str)}


def _settle_setup(path: Path, setup: str | None, recorded: str | None) -> str:
    if recorded and setup != recorded:
        raise InputError(f"{path} was recorded as {recorded}, not {setup}.")
    if setup is None or setup == "rig":
        raise InputError(
            f"{path} does not say where the camera is. Give --setup eye_in_hand if it is on the hand, "
            "or --setup eye_to_hand if it is fixed (easy_handeye2's eye_on_base)."
        )
    return setup


def _pose(entry: Any, key: str, where: str) -> Pose:
    """Read a `geometry_msgs/Transform`, or the 16 numbers of a row-major matrix."""
    try:
        value = entry[key]
        if isinstance(value, list):
            return Pose.from_matrix(np.reshape(list(map(float, value)), (4, 4)))
        translation = [float(value["translation"][axis]) for axis in "xyz"]
        rotation = [float(value["rotation"][axis]) for axis in "xyzw"]
    except KeyError as error:
        raise InputError(f"{where}: {error} is missing.") from None
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{where}: {key} is not a rigid transform.") from None
    if validity.fault([*translation, *rotation]):
        raise InputError(f"{where}: {key} needs finite numbers and a quaternion that is not zero.")
    return validity.normalised(Pose(translation, rotation))


def as_easy_handeye2(result: Result, name: str) -> str:
    """Return a `.calib` file. easy_handeye2 publishes `tracking_base_frame` as the child."""
    import yaml

    assert result.transform is not None
    fixed_camera = result.setup == "eye_to_hand"
    # A result without a counterpart does not name the other two frames, and publishing needs neither.
    other, marker = result.counterpart_frames if result.counterpart else ("", "")
    robot = (result.parent, other) if fixed_camera else (other, result.parent)
    rotation = quaternion.canonical(result.transform.rotation_xyzw)
    document = {
        "parameters": {
            "name": name,
            "calibration_type": "eye_on_base" if fixed_camera else "eye_in_hand",
            **dict(zip(_FRAMES, (*robot, result.child, marker), strict=True)),
            "freehand_robot_movement": True,
            "move_group_namespace": "/",
            "move_group": "manipulator",
        },
        "transform": {
            "translation": dict(zip("xyz", result.transform.translation.tolist(), strict=True)),
            "rotation": dict(zip("xyzw", rotation.tolist(), strict=True)),
        },
    }
    return yaml.safe_dump(document, sort_keys=False)
