"""A stand-in for `cv2.calibrateHandEye`."""

from __future__ import annotations

import logging
import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from handeye_ros.errors import HandEyeError, InputError
from handeye_ros.estimation.diagnosis import remedies
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.geometry import Array, Pose, Trajectory, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.notation import Notation
from handeye_ros.geometry.pose import scaled

log = logging.getLogger(__name__)

_INVERSES = (
    "For a fixed camera, pass the inverse of each gripper pose, and the result is the camera in the base. "
    "Otherwise check that the poses are gripper2base and target2cam, and not their inverses."
)
_SIZE = "Check the board's size as given to solvePnP, and that t_gripper2base and t_target2cam share a unit."
# The caller has no flags and no setups, so the advice is reworded: whole remedies first, then patterns.
_REMEDIES = {
    **dict.fromkeys(remedies.SETUPS.values(), _INVERSES),
    remedies.INVERTED_EYE: "R_target2cam and t_target2cam look like cam2target. Invert them.",
    remedies.MIRROR: "Reverse one axis of the left-handed poses, in both R and t.",
    remedies.SCALE: _SIZE,
    remedies.SIZE: _SIZE,
    remedies.SWAP: "Pass R_gripper2base and t_gripper2base first, then R_target2cam and t_target2cam.",
    remedies.MILLIMETRES: "Check the unit of t_gripper2base and t_target2cam.",
    remedies.INSIST: "If the input is right, call handeye_ros.calibrate with check_plausibility off.",
}
_PATTERNS = {
    r", or for a file pass [^.]*| \(--[^)]*\)|, or give a prior for [^.]*": "",
    r"the setup (eye_to_hand|rig)": "the gripper poses inverted, as for a fixed camera",
    r"hand's (positions|lengths)": "values of t_gripper2base",
    r"eye's (positions|lengths)": "values of t_target2cam",
    r"hand's angles": "values of R_gripper2base",
    r"eye's angles": "values of R_target2cam",
    r"hand's quaternions": "quaternions behind R_gripper2base",
    r"eye's quaternions": "quaternions behind R_target2cam",
    r"(the hand's|[Tt]he hand stream)": "gripper2base",
    r"(the eye's|[Tt]he eye stream)": "target2cam",
}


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
    and a `partial` one is returned with a `RuntimeWarning`. Advice on a `good` one is logged.
    """
    hand = _poses(R_gripper2base, t_gripper2base, "gripper2base")
    eye = _poses(R_target2cam, t_target2cam, "target2cam")
    if len(hand) != len(eye):
        raise InputError(f"There are {len(hand)} gripper2base poses, but {len(eye)} target2cam poses.")
    # The verdict's tolerance is in metres, and cameras see their targets from about one.
    distance = np.median(norm(eye.poses.translation))
    metres = 0.001 if distance > 100 else 0.01 if distance > 10 else 1.0
    gripper, target = (replace(stream, poses=scaled(stream.poses, metres)) for stream in (hand, eye))
    result = calibrate(gripper, target, Options(setup="eye_in_hand", hand_frame="gripper"))
    verdict = _reworded(" ".join([f"The calibration is {result.status}.", result.message, *result.advice]))
    if result.transform is None or result.status == "poor":
        raise HandEyeError(verdict)
    if result.status == "partial":
        warnings.warn(verdict, RuntimeWarning, stacklevel=2)
    elif result.advice:
        log.warning(verdict)
    matrix = scaled(result.transform, 1 / metres).as_matrix()
    return _fill(R_cam2gripper, matrix[:3, :3]), _fill(t_cam2gripper, matrix[:3, 3:])


def _reworded(text: str) -> str:
    for remedy, own in _REMEDIES.items():
        text = text.replace(remedy, own)
    for pattern, own in _PATTERNS.items():
        text = re.sub(pattern, own, text)
    return text


def _fill(output: Any, value: Array) -> Array:
    """Write into the caller's array where OpenCV would: when its shape and type fit."""
    if isinstance(output, np.ndarray) and output.shape == value.shape and output.dtype == value.dtype:
        output[...] = value
        return output
    return value.copy()


def _poses(rotations: Iterable[ArrayLike], translations: Iterable[ArrayLike], name: str) -> Trajectory:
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
        poses = Pose.from_matrix(matrices)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    # Three numbers may be Euler angles or degrees by mistake, so they are kept for the diagnosis.
    vectors = Notation("rotvec", np.array([r.ravel() for r in rs])) if all(r.size == 3 for r in rs) else None
    return Trajectory(None, poses, notation=vectors)
