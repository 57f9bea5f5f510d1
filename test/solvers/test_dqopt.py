"""DQOpt finds the global minimum, whatever the motion, noise and units."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_support import KINDS, NOISES, Case, build, exact_tolerance, make_case, varied_cases

from benchmarks.motion_sets import observed, random_poses
from handeye_ros import Pose
from handeye_ros.geometry import quaternion
from handeye_ros.geometry.pose import from_tangent, scaled
from handeye_ros.solvers import newton
from handeye_ros.solvers.dqopt import dqopt, dqopt_batch
from handeye_ros.solvers.search import search


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("kind", KINDS)
def test_no_optimiser_lowers_the_cost(kind, noise):
    rng = np.random.default_rng(0)
    for case in varied_cases(kind, noise, 6):
        solution, signs = case.solve(), case.chosen_signs()
        rounding = case.rounding(solution.cost)
        assert abs(case.cost(solution.transform, signs) - solution.cost) <= rounding
        for start in (solution.transform, case.truth, scaled(random_poses(rng), case.length)):
            assert case.optimised_cost(start, signs) >= solution.cost - rounding


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_duality_gap_closes(kind, noise):
    for case in varied_cases(kind, noise, 10):
        solution = case.solve()
        reach = 1 + np.linalg.norm(solution.transform.translation) / case.length
        assert 0 <= solution.duality_gap <= 1e-13 * case.size() * reach**2


@pytest.mark.parametrize("kind", ["general", "small", "near_planar", "near_half_turns"])
def test_exact_data_gives_the_truth(kind):
    for case in varied_cases(kind, 0.0, 40):
        assert case.error(case.solve().transform) < exact_tolerance(kind, case)


def test_two_nearly_exact_motions_make_no_false_minimum():
    for seed in range(3300, 3400):  # M's smallest eigenvalue is within a few roundings of zero
        case = make_case(seed, "near_planar", 1e-7, count=2, alpha=50.0)
        assert case.solve().cost <= case.cost(case.truth, case.signs(case.truth))


def test_two_exact_motions_are_enough():
    for seed in range(50):
        case = make_case(seed, count=2)
        assert case.error(case.solve().transform) < 1e-9


@pytest.mark.parametrize("axis", [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, -1, 0], [1, 1, 1]])
@pytest.mark.parametrize("angle", [0.0, np.pi - 1e-9, np.pi])
def test_the_answer_may_be_no_turn_or_a_half_turn(axis, angle):
    rng = np.random.default_rng(0)
    truth = Pose([0.1, 0.2, 0.3], quaternion.from_rotvec(quaternion.normalise(np.array(axis, float)) * angle))
    case = Case(*observed(rng, random_poses(rng, 10), truth, 0, 0), truth)
    assert case.error(case.solve().transform) < 1e-12


def test_planar_motion_gives_all_but_the_height_which_is_zero():
    for seed in range(30):
        case = make_case(seed, "planar")
        up = quaternion.normalise(case.a.rotation_xyzw[0, :3])
        flat = Pose(case.truth.translation - up * (up @ case.truth.translation), case.truth.rotation_xyzw)
        assert case.error(case.solve().transform, flat) < 1e-9


def test_pure_translation_gives_the_rotation_and_no_offset():
    for seed in range(10):
        case = make_case(seed, "translation")
        assert case.error(case.solve().transform, Pose(np.zeros(3), case.truth.rotation_xyzw)) < 1e-9


@pytest.mark.parametrize(("kind", "count"), [("one_axis", 20), ("general", 1)])
def test_motion_about_one_line_gets_one_of_its_exact_fits(kind, count):
    for seed in range(20):
        case = make_case(seed, kind, count=count)
        x = case.solve().transform
        assert_allclose((case.a @ x).as_matrix(), (x @ case.b).as_matrix(), atol=1e-9)


def test_standing_still_gives_the_identity():
    still = from_tangent(np.zeros((5, 6)))
    solution = Case(still, still, Pose.identity()).solve()
    assert_allclose(solution.transform.as_matrix(), np.eye(4))
    assert solution.cost == 0


@pytest.mark.parametrize(
    ("kind", "noise"), list(product(["general", "near_planar", "near_half_turns"], [0, 0.01]))
)
def test_order_signs_and_units_do_not_matter(kind, noise):
    rng = np.random.default_rng(0)
    for seed in range(10):
        case = make_case(seed, kind, noise, weights=True, prior=seed % 2)
        expected, order = case.solve(), rng.permutation(20)
        a, b = (Pose(p.translation, p.rotation_xyzw * rng.choice([-1, 1], (20, 1))) for p in (case.a, case.b))
        for changed, unit in (
            (replace(case, a=case.a[order], b=case.b[order], weights=case.weights[order]), 1.0),
            (replace(case, a=a, b=b), 1.0),
            (case.in_units(1e3), 1e3),
            (case.in_units(1e-3), 1e-3),
        ):
            solution = changed.solve()
            assert case.error(scaled(solution.transform, 1 / unit), expected.transform) < 1e-9
            assert abs(solution.cost - expected.cost) <= case.rounding(expected.cost)


@pytest.mark.parametrize("noise", [0, 1e-5, 1e-2, 0.1])
def test_usual_problems_take_the_quick_route_and_agree_with_the_search(noise):
    for seed in range(30):
        problem = build(make_case(seed, noise=noise, count=50, prior=seed % 2))
        x, *_ = newton.solve_one(problem.matrix, problem.floor)
        other = search(problem.members(None))[0][0]
        assert_allclose(x * np.sign(x @ other), other, atol=1e-9)


@pytest.mark.parametrize(("tilt", "noise"), [(1e-3, 0), (1e-3, 1e-5), (1e-3, 1e-2), (1e-5, 1e-6), (0, 1e-4)])
def test_nearly_planar_motion_takes_the_quick_route_and_agrees_with_the_search(tilt, noise):
    rng = np.random.default_rng(0)
    for _ in range(10):
        truth, flat = random_poses(rng), from_tangent(rng.normal(0, [1, 1, tilt, tilt, tilt, 1], (100, 6)))
        problem = build(Case(*observed(rng, flat, truth, noise, noise), truth))
        assert newton.solve_one(problem.matrix, problem.floor) is not None
        batch = problem.members(None)
        other = search(batch)[0][0]
        for x in (dqopt(problem)[0], dqopt_batch(batch)[0][0]):
            assert_allclose(x * np.sign(x @ other), other, atol=1e-8)
