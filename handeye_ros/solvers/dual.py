"""The dual problem: maximise over μ the smallest eigenvalue of `Z(μ) = Z₀ + μ Z₁ - μ² Z₂`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from handeye_ros.geometry import Array, Mask
from handeye_ros.geometry.dual_quaternion import translation_basis
from handeye_ros.solvers.problem import ROUNDING

# Below this ratio of curvatures, the cost matrices alone leave an answer with fewer than about 11 digits.
WELL_CONDITIONED = 1e-4


def dot(u: Array, v: Array) -> Array:
    return np.einsum("...i,...i->...", u, v)


def times(row: Array, matrix: Array) -> Array:
    """Return `rowᵀ matrix` over any leading axes."""
    return np.einsum("...i,...ij->...j", row, matrix)


def trace(matrix: Array) -> Array:
    return np.einsum("...ii->...", matrix)


class Dual(NamedTuple):
    """`Z(μ) = S - (C - μK)(C - μK)ᵀ`, where `K Kᵀ = M⁻¹` and `C = W K`. Leading axes index a batch.

    In this form no term outgrows S near the optimum, however close M is to singular.
    """

    S: Array
    C: Array
    K: Array
    spectrum: Array  # of M, ascending
    tolerance: Array  # costs that differ by less cannot be told apart from the matrices

    @classmethod
    def from_matrix(cls, matrix: Array, floor: Any) -> Dual:
        S, W, M = matrix[..., :4, :4], matrix[..., :4, 4:], matrix[..., 4:, 4:]
        spectrum, axes = np.linalg.eigh(M)
        # Each eigenvalue is raised by its own rounding error. One that came out too small would make Z₀
        # indefinite, and the search would chase a negative cost.
        spectrum = np.maximum(spectrum, 0.0) + (ROUNDING * trace(M) + floor)[..., None]
        K = axes / np.sqrt(spectrum)[..., None, :]
        return cls(S, W @ K, K, spectrum, ROUNDING * trace(S) + floor)

    def members(self, index: Any) -> Dual:
        return Dual(*(field[index] for field in self))

    def coefficients(self) -> tuple[Array, Array, Array]:
        """Return the paper's Z₀, Z₁ and Z₂."""
        cross = self.C @ self.K.swapaxes(-1, -2)
        return self.at(0.0), cross + cross.swapaxes(-1, -2), self.K @ self.K.swapaxes(-1, -2)

    def shifted(self, mu: Any) -> Array:
        return self.C - np.asarray(mu)[..., None, None] * self.K

    def at(self, mu: Any) -> Array:
        """Return `Z(μ)`."""
        D = self.shifted(mu)
        return self.S - D @ D.swapaxes(-1, -2)

    def multiplier(self, q: Array) -> Array:
        """Return the μ for which the best q' is orthogonal to this q: `qᵀZ₁q / 2qᵀZ₂q`."""
        u = times(q, self.K)
        return dot(u, times(q, self.C)) / dot(u, u)

    def gap(self, q: Array, mu: Any, values: Array, vectors: Array) -> Array:
        """Return the least cost with rotation q, less the bound `λ₀(μ)`, given the eigensystem of `Z(μ)`.

        Written as a sum of squares, the difference loses nothing to cancellation.
        """
        u = times(q, self.K)
        rise = dot(values - values[..., :1], np.square(times(q, vectors)))
        return rise + np.square(dot(u, times(q, self.shifted(mu)))) / dot(u, u)

    def well_conditioned(self, values: Array) -> Mask:
        """Say if the matrices alone fix the answer to full accuracy, given the eigenvalues of `Z(μ)`."""
        return (values[..., 1] - values[..., 0] > WELL_CONDITIONED * trace(self.S)) & (
            self.spectrum[..., 1] >= WELL_CONDITIONED * self.spectrum[..., 3]
        )

    def mu_bounds(self) -> tuple[Array, Array]:
        """Return the paper's analytic bounds, between which every `multiplier(q)` lies."""
        similar = self.spectrum[..., :, None] * (self.K.swapaxes(-1, -2) @ self.C)  # K⁻¹ W K
        values = np.linalg.eigvalsh(similar + similar.swapaxes(-1, -2)) / 2
        return values[..., 0], values[..., -1]


def with_best_translation(matrix: Array, floor: Any, q: Array) -> Array:
    """Return the cheapest dual quaternion with rotation q. A translation that is left free is zero.

    This is the paper's `q' = M⁻¹(μ - Wᵀ)q`, solved in the three directions orthogonal to q, where M is
    regular on exact data too.
    """
    W, M = matrix[..., :4, 4:], matrix[..., 4:, 4:]
    basis = translation_basis(q)
    values, vectors = np.linalg.eigh(basis.swapaxes(-1, -2) @ M @ basis)
    axes = basis @ vectors
    seen = values > (100 * ROUNDING * trace(M) + floor)[..., None]
    along = times(times(q, W), axes) / np.where(seen, values, np.inf)
    return np.concatenate([q, -times(along, axes.swapaxes(-1, -2))], axis=-1)
