"""Stationary poses as people take them with an arm, and as pendants write them down."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from handeye_ros import Options, Pose, Trajectory, calibrate
from handeye_ros.geometry.notation import RADIANS_PER_UNIT, Notation, from_angles
from handeye_ros.geometry.pose import displace, from_tangent
from handeye_ros.simulation import Recording

OPEN = frozenset({"convention", "angle_unit", "length_unit"})
ORBIT = {"aim_m": 0.0, "depth_m": 0.0}  # every pose aims at the target's centre from one distance


def aimed(seed=0, count=14, setup="eye_in_hand", aim_m=0.04, depth_m=0.06, roll=0.5, tilt=0.3, noise=1.0):
    """Return poses from which the target stays in view, half a metre away. Angles are in radians."""
    rng = np.random.default_rng(seed)

    def scattered(mean, deviations, *shape):
        return from_tangent(np.array(mean) + rng.normal(size=(*shape, 6)) * deviations)

    camera_T_target = scattered([0, 0, 0.5, 0, 0, 0], [aim_m, aim_m, depth_m, tilt, tilt, 0], count)
    camera_T_target = camera_T_target @ scattered([0] * 6, [0, 0, 0, 0, 0, roll], count)
    mount = scattered([0.04, -0.03, 0.07, 0, 0, 0], [0.02, 0.02, 0.02, 0.1, 0.1, 1.5])
    height = 0.05 if setup == "eye_in_hand" else 0.9
    fixed = scattered([0.6, 0.1, height, np.pi, 0, 0], [0.05, 0.1, 0.02, 0.1, 0.5, 0.1])
    hand = (
        fixed @ (camera_T_target.inverse() if setup == "eye_in_hand" else camera_T_target) @ mount.inverse()
    )
    hand, eye = (
        Trajectory(None, displace(poses, noise * rng.normal(size=(count, 6)) * deviations))
        for poses, deviations in (
            (hand, [1e-4, 1e-4, 1e-4, 2e-4, 2e-4, 2e-4]),
            (camera_T_target, [3e-4, 3e-4, 1e-3, 3e-3, 3e-3, 1e-3]),
        )
    )
    return Recording(hand, eye, *((mount, fixed) if setup == "eye_in_hand" else (fixed, mount)))


def changed(stream, change):
    return replace(stream, poses=change(stream.poses))


def w_first(poses):
    return Pose(poses.translation, np.roll(poses.rotation_xyzw, 1, axis=1))


def written(stream, convention, unit="deg", per_metre=1.0, assumed=OPEN, read_as=None):
    """Write the stream in one notation, and read it as metres in another: by default, a reader's guess."""
    rotations, positions = (
        Rotation.from_quat(stream.poses.rotation_xyzw),
        stream.poses.translation * per_metre,
    )
    if convention in ("xyzw", "wxyz"):
        poses = Pose(positions, np.roll(rotations.as_quat(), convention == "wxyz", axis=1))
        return replace(stream, poses=poses, notation=Notation(assumed=assumed))
    kind, _, axes = convention.partition("-")
    radians = (
        rotations.as_euler(axes.upper() if kind == "moving" else axes) if axes else rotations.as_rotvec()
    )
    angles = radians / RADIANS_PER_UNIT[unit]
    guess, guessed_unit = read_as or (("rotvec", "rad") if unit == "rad" else ("fixed-xyz", "deg"))
    poses = Pose(positions, from_angles(angles * RADIANS_PER_UNIT[guessed_unit], guess))
    return replace(stream, poses=poses, notation=Notation(guess, angles, guessed_unit, assumed=assumed))


def run(hand, eye, setup="eye_in_hand", **options):
    return calibrate(hand, eye, Options(setup=setup, **options), plots=False)


def said(result):
    return " ".join([result.message, *result.advice])
