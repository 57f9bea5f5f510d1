"""The estimate that Gauss-Newton reached, and what can be read from the linear problem about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from handeye_ros.geometry import Array, Mask
from handeye_ros.least_squares.blocks import Columns, Values
from handeye_ros.least_squares.information import Information, LinearSystem

_STRETCHES = 12  # enough to estimate a scatter, few enough that each outlasts correlated errors
_LEAST_REDUNDANCY = 0.05  # keeps a stretch that alone shows a direction from dividing by zero


@dataclass(frozen=True, eq=False)
class Solution:
    values: Values
    columns: Columns
    system: LinearSystem
    information: Information

    def is_free(self, name: str) -> bool:
        return name in self.values and self.columns.blocks[name].free

    @cached_property
    def scatter(self) -> Array:
        """By what factor stretches of the data disagree more than the model expects, per direction.

        This is a cluster-robust variance. Correlated errors show here, and nowhere in the single residuals.
        """
        system, observed = self.system, self.information.confirmed > 0
        factors = np.ones(len(observed))
        if not observed.any() or len(system.starts) < 2 * _STRETCHES:
            return factors
        basis = system.jacobian @ self.information.observed
        share = np.cumsum(system.per_sample(np.einsum("ij,ij->i", basis, basis)))
        edges = system.starts[np.searchsorted(share, np.linspace(0, share[-1], _STRETCHES + 1)[1:-1])]
        seen = np.zeros(basis.shape[1])
        for rows, residuals in zip(np.split(basis, edges), np.split(system.residuals, edges), strict=True):
            # A stretch has already drawn the fit toward itself, by its share of the information.
            leverage, axes = np.linalg.eigh(rows.T @ rows)
            seen += (
                axes @ (residuals @ rows @ axes / np.sqrt(np.maximum(1 - leverage, _LEAST_REDUNDANCY)))
            ) ** 2
        factors[observed] = np.maximum((seen + seen.mean()) / 2, 1.0)
        return factors

    def covariance(self, factor: float = 1.0) -> Array:
        """Return the covariance of all columns, with the data's variance times `factor` and its scatter."""
        return self.information.widened(factor * self.scatter).covariance

    def marginal_covariance(self, *names: str) -> Array:
        chosen = self.columns.indices(*names)
        return self.covariance()[np.ix_(chosen, chosen)]

    def _stepped(self, system: LinearSystem, columns: Columns) -> Solution:
        information = Information.of(system, columns.free, columns.ignorance)
        step = information.step(system.residuals @ system.jacobian, np.zeros(columns.size))
        system = replace(system, residuals=system.residuals + system.jacobian @ step)
        return Solution(columns.retract(self.values, step), columns, system, information)

    def freeing(self, name: str) -> Solution:
        """Return the solution, to first order, had this held block been free."""
        blocks = self.columns.blocks
        return self._stepped(self.system, Columns({**blocks, name: replace(blocks[name], free=True)}))

    def without(self, samples: Mask) -> Values:
        """Return the values, to first order, had these samples been left out."""
        system, observed = self.system, self.information.observed
        kept = ~np.repeat(samples, np.diff(system.starts, append=len(system.residuals)))
        basis, prior = system.jacobian[kept] @ observed, observed / self.columns.ignorance[:, None]
        step = np.linalg.lstsq(
            basis.T @ basis + prior.T @ prior, -system.residuals[kept] @ basis, rcond=None
        )[0]
        return self.columns.retract(self.values, observed @ step)
