"""A stand-in for `cv2.calibrateHandEye`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from handeye_ros.errors import HandEyeError, InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.geometry import Array, Pose, Trajectory, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import scaled


def calibrateHandEye(
    R_gripper2base: Iterable[ArrayLike],
    t_gripper2base: Iterable[ArrayLike],
    R_target2cam: Iterable[ArrayLike],
    t_target2cam: Iterable[ArrayLike],
    R_cam2gripper: Any = None,
    t_cam2gripper: Any = None,
    method: int = 0,
) -> tuple[Array, Array]:
    """Return `R_cam2gripper` (3 x 3) and `t_cam2gripper` (3 x 1), as OpenCV's function does.

    Rotations are matrices or Rodrigues vectors. Lengths may be in any one unit. `method` is accepted
    and has no effect: the answer is `calibrate`'s. A `poor` or `failed` result raises `HandEyeError`,
    and a `partial` one is returned with a `RuntimeWarning`.
    """
    hand = _poses(R_gripper2base, t_gripper2base, "gripper2base")
    eye = _poses(R_target2cam, t_target2cam, "target2cam")
    if len(hand) != len(eye):
        raise InputError(f"There are {len(hand)} gripper2base poses, but {len(eye)} target2cam poses.")
    # The verdict's tolerance is in metres, and cameras see their targets from about one.
    distance = np.median(norm(eye.translation))
    metres = 0.001 if distance > 100 else 0.01 if distance > 10 else 1.0
    gripper, target = (Trajectory(None, scaled(poses, metres)) for poses in (hand, eye))
    result = calibrate(gripper, target, Options(setup="eye_in_hand", hand_frame="gripper"))
    verdict = " ".join([f"The calibration is {result.status}.", result.message, *result.advice])
    if result.transform is None or result.status == "poor":
        raise HandEyeError(verdict)
    if result.status == "partial":
        warnings.warn(verdict, RuntimeWarning, stacklevel=2)
    matrix = scaled(result.transform, 1 / metres).as_matrix()
    return _fill(R_cam2gripper, matrix[:3, :3]), _fill(t_cam2gripper, matrix[:3, 3:])


def _fill(output: Any, value: Array) -> Array:
    """Write into the caller's array where OpenCV would: when its shape and type fit."""
    if isinstance(output, np.ndarray) and output.shape == value.shape and output.dtype == value.dtype:
        output[...] = value
        return output
    return value.copy()


def _poses(rotations: Iterable[ArrayLike], translations: Iterable[ArrayLike], name: str) -> Pose:
    try:
        rs, ts = ([np.asarray(item, dtype=float) for item in items] for items in (rotations, translations))
    except (TypeError, ValueError):
        raise InputError(f"R_{name} and t_{name} must be sequences of arrays.") from None
    if len(rs) != len(ts) or not rs:
        raise InputError(f"R_{name} has {len(rs)} entries and t_{name} has {len(ts)}; each pose needs both.")
    matrices = np.tile(np.eye(4), (len(rs), 1, 1))
    for index, (r, t) in enumerate(zip(rs, ts, strict=True)):
        if t.size != 3 or (r.size != 3 and r.shape != (3, 3)):
            raise InputError(
                f"R_{name}[{index}] must be 3 x 3 or a Rodrigues vector, and t_{name}[{index}] three "
                f"numbers; got shapes {r.shape} and {t.shape}."
            )
        matrices[index, :3, :3] = (
            r if r.size == 9 else quaternion.as_matrix(quaternion.from_rotvec(r.ravel()))
        )
        matrices[index, :3, 3] = t.ravel()
    try:
        return Pose.from_matrix(matrices)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
