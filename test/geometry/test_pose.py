import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from handeye_ros import HandEyeError, Pose, Trajectory
from handeye_ros.geometry import quaternion
from handeye_ros.geometry.arrays import skew
from handeye_ros.geometry.pose import adjoint, as_tangent, difference, displace, from_tangent, screw
from handeye_ros.geometry.trajectory import interpolate


def poses(angle, seed=0):
    rows = np.random.default_rng(seed).normal(size=(20, 6))
    rows[:, 3:] *= angle / np.linalg.norm(rows[:, 3:], axis=1, keepdims=True)
    return from_tangent(rows)


@pytest.mark.parametrize("angle", [0, 1e-9, 1.0, np.pi - 1e-9, np.pi])
def test_operations_match_matrices_at_every_angle(angle):
    a, b = poses(angle), poses(2.0, seed=1)
    assert np.allclose(a.as_matrix()[:, :3, :3], Rotation.from_quat(a.rotation_xyzw).as_matrix())
    assert np.allclose((a @ b).as_matrix(), a.as_matrix() @ b.as_matrix())
    assert np.allclose(a.inverse().as_matrix(), np.linalg.inv(a.as_matrix()))
    for again in (
        Pose.from_matrix(a.as_matrix()),
        from_tangent(as_tangent(a)),
        displace(b, difference(a, b)),
    ):
        assert np.abs(again.as_matrix() - a.as_matrix()).max() < 1e-12


@pytest.mark.parametrize("pitch_deg", [0, 40, 90, -90, 89.9999999])
def test_roll_pitch_yaw_are_about_fixed_axes_also_at_the_singularity(pitch_deg):
    rpy = np.radians([25, pitch_deg, -140])
    rotation = quaternion.from_rpy(rpy)
    for angles in (rpy, quaternion.as_rpy(rotation)):
        assert np.allclose(quaternion.as_matrix(rotation), Rotation.from_euler("xyz", angles).as_matrix())


def test_the_adjoint_carries_small_motions_between_frames():
    pose, twist = poses(2.0)[0], 1e-7 * np.arange(1.0, 7.0)
    assert np.allclose(
        as_tangent(pose @ from_tangent(twist) @ pose.inverse()), adjoint(pose) @ twist, atol=1e-11
    )


def test_a_screw_follows_the_exponential():
    step, twist = np.array([1.0, -2, 0.5, 0.3, 2, -1]), np.zeros((4, 4))
    twist[:3, :3], twist[:3, 3] = skew(step[3:]), step[:3]
    assert np.allclose(screw(Pose.identity(), step).as_matrix(), expm(twist))


def test_interpolation_takes_the_short_arc_whatever_the_signs():
    ends = from_tangent(np.array([[0, 0, 0, 0, 0, 3.0], [2, 0, 0, 0, 0, -3.0]]))
    middle = interpolate(np.array([0.0, 2.0]), ends, np.array([1.0]))
    assert np.allclose(np.abs(as_tangent(middle)), [1, 0, 0, 0, 0, np.pi])


@pytest.mark.parametrize(
    "matrix", [np.diag([2.0, 2, 2, 1]), np.diag([1.0, 1, -1, 1]), np.eye(4) * np.nan, np.eye(3)]
)
def test_a_matrix_that_is_no_pose_is_refused(matrix):
    with pytest.raises(HandEyeError):
        Pose.from_matrix(matrix)


def test_a_trajectory_needs_one_stamp_per_pose():
    with pytest.raises(HandEyeError, match="20 poses need as many stamps"):
        Trajectory(np.arange(3.0), poses(1.0))


@pytest.mark.parametrize("dtype", ["datetime64[ns]", "timedelta64[ns]"])
def test_numpy_dates_and_durations_become_seconds(dtype):
    stamps = (np.arange(20) * 250_000_000).astype(dtype)
    assert np.array_equal(Trajectory(stamps, poses(1.0)).stamps, np.arange(20) / 4)


@pytest.mark.parametrize(
    ("stamps", "matrices", "cause"),
    [(["noon"], [np.eye(4)], "seconds"), (None, [np.eye(4), np.eye(3)], "4 x 4")],
)
def test_a_trajectory_names_what_is_no_array(stamps, matrices, cause):
    with pytest.raises(HandEyeError, match=cause):
        Trajectory(stamps, matrices)
