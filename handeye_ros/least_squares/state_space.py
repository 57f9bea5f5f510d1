"""Eliminates a state that drifts and is measured with noise at every sample, in linear time.

Between two samples the state itself cancels, and leaves the residual

    error[k + 1] - transition[k] @ error[k] + process_noise[k]

Whitening these residuals equals running a Kalman filter. A weighted residual is `covariance⁻¹ @ residual`.
"""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array, Mask
from handeye_ros.least_squares.banded import BlockTridiagonal, transposed


class StepCovariance:
    """From each sample's error covariance and each step's process noise. Steps not `linked` are left out."""

    def __init__(self, transition: Array, linked: Mask, errors: Array, process: Array) -> None:
        self._transition, self._linked, self.errors = transition * linked[:, None, None], linked, errors
        propagated = self._transition @ errors[:-1]
        diagonal = errors[1:] + propagated @ transposed(self._transition) + process
        diagonal[~linked] = np.eye(diagonal.shape[1])
        self.factor = BlockTridiagonal(diagonal, -propagated[1:] * linked[:-1, None, None])

    def whiten(self, *columns: Array) -> list[Array]:
        """Whiten several `(N - 1, m, k)` arrays in one pass."""
        joined = np.concatenate(columns, axis=2)
        joined[~self._linked] = 0.0
        return np.split(
            self.factor.whiten(joined), np.cumsum([c.shape[2] for c in columns[:-1]], dtype=int), axis=2
        )

    def per_sample(self, weighted: Array) -> Array:
        """Gather the weighted residuals of the two steps that touch each sample."""
        gathered = np.zeros(self.errors.shape[:2])
        gathered[1:] = weighted * self._linked[:, None]
        gathered[:-1] -= np.einsum("kij,ki->kj", self._transition, weighted)
        return gathered

    def expected(self, basis: Array) -> tuple[Array, Array]:
        """Return the expected outer products of the weighted residuals, per sample and per step.

        The weighted `basis` spans what the other unknowns absorb.
        """
        own, right = self.factor.inverse_blocks()
        across = transposed(basis)
        own = (own - basis @ across) * self._linked[:, None, None]
        cross = (right - basis[:-1] @ across[1:]) @ self._transition[1:]
        per_sample = np.zeros(self.errors.shape)
        per_sample[1:] = own
        per_sample[:-1] += transposed(self._transition) @ own @ self._transition
        per_sample[1:-1] -= cross + cross.swapaxes(1, 2)
        return per_sample, own
