"""Learns how large each source of error is, from the residuals.

A source is a random vector with its own covariance and, per sample, a `(6, m)` lever that carries it into
the eye's frame. The updates seek the restricted maximum likelihood: they rescale each source until the
residuals lean on it exactly as hard as the model expects them to.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import uniform_filter1d
from scipy.special import gammaln

from handeye_ros.geometry import Array
from handeye_ros.least_squares.banded import transposed

_TAILS = np.array([3.0, 4.0, 6.0, 10.0, 20.0, 40.0])  # Student-t degrees of freedom on offer
# With few samples a source stays near the simple shapes. These are the samples that each belief is worth.
_SAME_ON_ALL_AXES = 1.5
_NO_CORRELATION = 30.0
_ABSENT = 0.3
_STEADY = 10.0
_SPELL = 21  # samples over which the size of the noise is averaged


@dataclass
class Mixture:
    """Several sources that act on the same samples, with a heavy-tailed size per sample."""

    sources: dict[str, Array]
    inflation: Array
    spells: bool = False  # whether neighbouring samples share their size
    least_tails: float = 3.0
    tails: float = 6.0
    level: Array | float = 1.0

    def span(self, name: str) -> slice:
        """Return the columns of the levers that belong to a source."""
        sizes = [len(covariance) for covariance in self.sources.values()]
        index = list(self.sources).index(name)
        return slice(sum(sizes[:index]), sum(sizes[: index + 1]))

    def covariances(self, levers: Array) -> Array:
        """Return each sample's 6 x 6 covariance."""
        spread = levers.reshape(-1, levers.shape[2]) @ block_diag(*self.sources.values())
        return spread.reshape(levers.shape) @ transposed(levers) * self.inflation[:, None, None]

    def share(self, name: str, levers: Array, pull: Array) -> Array:
        """Return the most likely error from one source at each sample, in the eye's frame."""
        lever = levers[:, :, self.span(name)]
        cause = np.einsum("kij,ki->kj", lever, pull) @ self.sources[name]
        return np.einsum("kij,kj->ki", lever, cause) * self.inflation[:, None]

    def learn(self, levers: Array, covariances: Array, pull: Array, expected: Array) -> None:
        """Update from the weighted residual at each sample, `pull`, and its expected outer product."""
        weighted = levers * self.inflation[:, None, None]
        width = levers.shape[2]
        seen = np.einsum("kij,ki->kj", weighted, pull).T @ np.einsum("kij,ki->kj", levers, pull)
        due = weighted.reshape(-1, width).T @ (expected @ levers).reshape(-1, width)
        for name, covariance in self.sources.items():
            span = self.span(name)
            self.sources[name] = _rescale(covariance, seen[span, span], due[span, span])

        freedom = np.maximum(np.einsum("kij,kij->k", covariances, expected), 0.0)
        squares = np.einsum("ki,ki->k", np.einsum("kij,kj->ki", covariances, pull), pull) * self.inflation
        if self.spells:
            self.level = _local_level(np.minimum(squares, 8 * self.level * freedom), freedom)
        self.tails = max(_likeliest_tails(squares / self.level, freedom), self.least_tails)
        self.inflation = (self.tails * self.level + squares) / (self.tails + freedom)


def _local_level(squares: Array, freedom: Array) -> Array | float:
    """Noise comes in spells, as with blur or a poor view. Return its size about each sample, near 1."""
    if len(squares) < 5 * _SPELL:
        return 1.0
    seen, due = (uniform_filter1d(values, _SPELL) * _SPELL + _STEADY for values in (squares, freedom))
    return seen / due / np.exp(np.log(seen / due).mean())


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12 * values[-1] + 1e-300) ** exponent) @ vectors.T


def _rescale(covariance: Array, seen: Array, due: Array) -> Array:
    size = len(covariance)
    deviation = np.sqrt(np.diag(covariance))
    root = deviation[:, None] * _power(covariance / np.outer(deviation, deviation), 0.5)
    seen, due = root.T @ seen @ root, root.T @ due @ root
    group = min(size, 3)
    seen_sum, due_sum = (np.maximum(np.diag(m), 0).reshape(-1, group).sum(axis=1) for m in (seen, due))
    growth = np.clip(seen_sum / (due_sum + _ABSENT * np.minimum(due_sum, 1) + 1e-300), 0.02, 50)
    # The harmonic mean lets one noisy axis stand out without dragging the quiet ones up.
    level = growth * group / (deviation**-2).reshape(-1, group).sum(axis=1)
    back = np.linalg.inv(root / deviation[:, None]) / deviation
    plain = (back * np.repeat(level, group)) @ back.T
    plain *= np.mean(growth) * size / np.trace(plain)
    gain = root @ _power(due + _SAME_ON_ALL_AXES * np.eye(size), -0.5)
    full = gain @ (seen + _SAME_ON_ALL_AXES * plain) @ gain.T
    trust = max(np.trace(due), 0) / (max(np.trace(due), 0) + _NO_CORRELATION * size)
    return trust * full + np.diag((1 - trust) * np.diag(full) + 1e-40)


def _likeliest_tails(squares: Array, freedom: Array) -> float:
    step = len(squares) // 500 + 1
    squares, freedom, tails = squares[::step], freedom[::step], _TAILS[:, None]
    # Heavier tails go with a narrower core, so each candidate gets its own.
    core = np.ones_like(tails)
    for _ in range(3):
        weights = (tails + freedom) / (tails + squares / core)
        core = (weights * squares).sum(axis=1, keepdims=True) / (freedom.sum() + 1e-12) + 1e-12
    half = (tails + freedom) / 2
    likelihood = gammaln(half) - gammaln(tails / 2) - freedom / 2 * np.log(tails * core)
    return float(_TAILS[(likelihood - half * np.log1p(squares / (tails * core))).sum(axis=1).argmax()])
