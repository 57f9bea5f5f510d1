import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose
from solver_support import build, make_case

from handeye_ros.solvers.approximations import in_eigenbasis, mu_series, relaxation


@pytest.mark.parametrize("prior", [False, True])
def test_the_relaxation_reports_the_papers_bounds(prior):
    for seed in range(20):
        case = make_case(seed, noise=0.05, prior=prior)
        matrix = build(case).matrix
        S, W, Z2 = matrix[:4, :4], matrix[:4, 4:], np.linalg.inv(matrix[4:, 4:])
        values, vectors = np.linalg.eigh(S - W @ Z2 @ W.T)
        q, relaxed = vectors[:, 0], case.solve("dqconvrlx")
        assert relaxed.duality_gap == pytest.approx((q @ W @ Z2 @ q) ** 2 / (q @ Z2 @ q), abs=1e-11)
        assert relaxed.cost - relaxed.duality_gap == pytest.approx(values[0], abs=1e-11)
        assert values[0] < case.solve().cost < relaxed.cost


def test_two_steps_takes_its_rotation_from_the_rotations_alone():
    case = make_case(0, noise=0.05)
    rotation = case.solve("dq2steps").transform.rotation_xyzw
    assert not np.allclose(rotation, case.solve().transform.rotation_xyzw, atol=1e-4)
    case.alpha = 1e-5
    assert case.error(case.solve("dq2steps").transform, case.solve().transform) < 1e-8
    assert_allclose(case.solve("dq2steps").transform.rotation_xyzw, rotation, atol=1e-12)


def test_the_approximations_rank_as_in_the_paper():
    cases = [make_case(seed, noise=0.05) for seed in range(20)]
    excess = {
        method: np.median([case.solve(method).cost / case.solve().cost - 1 for case in cases])
        for method in ("dq2steps", "dqconvrlx", "dq2ndord", "dq2ndord_lambda")
    }
    assert excess["dq2steps"] > 100 * excess["dqconvrlx"]
    assert excess["dqconvrlx"] > 1000 * max(excess["dq2ndord"], excess["dq2ndord_lambda"], 1e-15)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_the_series_in_mu_is_right_to_its_order(order):
    dual, values, vectors = relaxation(build(make_case(0, noise=0.3)))
    Z1, Z2 = in_eigenbasis(dual, vectors)
    lambdas, q = mu_series(values, Z1, Z2, order)

    def errors(mu):
        exact, directions = np.linalg.eigh(np.diag(values) + mu * Z1 - mu**2 * Z2)
        direction = directions[:, 0] * np.sign(directions[0, 0])
        return np.array([abs(polyval(mu, lambdas) - exact[0]), np.linalg.norm(polyval(mu, q) - direction)])

    assert (errors(0.1) / errors(0.05) > 0.75 * 2 ** (order + 1)).all()


def test_higher_orders_reach_the_optimum():
    for seed in range(10):
        case = make_case(seed, noise=0.2)
        best = case.solve().transform
        second, twelfth = (case.error(case.solve("dq2ndord", order=k).transform, best) for k in (2, 12))
        assert twelfth < 1e-9 and twelfth < second / 10


def test_the_expansion_in_lambda_is_close_to_the_optimum():
    for seed in range(10):
        case = make_case(seed, noise=0.05)
        best = case.solve().transform
        relaxed, expanded = (
            case.error(case.solve(m).transform, best) for m in ("dqconvrlx", "dq2ndord_lambda")
        )
        assert expanded < relaxed / 100
