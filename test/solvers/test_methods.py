"""Every method either answers in keeping with the optimum, or says that it cannot."""

import numpy as np
import pytest
from scipy.optimize import minimize
from solver_support import KINDS, NOISES, exact_tolerance, make_case, varied_cases

from handeye_ros.errors import SolverError
from handeye_ros.geometry.pose import displace
from handeye_ros.solvers import METHODS

POLYNOMIAL = ("dqopt_resultant", "dqopt_sturm")
SLOW = (*POLYNOMIAL, "chvecopt", "quatvecopt")


def without_prior_for_daniilidis(case, method):
    if method == "daniilidis":
        case.prior = None
    return case


@pytest.mark.parametrize("method", METHODS)
def test_exact_data_gives_the_truth(method):
    for kind in ("general", "small", "near_planar", "near_half_turns"):
        for case in varied_cases(kind, 0.0, 2 if method in SLOW else 12):
            solution = without_prior_for_daniilidis(case, method).solve(method)
            assert case.error(solution.transform) < exact_tolerance(kind, case)


@pytest.mark.parametrize("method", METHODS)
def test_noisy_data_gives_nearly_the_truth(method):
    case = make_case(0, noise=0.01, count=100)
    assert case.error(case.solve(method).transform) < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_a_method_refuses_or_brackets_the_optimum(method):
    answers = 0
    for index, kind in enumerate(KINDS):
        for noise in (0.0, *NOISES)[index % 3 :: 3] if method in SLOW else (0.0, *NOISES):
            for case in varied_cases(kind, noise, 1 if method in SLOW else 2):
                best = without_prior_for_daniilidis(case, method).solve().cost
                try:
                    solution = case.solve(method)
                except SolverError as error:
                    assert str(error).startswith(f"{method} cannot solve this problem: ")
                    continue
                answers += 1
                assert np.isfinite(solution.transform.as_matrix()).all()
                assert solution.cost >= best - case.rounding(best)
                if solution.duality_gap is not None:
                    assert solution.cost - solution.duality_gap <= best + case.rounding(solution.cost)
    assert answers >= 12


@pytest.mark.parametrize("method", [*POLYNOMIAL, "dqitr", "dqnlopt"])
@pytest.mark.parametrize("kind", ["general", "near_planar"])
def test_the_optimal_routes_agree(method, kind):
    for seed, noise in enumerate((1e-7, 1e-4, 1e-2, 0.1)):
        case = make_case(seed, kind, noise, alpha=(0.1, 1.0, 5.0, 0.5)[seed], weights=True, prior=seed % 2)
        best, solution = case.solve(), case.solve(method)
        assert abs(solution.cost - best.cost) <= case.rounding(best.cost)
        # A local optimiser wanders along a weak direction for as long as the cost is flat to its last digit.
        assert case.error(solution.transform, best.transform) < (1e-6 if method == "dqnlopt" else 1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_whole_weight_repeats_a_motion(method):
    case, repeated = make_case(1, noise=0.02), make_case(1, noise=0.02)
    case.weights = np.arange(20) % 3
    index = np.repeat(np.arange(20), case.weights)
    repeated.a, repeated.b = case.a[index], case.b[index]
    solution, expected = case.solve(method), repeated.solve(method)
    assert case.error(solution.transform, expected.transform) < 1e-7
    assert solution.cost == pytest.approx(expected.cost, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(method):
    case = make_case(2, noise=0.02, alpha=2.0, prior=method != "daniilidis")
    solution, expected = case.in_units(1e3).solve(method), case.solve(method)
    np.testing.assert_allclose(
        solution.transform.translation / 1e3, expected.transform.translation, atol=1e-7
    )
    assert solution.cost == pytest.approx(expected.cost, rel=1e-6)


@pytest.mark.parametrize("method", ["dq2steps", "daniilidis"])
def test_methods_that_need_two_axes_say_so(method):
    with pytest.raises(SolverError, match="two different axes"):
        make_case(0, "planar").solve(method)


@pytest.mark.parametrize("method", ["dqconvrlx", "dq2ndord", "dq2ndord_lambda", "dqitr", *POLYNOMIAL])
def test_methods_that_need_a_unique_rotation_say_so(method):
    with pytest.raises(SolverError, match="do not determine the rotation"):
        make_case(0, "one_axis").solve(method)


@pytest.mark.parametrize("method", ["chvecopt", "quatvecopt"])
def test_the_other_costs_are_minimised(method):
    case = make_case(3, noise=0.05, alpha=2.0, weights=True)
    start, signs = case.solve(method).transform, case.chosen_signs()

    def cost(step):
        x = displace(start, step)
        left, right = case.a @ x, x @ case.b
        if method == "chvecopt":
            turn = (left.as_matrix() - right.as_matrix())[:, :3, :3].reshape(-1, 9)
        else:
            turn = left.rotation_xyzw - signs * right.rotation_xyzw
        rows = np.hstack([turn, case.alpha * (left.translation - right.translation)])
        return case.weights @ np.square(rows).sum(axis=1)

    assert minimize(cost, np.full(6, 0.01)).fun == pytest.approx(cost(np.zeros(6)), rel=1e-9)


def test_daniilidis_matches_his_method_written_out():
    case = make_case(4, noise=0.01)
    (a, da), (b, db) = case.dual_parts()
    signs = case.chosen_signs()

    def block(u, v):
        u, v = u[:, :3], signs * v[:, :3]
        return np.concatenate([np.cross(np.eye(3), (u + v)[:, None]), (u - v)[..., None]], axis=2)

    equations = np.block([[block(a, b), np.zeros((20, 3, 4))], [block(da, db), block(a, b)]])
    u, v = np.linalg.svd(equations.reshape(-1, 8))[2][-2:]
    mixtures = [s * u + v for s in np.roots([u[:4] @ u[4:], u[:4] @ v[4:] + v[:4] @ u[4:], v[:4] @ v[4:]])]
    q = max((x[:4] / np.linalg.norm(x) for x in mixtures), key=np.linalg.norm)
    found = case.solve("daniilidis").transform.rotation_xyzw
    np.testing.assert_allclose(found, q * np.sign(q[3]) / np.linalg.norm(q), atol=1e-10)
