"""What a measurement model gives to the solver, and what it gets back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from handeye_ros.geometry import Array, Pose
from handeye_ros.least_squares.blocks import Values, subtract


@dataclass(frozen=True, eq=False)
class Linearisation:
    """Whitened `(N, m)` residuals of N samples in order of time, and their `(N, m, size)` Jacobians by block.

    The model has eliminated the unknowns that belong to single samples, and applied its robust weights.

    Noise in a Jacobian passes for information. A model that can compute the same Jacobians from other data,
    with independent noise, gives them as `instruments`; then only what both confirm is counted.
    `gradient_bias` is the part of `Jᵀ r` that the model ascribes to noise in the Jacobians.
    """

    residuals: Array
    jacobians: Mapping[str, Array]
    instruments: Mapping[str, Array] = field(default_factory=dict)
    gradient_bias: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Update:
    """The step just taken, by block, and what it leaves of one model's whitened residuals.

    `residuals` is what no choice of the unknowns could explain. The `(N, m, k)` `basis` spans what they can:
    its outer product is the hat matrix. After the `final` update the noise must stay as it is.
    """

    step: Mapping[str, Array]
    residuals: Array
    basis: Array
    final: bool

    @property
    def redundancy(self) -> Array:
        """The expected square of each residual, if the noise model is right."""
        return 1 - np.einsum("kij,kij->ki", self.basis, self.basis)


class Model(Protocol):
    """A batch of measurements of one kind. It keeps its own noise, and its per-sample unknowns."""

    @property
    def settled(self) -> bool:
        """Whether the noise has had enough updates for the solver to stop."""

    def linearise(self, values: Values) -> Linearisation: ...

    def update(self, update: Update) -> None:
        """Back-substitute for the per-sample unknowns, and learn the noise."""


@dataclass(frozen=True, eq=False)
class GaussianPrior:
    """What is known of one block beforehand, as one more measurement."""

    name: str
    mean: Pose | Array
    sigma: float | Array
    settled = True

    def linearise(self, values: Values) -> Linearisation:
        error = subtract(values[self.name], self.mean)
        weights: Array = np.ones(len(error)) / self.sigma
        return Linearisation((weights * error)[None], {self.name: np.diag(weights)[None]})

    def update(self, update: Update) -> None:
        """A prior has no noise to learn."""
