"""What the data really says about the unknowns.

Noise in a Jacobian looks like excitation: a hand's rotation noise makes the height of a planar path seem
observed, and pulls it toward zero. Real excitation shows in the instruments too, so only what the two
share counts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from handeye_ros.geometry import Array, Indices
from handeye_ros.least_squares.blocks import Columns
from handeye_ros.least_squares.model import Linearisation

_STRETCHES = 10  # of the recording: few enough that each outlasts correlated errors
_SIGNIFICANT = 4.0  # standard errors that must confirm a direction; noise rarely reaches it
_NEARLY_ALL = 0.3  # few samples are never significant, so confirming all but this share is enough
_LEAST_SHARE = 0.5  # of the information; data that adds less than ignorance holds may be mere rounding


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """The rows of all models, over all columns. `starts` holds the first row of each sample."""

    jacobian: Array
    instruments: Array
    residuals: Array
    starts: Indices

    @classmethod
    def of(cls, parts: Sequence[Linearisation], columns: Columns) -> LinearSystem:
        def rows(part: Linearisation, **instruments: Array) -> Array:
            joined = columns.stack({**part.jacobians, **instruments}, part.residuals.shape)
            return joined.reshape(-1, columns.size)

        sizes = np.concatenate([np.full(*part.residuals.shape) for part in parts])
        return cls(
            np.vstack([rows(part) for part in parts]),
            np.vstack([rows(part, **part.instruments) for part in parts]),
            np.concatenate([part.residuals.ravel() for part in parts]),
            np.cumsum(sizes) - sizes,
        )

    def per_sample(self, rows: Array) -> Array:
        return np.add.reduceat(rows, self.starts)


@dataclass(frozen=True, eq=False)
class Information:
    """Independent directions in the space of the unknowns, one per column. Held unknowns have zero rows.

    `apparent` is the information that the Jacobian seems to hold about them; with ignorance it makes the
    identity. `confirmed` is the share of the Jacobian, per direction, that the instruments bear out.
    """

    directions: Array
    apparent: Array
    confirmed: Array
    ignorance: Array

    @classmethod
    def of(cls, system: LinearSystem, free: Indices, ignorance: Array) -> Information:
        scale = ignorance[free]
        own, other = system.jacobian[:, free] * scale, system.instruments[:, free] * scale
        # QR rather than normal equations: exact data spans more orders of magnitude than a square can hold.
        root = np.linalg.qr(np.vstack([own, np.eye(len(free))]), mode="r")
        unit = solve_triangular(root, np.eye(len(free)))
        # These axes part the directions in which the instruments agree from those in which they do not.
        unit = unit @ np.linalg.svd(np.linalg.qr(np.vstack([(own - other) @ unit, unit]), mode="r"))[2].T
        own, other = own @ unit, other @ unit
        apparent = own.T @ own
        seen = np.diag(apparent) + 1e-30
        share = np.einsum("ij,ij->j", own, other) / seen
        # The standard error of that regression: by sample and, for correlated errors, by stretch.
        terms = system.per_sample(own * (other - share * own))
        stretches = np.add.reduceat(terms, np.arange(0, len(terms), len(terms) // _STRETCHES + 1))
        error = np.sqrt(np.maximum((terms**2).sum(axis=0), (stretches**2).sum(axis=0))) / seen
        holds = (share > _SIGNIFICANT * error) | (np.abs(share - 1) + error < _NEARLY_ALL)
        confirmed = np.where(holds & (seen > _LEAST_SHARE), np.minimum(share, 1.0), 0.0)
        directions = np.zeros((len(ignorance), len(free)))
        directions[free] = scale[:, None] * unit
        return cls(directions, apparent, confirmed, ignorance)

    @property
    def observed(self) -> Array:
        """The directions that the data really shows."""
        return self.directions[:, self.confirmed > 0]

    def widened(self, factors: Array) -> Information:
        """Return the information with the data's variance multiplied by a factor per direction."""
        return replace(self, confirmed=self.confirmed / np.sqrt(factors))

    def _inverse(self, shares: Array) -> Array:
        prior = self.directions / self.ignorance[:, None]
        matrix = prior.T @ prior + self.apparent * np.outer(shares, shares)
        scale = np.diag(matrix) ** -0.5
        return self.directions * scale @ np.linalg.solve(matrix * np.outer(scale, scale), np.diag(scale))

    def step(self, gradient: Array, from_origin: Array) -> Array:
        """Return the Gauss-Newton step for `Jᵀ r`. Where the data says nothing it undoes `from_origin`."""
        observed = (self.confirmed > 0).astype(float)
        slope = observed * (gradient @ self.directions) + (from_origin / self.ignorance**2) @ self.directions
        return -self._inverse(observed) @ slope

    @property
    def covariance(self) -> Array:
        return self._inverse(self.confirmed) @ self.directions.T
