"""Student-t weights: each sample's noise has a size of its own, so that outliers count for little."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import gammaln

from handeye_ros.geometry import Array

_TAILS = np.array([3.0, 4.0, 6.0, 10.0, 20.0, 40.0])  # degrees of freedom: finite variance to near Gaussian
_TAIL_SAMPLES = 500  # enough to choose among those
_SPELL = 21  # samples over which the size of the noise is averaged: about a second of video
_STEADY = 10.0  # degrees of freedom that speak for the usual size, so that chance does not make a spell
_LOUDEST = 8.0  # times the local variance; a sample beyond that is an outlier, and no part of a spell


@dataclass
class StudentT:
    """`variances` multiplies each sample's covariance. With `spells`, neighbours share their size."""

    variances: Array
    spells: bool = False
    least_tails: float = 3.0
    tails: float = 6.0
    level: Array | float = 1.0

    def learn(self, squares: Array, freedom: Array) -> None:
        """Take each sample's squared whitened residual, and the degrees of freedom expected of it."""
        squares = squares * self.variances
        if self.spells and len(squares) >= 5 * _SPELL:
            self.level = _local_level(np.minimum(squares, _LOUDEST * self.level * freedom), freedom)
        self.tails = max(_likeliest_tails(squares / self.level, freedom), self.least_tails)
        self.variances = (self.tails * self.level + squares) / (self.tails + freedom)


def _local_level(squares: Array, freedom: Array) -> Array:
    """Noise comes in spells, as with blur or a poor view. Return its size about each sample, near 1."""
    seen, expected = (uniform_filter1d(values, _SPELL) * _SPELL + _STEADY for values in (squares, freedom))
    return seen / expected / np.exp(np.log(seen / expected).mean())


def _likeliest_tails(squares: Array, freedom: Array) -> float:
    step = len(squares) // _TAIL_SAMPLES + 1
    squares, freedom, tails = squares[::step], freedom[::step], _TAILS[:, None]
    # Heavier tails go with a narrower core, so each candidate gets its own.
    core = np.ones_like(tails)
    for _ in range(3):
        weights = (tails + freedom) / (tails + squares / core)
        core = (weights * squares).sum(axis=1, keepdims=True) / (freedom.sum() + 1e-12) + 1e-12
    half = (tails + freedom) / 2
    likelihood = gammaln(half) - gammaln(tails / 2) - freedom / 2 * np.log(tails * core)
    return float(_TAILS[(likelihood - half * np.log1p(squares / (tails * core))).sum(axis=1).argmax()])
