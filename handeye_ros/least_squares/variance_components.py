"""Learns how large each source of noise is, from the residuals.

A source is a random vector with its own covariance and, per sample, a noise Jacobian that carries it into
the residual. The updates seek the restricted maximum likelihood: they rescale each source until the weighted
residuals, `covariance⁻¹ @ residual`, are as large along it as the model expects.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.least_squares.banded import transposed
from handeye_ros.least_squares.robust import StudentT

# With few samples a source stays near the simple shapes. These are the samples that speak for each shape.
_SAME_ON_ALL_AXES = 1.5
_NO_CORRELATION = 30.0
_ABSENT = 0.3  # and for a source not being there at all
_GROWTH = 0.02, 50.0  # the limits of one update, as factors of variance: a wild residual cannot derail it
_FIRST_SHARE = 0.3  # of the residuals' variance, for each source at the start: a few of them matter


@dataclass
class VarianceComponents:
    """Sources of 1, 2, 3 or 6 components each, that act on the same samples.

    Methods take the `(N, m, total size)` noise Jacobians, joined in the order of `sources`.
    """

    sources: dict[str, Array]
    robust: StudentT

    @classmethod
    def sharing(
        cls, variances: Array, jacobians: Mapping[str, Array], robust: StudentT
    ) -> VarianceComponents:
        """Start each source at a share of the residuals' `variances`, which has one for each three rows."""
        sources = {}
        for name, jacobian in jacobians.items():
            gain = (
                np.mean(jacobian**2, axis=0).reshape(len(variances), 3, -1).sum(axis=1) / variances[:, None]
            )
            gain = gain.max(axis=0).reshape(-1, min(jacobian.shape[2], 3))
            sources[name] = np.diag(np.repeat(_FIRST_SHARE / (gain.mean(axis=1) + 1e-6), gain.shape[1]))
        return cls(sources, robust)

    def _span(self, name: str) -> slice:
        sizes = [len(covariance) for covariance in self.sources.values()]
        index = list(self.sources).index(name)
        return slice(sum(sizes[:index]), sum(sizes[: index + 1]))

    def covariances(self, jacobians: Array) -> Array:
        """Return each sample's `(m, m)` covariance."""
        joint = np.zeros((jacobians.shape[2],) * 2)
        for name, covariance in self.sources.items():
            joint[self._span(name), self._span(name)] = covariance
        spread = (jacobians.reshape(-1, len(joint)) @ joint).reshape(jacobians.shape)
        return spread @ transposed(jacobians) * self.robust.variances[:, None, None]

    def share(self, name: str, jacobians: Array, weighted: Array) -> Array:
        """Return the likeliest part of each residual that stems from one source."""
        jacobian = jacobians[:, :, self._span(name)]
        noise = np.einsum("kij,ki->kj", jacobian, weighted) @ self.sources[name]
        return np.einsum("kij,kj->ki", jacobian, noise) * self.robust.variances[:, None]

    def learn(self, jacobians: Array, covariances: Array, weighted: Array, expected: Array) -> None:
        """Update from each sample's `weighted` residual and the `expected` outer product of that."""
        variances, width = self.robust.variances, jacobians.shape[2]
        along = np.einsum("kij,ki->kj", jacobians, weighted)
        seen = (along * variances[:, None]).T @ along
        due = jacobians.reshape(-1, width).T @ (expected * variances[:, None, None] @ jacobians).reshape(
            -1, width
        )
        for name, covariance in self.sources.items():
            span = self._span(name)
            self.sources[name] = _rescale(covariance, seen[span, span], due[span, span])
        self.robust.learn(
            np.einsum("ki,ki->k", np.einsum("kij,kj->ki", covariances, weighted), weighted),
            np.maximum(np.einsum("kij,kij->k", covariances, expected), 0.0),
        )


def power(matrix: Array, exponent: float) -> Array:
    """Raise a covariance to a power, taking any direction without variance to have a trace of it."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12 * values[-1] + 1e-300) ** exponent) @ vectors.T


def _rescale(covariance: Array, seen: Array, due: Array) -> Array:
    """Return a source's next covariance, from the scatter `seen` along it and the scatter that is `due`."""
    size = len(covariance)
    deviation = np.sqrt(np.diag(covariance))
    root = deviation[:, None] * power(covariance / np.outer(deviation, deviation), 0.5)
    seen, due = root.T @ seen @ root, root.T @ due @ root
    group = min(size, 3)
    seen_sum, due_sum = (np.maximum(np.diag(m), 0).reshape(-1, group).sum(axis=1) for m in (seen, due))
    growth = np.clip(seen_sum / (due_sum + _ABSENT * np.minimum(due_sum, 1) + 1e-300), *_GROWTH)
    # The harmonic mean lets one noisy axis stand out without dragging the quiet ones up.
    level = growth * group / (deviation**-2).reshape(-1, group).sum(axis=1)
    back = np.linalg.inv(root / deviation[:, None]) / deviation
    isotropic = (back * np.repeat(level, group)) @ back.T
    isotropic *= np.mean(growth) * size / np.trace(isotropic)
    gain = root @ power(due + _SAME_ON_ALL_AXES * np.eye(size), -0.5)
    full = gain @ (seen + _SAME_ON_ALL_AXES * isotropic) @ gain.T
    trust = max(np.trace(due), 0) / (max(np.trace(due), 0) + _NO_CORRELATION * size)
    return trust * full + np.diag((1 - trust) * np.diag(full) + 1e-40)
