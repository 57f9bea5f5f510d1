"""The unknowns of the camera and the board, and what is known of them before the first image."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.special import chdtri

from handeye_ros.estimation.refinement.fit import SCALE
from handeye_ros.geometry import Array
from handeye_ros.least_squares import (
    Block,
    GaussianPrior,
    Linearisation,
    Model,
    Solution,
    Update,
    Values,
    gauss_newton,
)
from handeye_ros.vision.camera import Camera

# Changes of log(fx), of log(fy / fx), of cx and cy as shares of the image's longer side, and of the lens.
INTRINSICS = "intrinsics"
SHAPE = "board_shape"  # a stretch of x against y and three ways to bend, as shares of the board's radius

# The priors, as standard deviations of those blocks.
_ANY_PINHOLE = [0.7, 0.002, 0.02, 0.02]  # any focal length, square pixels, a lens centred to a few percent
_ANY_LENS = {  # radial terms as large as a wide lens has, and the tangential ones of a slightly tilted lens
    "plumb_bob": [0.2, 0.3, 0.002, 0.002, 0.3],
    "rational_polynomial": [0.2, 0.3, 0.002, 0.002, 0.3, 0.2, 0.3, 0.3],
    "equidistant": [0.1, 0.05, 0.02, 0.01],
}
_GIVEN_PINHOLE = [0.002, 0.0005, 0.002, 0.002]  # what a careful calibration reaches
_GIVEN_LENS = 0.1  # likewise, as a share of any lens's terms
_SHAPE = [0.001, 0.002, 0.002, 0.002]  # a printer feeds paper to a part in a thousand; a sheet sags by more
SIZE_SIGMA = 0.02  # printers scale a page by a few percent, and people measure one square with a ruler

_HEAVY_TAIL = 2.0  # deviations; a prior that the data puts further off than this widens to match
_FIRST_SIGMA, _TIGHTENING = 0.3, 0.4  # wide enough for a stretched image, and as stated after six steps
_IGNORANCE = 100.0  # times the prior: wide enough to play no part
_LONGEST_STEP = 0.3  # of any of these unknowns; the projection is far from linear beyond it
_BY_CHANCE = 1e-3  # how often right intrinsics may be called contradicted

M = TypeVar("M", bound=Model)


@dataclass(frozen=True, eq=False)
class Optics:
    """The camera and the board's points where their blocks are zero. A `given` camera is a calibration."""

    camera: Camera
    points: Array
    given: bool = False
    size_sigma: float = SIZE_SIGMA

    @cached_property
    def by_shape(self) -> Array:
        """The `(P, 3, 4)` Jacobian of the points."""
        centred = self.points - self.points.mean(axis=0)
        radius = np.linalg.norm(centred, axis=1).max()
        x, y, _ = centred.T / radius
        bends = np.c_[x * x, y * y, 2 * x * y]
        jacobian = np.zeros((len(centred), 3, 4))
        jacobian[:, 0, 0], jacobian[:, 1, 0], jacobian[:, 2, 1:] = x, -y, bends - bends.mean(axis=0)
        return jacobian * radius

    def points_at(self, values: Values) -> Array:
        return (self.points + self.by_shape @ values[SHAPE]) * np.exp(values[SCALE])

    def camera_at(self, values: Values) -> tuple[Camera, Array]:
        """Return the camera, and the Jacobian of its parameters by their block."""
        change, side = values[INTRINSICS], max(self.camera.size)
        focal = self.camera.parameters[:2] * np.exp(np.cumsum(change[:2]))
        jacobian = np.diag([*focal, side, side, *np.ones(len(change) - 4)])
        jacobian[1, 0] = focal[1]
        parameters = np.r_[focal, (self.camera.parameters + jacobian @ change)[2:]]
        return replace(self.camera, parameters=parameters), jacobian

    def sigmas(self, given: bool) -> dict[str, Array]:
        lens = np.array(_ANY_LENS[self.camera.model])
        intrinsics = np.r_[_GIVEN_PINHOLE, _GIVEN_LENS * lens] if given else np.r_[_ANY_PINHOLE, lens]
        return {INTRINSICS: intrinsics, SHAPE: np.array(_SHAPE), SCALE: np.array([self.size_sigma])}

    def priors(self, given: bool) -> list[HeavyTailedPrior]:
        loose = {SCALE: _FIRST_SIGMA, INTRINSICS: 0.0 if given else _FIRST_SIGMA, SHAPE: 0.0}
        return [HeavyTailedPrior(name, sigma, loose[name]) for name, sigma in self.sigmas(given).items()]

    def blocks(self) -> dict[str, Block]:
        return {
            name: Block(0 * sigma, _IGNORANCE * sigma, origin=0 * sigma, longest_step=_LONGEST_STEP)
            for name, sigma in self.sigmas(given=False).items()
        }


@dataclass
class HeavyTailedPrior:
    """Gives way where the data insists, as for a cropped or stretched image or a misprinted board.

    It starts no narrower than `least_sigma` and tightens, or it would hold a fit that starts at its mean.
    """

    name: str
    sigma: Array
    least_sigma: float = 0.0

    @property
    def settled(self) -> bool:
        return bool(self.least_sigma <= self.sigma.min())

    def linearise(self, values: Values) -> Linearisation:
        sigma = np.maximum(np.maximum(self.sigma, self.least_sigma), np.abs(values[self.name]) / _HEAVY_TAIL)
        return GaussianPrior(self.name, np.zeros(len(sigma)), sigma).linearise(values)

    def update(self, update: Update) -> None:
        self.least_sigma *= _TIGHTENING


def started_at(blocks: Mapping[str, Block], values: Values) -> dict[str, Block]:
    return {name: replace(block, value=values.get(name, block.value)) for name, block in blocks.items()}


def fit_with_optics(model: M, optics: Optics, blocks: Mapping[str, Block]) -> tuple[M, Solution, bool]:
    """Return the fitted model, its solution, and whether the intrinsics were given and hold.

    Given intrinsics are tested against a second fit that is free of them, which is taken if they fail.
    """
    solution = gauss_newton([model, *optics.priors(optics.given)], blocks)
    if not optics.given:
        return model, solution, False
    freed = deepcopy(model)
    free = gauss_newton([freed, *optics.priors(given=False)], started_at(blocks, solution.values))
    change = free.values[INTRINSICS]
    spread = free.marginal_covariance(INTRINSICS) + np.diag(optics.sigmas(given=True)[INTRINSICS] ** 2)
    if change @ np.linalg.solve(spread, change) > chdtri(len(change), _BY_CHANCE):
        return freed, free, False
    return model, solution, True
