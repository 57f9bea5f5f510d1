import numpy as np
import pytest
from jacobians import assert_jacobians

from handeye_ros.geometry import Pose
from handeye_ros.geometry.pose import difference, from_tangent
from handeye_ros.least_squares import Block, GaussianPrior, Linearisation, gauss_newton
from handeye_ros.least_squares.robust import StudentT
from handeye_ros.least_squares.variance_components import VarianceComponents

RNG = np.random.default_rng(0)
X = np.linspace(0, 2, 200)
SIGMA = 0.05


class Curve:
    """y = height * exp(rate * x), with known noise."""

    settled = True

    def __init__(self, y, x=X):
        self.x, self.y = x, y

    def linearise(self, values):
        shape = np.exp(values["rate"] * self.x)
        jacobians = {"height": shape, "rate": values["height"] * self.x * shape}
        residuals = (values["height"] * shape - self.y)[:, None] / SIGMA
        return Linearisation(residuals, {name: j[:, None, None] / SIGMA for name, j in jacobians.items()})

    def update(self, update):
        self.redundancy = update.redundancy.sum()


def curve(seed=0, x=X):
    return Curve(2 * np.exp(-0.7 * x) + SIGMA * np.random.default_rng(seed).normal(size=len(x)), x)


def blocks(rate_is_free=True):
    return {"height": Block(np.ones(1), 100.0), "rate": Block(np.array([-0.6]), 100.0, rate_is_free)}


def values_of(values):
    return np.r_[values["height"], values["rate"]]


def test_the_covariance_is_that_of_repeated_fits():
    solutions = [gauss_newton([curve(seed)], blocks()) for seed in range(150)]
    estimates = np.array([values_of(solution.values) for solution in solutions])
    assert estimates.mean(axis=0) == pytest.approx([2, -0.7], abs=0.003)
    assert np.cov(estimates.T) == pytest.approx(solutions[0].information.covariance, rel=0.3)


def test_the_redundancy_is_the_samples_less_the_unknowns():
    model = curve()
    gauss_newton([model], blocks())
    assert model.redundancy == pytest.approx(len(X) - 2, abs=1e-3)


def test_a_held_block_stays_and_can_be_freed_afterwards():
    held, free = (gauss_newton([curve()], blocks(is_free)) for is_free in (False, True))
    assert held.values["rate"] == -0.6 and held.marginal_covariance("rate") == 0
    assert values_of(held.freeing("rate").values) == pytest.approx(values_of(free.values), abs=0.01)


def test_leaving_samples_out_equals_a_fit_without_them():
    whole, late = curve(), X > 1
    early = gauss_newton([Curve(whole.y[~late], X[~late])], blocks())
    without = gauss_newton([whole], blocks()).without(late)
    assert values_of(without) == pytest.approx(values_of(early.values), abs=1e-3)


def test_what_the_data_does_not_show_keeps_its_ignorance():
    solution = gauss_newton([curve(x=0 * X)], blocks())
    assert solution.values["rate"] == pytest.approx(-0.6)
    assert solution.marginal_covariance("rate").item() == pytest.approx(100.0**2)


def test_a_jacobian_that_the_instruments_do_not_confirm_gives_no_information():
    class Noise:
        settled = True
        own, other, y = RNG.normal(size=(3, 500, 1, 1))

        def linearise(self, values):
            return Linearisation((self.own * values["a"] - self.y)[:, 0], {"a": self.own}, {"a": self.other})

        def update(self, update):
            pass

    solution = gauss_newton([Noise()], {"a": Block(np.zeros(1), 10.0)})
    assert solution.marginal_covariance("a").item() == pytest.approx(100)


def test_slow_errors_widen_the_covariance():
    white, slow = curve(), Curve(curve().y + SIGMA * np.sin(9 * X))
    variances = [gauss_newton([model], blocks()).marginal_covariance("height") for model in (white, slow)]
    assert variances[1] > 3 * variances[0]


def test_two_priors_on_a_pose_meet_by_their_weights():
    step = np.array([0.3, 0, 0, 0, 0, 0.6])
    priors = [
        GaussianPrior("pose", Pose.identity(), 0.01),
        GaussianPrior("pose", from_tangent(step), 0.01 / 2**0.5),
    ]
    solution = gauss_newton(priors, {"pose": Block(Pose.identity(), 100.0)})
    assert difference(solution.values["pose"], Pose.identity()) == pytest.approx(2 * step / 3, abs=1e-3)


def test_the_jacobian_check_catches_a_wrong_one():
    class Wrong(Curve):
        def linearise(self, values):
            right = super().linearise(values)
            return Linearisation(right.residuals, {"rate": 1.01 * right.jacobians["rate"]})

    values = {name: block.value for name, block in blocks().items()}
    assert_jacobians(curve(), values)
    with pytest.raises(AssertionError, match="rate"):
        assert_jacobians(Wrong(curve().y), values)


def test_outliers_get_little_weight_and_heavy_tails():
    residuals, robust = np.random.default_rng(1).normal(size=(400, 3)), StudentT(np.ones(400))
    residuals[:20] *= 30
    for _ in range(5):
        robust.learn((residuals**2).sum(axis=1) / robust.variances, np.full(400, 3.0))
    assert np.median(robust.variances[:20]) > 100 * np.median(robust.variances[20:])
    assert robust.tails <= 4


def test_variance_components_tell_two_sources_apart():
    rng, count = np.random.default_rng(2), 3000
    direction = rng.normal(size=(count, 3, 1))
    jacobians = {"fixed": np.tile(np.eye(3), (count, 1, 1)), "along": direction}
    residuals = rng.normal(size=(count, 3)) * [0.1, 0.2, 0.3] + direction[:, :, 0] * rng.normal(
        0, 0.5, (count, 1)
    )
    noise = VarianceComponents.sharing(np.ones(1), jacobians, StudentT(np.ones(count)))
    joined = np.concatenate(list(jacobians.values()), axis=2)
    for _ in range(15):
        covariances = noise.covariances(joined)
        expected = np.linalg.inv(covariances)
        noise.learn(joined, covariances, np.einsum("kij,kj->ki", expected, residuals), expected)
    assert np.sqrt(np.diag(noise.sources["fixed"])) == pytest.approx([0.1, 0.2, 0.3], rel=0.1)
    assert np.sqrt(noise.sources["along"].item()) == pytest.approx(0.5, rel=0.1)
