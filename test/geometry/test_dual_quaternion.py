import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.motion_sets import random_poses
from handeye_ros.geometry import Pose, dual_quaternion


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_translation_is_half_of_the_dual_part():
    assert_allclose(dual_quaternion.from_pose(Pose([2, 4, 6], [0, 0, 0, 1])), [0, 0, 0, 1, 1, 2, 3, 0])


@pytest.mark.parametrize("shape", [(), (5,), (2, 3)])
def test_poses_come_back_from_either_sign(rng, shape):
    poses = random_poses(rng, *shape)
    for sign in (1, -1):
        back = dual_quaternion.as_pose(sign * dual_quaternion.from_pose(poses))
        assert_allclose(back.as_matrix(), poses.as_matrix(), atol=1e-14)
        assert (back.rotation_xyzw[..., 3] >= 0).all()


def test_a_half_turn_comes_back_in_another_unit():
    back = dual_quaternion.as_pose(dual_quaternion.from_pose(Pose([1, 2, 3], [0, 1, 0, 0])), 1000)
    assert_allclose(back.translation, [1000, 2000, 3000])
    assert_allclose(back.rotation_xyzw, [0, 1, 0, 0])


def test_products_compose_like_matrices(rng):
    a, b = random_poses(rng, 50), random_poses(rng, 50)
    x, y = dual_quaternion.from_pose(a), dual_quaternion.from_pose(b)
    for matrix, vector in ((dual_quaternion.left_matrix(x), y), (dual_quaternion.right_matrix(y), x)):
        product = dual_quaternion.as_pose(np.einsum("nij,nj->ni", matrix, vector))
        assert_allclose(product.as_matrix(), a.as_matrix() @ b.as_matrix(), atol=1e-14)


def test_the_translation_basis_completes_q_to_an_orthonormal_basis(rng):
    q = random_poses(rng).rotation_xyzw
    basis = np.column_stack([q, dual_quaternion.translation_basis(q)])
    assert_allclose(basis.T @ basis, np.eye(4), atol=1e-15)


def test_normalising_undoes_scaling_by_a_dual_number(rng):
    x = dual_quaternion.from_pose(random_poses(rng, 20))
    stretched = 3 * x
    stretched[:, 4:] += 0.7 * x[:, :4]
    assert_allclose(dual_quaternion.normalise(stretched), x, atol=1e-15)
