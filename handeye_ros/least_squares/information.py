"""What the motion really says about the unknowns.

Noise in the hand's rotation looks like motion: it makes the height of a planar path seem observed and pulls
it toward zero. Real motion shows in both streams, so only the information that they share is counted.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from handeye_ros.geometry import Array, Indices

# The deviation of each unknown before any data: 10 m, a half turn, 0.1 s, a factor of e.
IGNORANCE = np.array([10.0, 10.0, 10.0, np.pi, np.pi, np.pi, 0.1, 1.0])
_STRETCHES = 10
_SIGNIFICANT = 4.0  # standard errors by which the streams must agree that they moved


@dataclass(frozen=True, eq=False)
class Information:
    """Independent directions in the space of the unknowns, one per column.

    `seen` is the information that one stream's motion seems to hold about them; with ignorance it makes the
    identity. `real` is the share of that motion, per direction, that the other confirms.
    Unknowns that are held have zero rows.
    """

    directions: Array
    seen: Array
    real: Array

    @classmethod
    def of(cls, slopes: Array, other_slopes: Array, free: Indices) -> Information:
        """Take whitened `(rows, 8)` slopes and the indices of the free unknowns."""
        scale = IGNORANCE[free]
        own, other = slopes[:, free] * scale, other_slopes[:, free] * scale
        # QR rather than normal equations: exact data spans more orders of magnitude than a square can hold.
        root = np.linalg.qr(np.vstack([own, np.eye(len(free))]), mode="r")
        unit = solve_triangular(root, np.eye(len(free)))
        own, other = own @ unit, other @ unit
        # These axes part the directions in which the streams agree from those in which they do not.
        basis = np.linalg.svd(np.linalg.qr(np.vstack([own - other, unit]), mode="r"))[2].T
        own, other = own @ basis, other @ basis
        seen = (own**2).sum(axis=0)
        real = (own * other).sum(axis=0) / (seen + 1e-30)
        # The standard error of that regression, from its own terms, motion by motion and, for lasting
        # errors, stretch by stretch.
        terms = (own * (other - real * own)).reshape(-1, 6, len(free)).sum(axis=1)
        stretches = np.add.reduceat(terms, np.arange(0, len(terms), len(terms) // _STRETCHES + 1))
        error = np.sqrt(np.maximum((terms**2).sum(axis=0), (stretches**2).sum(axis=0))) / (seen + 1e-30)
        confirmed = (real > _SIGNIFICANT * error) | (np.abs(real - 1) + error < 0.3)
        confirmed &= seen > 0.5  # else the data adds less than ignorance holds, and may be mere rounding
        directions = np.zeros((len(IGNORANCE), len(free)))
        directions[free] = scale[:, None] * (unit @ basis)
        return cls(directions, own.T @ own, np.where(confirmed, np.minimum(real, 1.0), 0.0))

    @property
    def known(self) -> Array:
        """The directions that the data really shows."""
        return self.directions[:, self.real > 0]

    def widened(self, factors: Array) -> Information:
        """Return the information with the data's variance multiplied by a factor per direction."""
        return replace(self, real=self.real / np.sqrt(factors))

    def _inverse(self, shares: Array) -> Array:
        prior = self.directions / IGNORANCE[:, None]
        matrix = prior.T @ prior + self.seen * np.outer(shares, shares)
        scale = np.diag(matrix) ** -0.5
        return self.directions * scale @ np.linalg.solve(matrix * np.outer(scale, scale), np.diag(scale))

    def step(self, gradient: Array, from_ignorance: Array) -> Array:
        """Return the Gauss-Newton step. Where the data says nothing it undoes `from_ignorance`."""
        known = (self.real > 0).astype(float)
        push = known * (gradient @ self.directions) - (from_ignorance / IGNORANCE**2) @ self.directions
        return self._inverse(known) @ push

    @property
    def covariance(self) -> Array:
        return self._inverse(self.real) @ self.directions.T


def is_cleaner(slopes: Array, other: Array) -> bool:
    """Whether whitened `slopes` hold clearly less noise than the `other` stream's, of the same motion."""
    rows = (columns.reshape(-1, 8)[:, :6] * IGNORANCE[:6] for columns in (slopes, other))
    own, others = (np.linalg.slogdet(np.linalg.qr(np.vstack([r, np.eye(6)]), mode="r"))[1] for r in rows)
    return bool(own < others - 0.25)
