"""The entry points: forms of input, refusals and batches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from solver_support import KINDS, make_case

from benchmarks.motion_sets import PAPER_RIG, observed, random_poses
from handeye_ros import Pose, Prior, solve_ax_xb, solve_ax_xb_batch
from handeye_ros.errors import InputError

CASE = make_case(0, noise=0.01)
A, B = CASE.a.as_matrix(), CASE.b.as_matrix()


def changed(matrices, index, value):
    matrices = matrices.copy()
    matrices[index] = value
    return matrices


@pytest.mark.parametrize(
    ("a", "tolerance"),
    [
        (A, 1e-12),
        (A.tolist(), 1e-12),
        (np.asfortranarray(A), 1e-12),
        (Pose(CASE.a.translation, 3 * CASE.a.rotation_xyzw), 1e-12),
        (A.astype(np.float32), 1e-6),
        (A.round(3), 1e-3),
    ],
)
def test_every_form_of_input_gives_the_same_answer(a, tolerance):
    assert CASE.error(solve_ax_xb(a, B).transform, CASE.solve().transform) < tolerance


def test_inputs_are_left_as_they_were():
    case, a = make_case(0, noise=0.01), A.copy()
    solve_ax_xb(a, case.b)
    assert_array_equal(a, A)
    assert_array_equal(case.b.as_matrix(), B)


def test_many_motions_are_all_used_and_all_checked():
    case = make_case(0, noise=0.01, count=5000)
    a, b = case.a.as_matrix(), case.b.as_matrix()
    for solution in (case.solve(), solve_ax_xb(a, b)):
        assert solution.cost == pytest.approx(
            case.cost(solution.transform, case.signs(case.truth)), rel=1e-11
        )
    with pytest.raises(InputError, match="b: Matrix 4999 is not a rigid"):
        solve_ax_xb(a, changed(b, (4999, 3, 0), 0.01))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "tsai"}, "Unknown method 'tsai'.*dqopt"),
        ({"a": A[:5]}, "must pair up"),
        ({"a": A[:0], "b": B[:0]}, "no motions"),
        ({"a": A[0], "b": B[0]}, "N motions"),
        ({"a": A[:, :3]}, "a: .*shape"),
        ({"a": "poses"}, "a: Poses must be one Pose or"),
        ({"a": changed(A, (3, 0, 3), np.nan)}, "a: .*NaN"),
        ({"b": changed(B, (3, 0, 0), np.inf)}, "b: .*infinity"),
        ({"a": changed(A, (3, 0, 3), 1e200)}, "a holds .* beyond"),
        ({"a": changed(A, (3, 0, 0), 1e200)}, "a: Matrix 3 is not a rigid"),
        ({"a": changed(A, 2, np.diag([1, 1, -1, 1]))}, "a: Matrix 2 is not a rigid"),
        ({"a": changed(A, 2, np.diag([1.01, 1, 1, 1]))}, "a: Matrix 2 is not a rigid"),
        ({"a": changed(A, 2, 0)}, "a: Matrix 2 is not a rigid"),
        ({"a": changed(A, (2, 3, 3), 2)}, "a: Matrix 2 is not a rigid"),
        ({"a": A.swapaxes(1, 2)}, "a: Matrix 0 is not a rigid"),
        ({"b": Pose(CASE.b.translation, changed(CASE.b.rotation_xyzw, 1, 0))}, "b holds a zero quaternion"),
        ({"b": Pose(changed(CASE.b.translation, 1, np.nan), CASE.b.rotation_xyzw)}, "b holds NaN"),
        ({"b": Pose(changed(CASE.b.translation, 1, 1e200), CASE.b.rotation_xyzw)}, "b holds .* beyond"),
        ({"alpha": 0}, "alpha"),
        ({"alpha": np.nan}, "alpha"),
        ({"alpha": "1"}, "alpha"),
        ({"weights": np.ones(3)}, "each of the 20 motions"),
        ({"weights": np.ones((2, 20))}, "shape"),
        ({"weights": -np.ones(20)}, "weights must be"),
        ({"weights": np.zeros(20)}, "Every weight is zero"),
        ({"weights": np.full(20, 1e-200)}, "scale them up"),
        ({"prior": np.eye(4)}, "must be a Prior"),
        ({"order": 3}, "dq2ndord only"),
        ({"method": "dq2ndord", "order": 1}, "from 2 up"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve_ax_xb(**{"a": A, "b": B, **arguments})


def assert_member_matches(batch, index, single):
    assert_allclose(batch.transform[index].as_matrix(), single.transform.as_matrix(), atol=1e-8)
    assert batch.cost[index] == pytest.approx(single.cost, rel=1e-9, abs=1e-20)
    assert 0 <= batch.duality_gap[index] < 1e-9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("prior", [None, Prior(PAPER_RIG, 0.1, 0.2)])
def test_a_batch_of_all_kinds_matches_a_loop(prior):
    cases = [make_case(1, kind, noise) for kind in KINDS for noise in (0, 0.01, 0.5)]
    a, b = np.array([(case.a.as_matrix(), case.b.as_matrix()) for case in cases]).swapaxes(0, 1)
    weights = np.random.default_rng(0).random((len(cases), 20))
    batch = solve_ax_xb_batch(a, b, alpha=2.0, weights=weights, prior=prior)
    for i in range(len(cases)):
        assert_member_matches(batch, i, solve_ax_xb(a[i], b[i], alpha=2.0, weights=weights[i], prior=prior))


def test_a_long_batch_keeps_its_order():
    rng = np.random.default_rng(0)
    truths = random_poses(rng, 700, 1)
    batch = solve_ax_xb_batch(*observed(rng, random_poses(rng, 700, 100), truths, 0, 0))
    assert_allclose(batch.transform.as_matrix(), truths[:, 0].as_matrix(), atol=1e-10)


@pytest.mark.filterwarnings("error")
def test_rows_of_weights_resample_shared_motions():
    weights = np.random.default_rng(0).poisson(0.7, (30, 20))
    weights[-1] = 0
    batch = solve_ax_xb_batch(A, B, weights=weights)
    for i, row in enumerate(weights[:-1]):
        assert_member_matches(batch, i, solve_ax_xb(A, B, weights=row))
    assert_allclose(batch.transform[-1].as_matrix(), np.eye(4))


@pytest.mark.parametrize(
    ("a", "weights"), [(A, None), (A, np.ones(20)), (A[0], None), (np.stack([A, A]), np.ones((3, 20)))]
)
def test_a_batch_of_the_wrong_shape_is_refused(a, weights):
    with pytest.raises(InputError, match="A batch needs"):
        solve_ax_xb_batch(a, a, weights=weights)
