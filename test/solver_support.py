"""Problems for the solvers' tests, and the paper's cost written out without the solvers' help."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from benchmarks.motion_sets import observed, perturbed, random_poses
from handeye_ros import Pose, Prior, solve_ax_xb
from handeye_ros.geometry import quaternion
from handeye_ros.geometry.pose import difference, displace, from_tangent, scaled
from handeye_ros.solvers.inputs import stack_pairs
from handeye_ros.solvers.prior import prior_rows
from handeye_ros.solvers.signs import matching_signs
from handeye_ros.solvers.solve import signed_problem

NOISES = (1e-7, 1e-5, 1e-3, 1e-2, 0.1, 1.0)
KINDS = ("general", "small", "near_planar", "planar", "one_axis", "near_half_turns", "translation")


def motions(rng, kind, count):
    tangent = rng.normal(size=(count, 6))
    if kind == "general":
        return random_poses(rng, count)
    if kind == "small":
        tangent *= 0.02
    elif kind == "near_planar":
        tangent[:, 2:5] *= 10 ** rng.uniform(-5, -2)
    elif kind == "planar":
        tangent[:, 2:5] = 0
    elif kind == "one_axis":  # a turntable
        tangent[:, :5] = 0
    elif kind == "near_half_turns":
        angles = np.pi + rng.normal(size=(count, 1)) * rng.choice([0, 1e-8, 1e-2])
        tangent[:, 3:] = quaternion.normalise(tangent[:, 3:]) * angles
    elif kind == "translation":
        tangent[:, 3:] = 0
    frame = Pose(np.zeros(3), random_poses(rng).rotation_xyzw)
    return frame @ from_tangent(tangent) @ frame.inverse()


def _dual_parts(pose):
    q = pose.rotation_xyzw
    pure = np.concatenate([pose.translation, np.zeros_like(q[..., :1])], axis=-1)
    return q, quaternion.multiply(pure, q) / 2


@dataclass
class Case:
    a: Pose
    b: Pose
    truth: Pose
    length: float = 1.0
    alpha: float = 1.0
    weights: np.ndarray | None = None
    prior: Prior | None = None

    def solve(self, method="dqopt", **more):
        return solve_ax_xb(
            self.a, self.b, method=method, alpha=self.alpha, weights=self.weights, prior=self.prior, **more
        )

    def error(self, pose, reference=None):
        """The largest error, in radians or as a share of the motions' length."""
        error = difference(pose, self.truth if reference is None else reference)
        return max(np.abs(error[:3]).max() / self.length, np.abs(error[3:]).max())

    def signs(self, pose):
        """The signs of b that match a under this answer."""
        x, times = pose.rotation_xyzw, quaternion.multiply
        agreement = times(self.a.rotation_xyzw, x) * times(x, self.b.rotation_xyzw)
        return np.copysign(1.0, agreement.sum(axis=1, keepdims=True))

    def chosen_signs(self):
        """The signs that the solvers give b, which are part of the cost's definition."""
        return matching_signs(*_arguments(self))[:, None]

    def in_units(self, factor):
        prior = self.prior and Prior(
            scaled(self.prior.transform, factor),
            self.prior.rotation_weight,
            self.prior.translation_weight / factor**2,
        )
        poses = (scaled(pose, factor) for pose in (self.a, self.b, self.truth))
        return Case(*poses, self.length * factor, self.alpha / factor, self.weights, prior)

    def dual_parts(self):
        return _dual_parts(self.a), _dual_parts(self.b)

    def residuals(self, pose, signs):
        times = quaternion.multiply
        ((a, da), (b, db)), (x, dx) = self.dual_parts(), _dual_parts(pose)
        primal = times(a, x) - signs * times(x, b)
        dual = times(a, dx) + times(da, x) - signs * (times(x, db) + times(dx, b))
        rows = np.hstack([primal, self.alpha * dual])
        rows = rows if self.weights is None else rows * np.sqrt(self.weights)[:, None]
        if self.prior is None:
            return rows.ravel()
        turn, shift = _dual_parts(self.prior.transform.inverse() @ pose)
        return np.r_[
            rows.ravel(),
            self.prior.rotation_weight**0.5 * turn[:3],
            self.prior.translation_weight**0.5 * shift,
        ]

    def cost(self, pose, signs):
        return np.square(self.residuals(pose, signs)).sum()

    def optimised_cost(self, start, signs):
        units = np.repeat([self.length, 1.0], 3)
        fit = least_squares(
            lambda step: self.residuals(displace(start, step * units), signs),
            np.zeros(6),
            method="lm",
            ftol=1e-15,
            xtol=1e-15,
            gtol=1e-15,
            max_nfev=100,
        )
        return 2 * fit.cost

    def size(self):
        """About the cost of a random answer."""
        size = len(self.a) * (1 + self.alpha * self.length) ** 2
        if self.prior is not None:
            size += self.prior.rotation_weight + self.prior.translation_weight * self.length**2
        return size

    def rounding(self, cost):
        """How far rounding each residual in its last digits can move this cost."""
        blur = 1e-14 * np.sqrt(self.size())
        return blur * (2 * np.sqrt(cost) + blur)


def make_case(
    seed, kind="general", noise=0.0, *, count=20, length=1.0, alpha=1.0, weights=False, prior=False
):
    """`noise` is in radians and a share of `length`. The prior is near the truth; without noise, on it."""
    rng = np.random.default_rng(seed)
    truth = random_poses(rng)
    a, b = observed(rng, motions(rng, kind, count), truth, noise, noise)
    case = Case(scaled(a, length), scaled(b, length), scaled(truth, length), length, alpha)
    if weights:
        case.weights = rng.uniform(0.1, 2, count)
    if prior:
        guess = perturbed(rng, truth, 0.1, 0.1) if noise else truth
        strengths = 10 ** rng.uniform(-3, 1, 2)
        case.prior = Prior(scaled(guess, length), strengths[0], strengths[1] * alpha**2)
    return case


def varied_cases(kind, noise, number):
    """Vary alpha, the unit of length, the count and the weights. Every other case has a prior."""
    rng = np.random.default_rng([KINDS.index(kind), round(noise * 1e7)])
    for index in range(number):
        yield make_case(
            rng.integers(2**32),
            kind,
            noise,
            count=rng.choice([3, 10, 50]),
            length=rng.choice([1e-3, 1.0, 1e3]),
            alpha=rng.choice([0.01, 1.0, 50.0]),
            weights=rng.integers(2),
            prior=index % 2,
        )


def exact_tolerance(kind, case):
    """Where alpha all but drops the translations, a slight tilt magnifies the motions' rounding twice."""
    return 1e-6 if kind == "near_planar" and case.alpha * case.length < 1e-4 else 1e-9


def _arguments(case):
    prior = None if case.prior is None else prior_rows(case.prior, case.alpha)
    return stack_pairs(case.a, case.b, case.alpha), case.weights, prior


def build(case):
    return signed_problem(*_arguments(case))
