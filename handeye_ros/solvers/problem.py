"""The paper's cost, as a quadratic form in the dual quaternion `x = (q, q')` of the answer."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.geometry.dual_quaternion import PRODUCT

# The dual quaternion that a method found, and its duality gap if it has one.
Answer = tuple[Array, float | None]

# A rotation below this many radians is taken for the rounding of whatever computed the motions.
RESOLUTION = 1e-12
# The error of a cost matrix's eigenvalues, as a fraction of its trace.
ROUNDING = 2e-15

# Component k of `a ⊗ x - x ⊗ b` is the sum of `RESIDUAL[k, j, i] * column[j] * x[i]`.
# The scalar parts count only by their difference, which a column holds in row 3: squaring them first would
# drown small rotations.
RESIDUAL = np.concatenate([PRODUCT, -PRODUCT.transpose(0, 2, 1)], axis=1)
RESIDUAL[:, 11] = 0.0
_RESIDUAL_OF_X = np.ascontiguousarray(RESIDUAL.reshape(128, 8).T)


def form_of_gram(residual: Array) -> Array:
    """Return the 256 x 64 map from the pairs' Gram matrix to the form of these squared residuals."""
    return np.einsum("kji,klm->jlim", residual, residual).reshape(256, 64)


_COST_OF_GRAM = form_of_gram(RESIDUAL)


class Problem(NamedTuple):
    """One problem, or a batch along the first axis. Lengths are multiplied by alpha."""

    columns: Array  # (..., 16, N): each pair with matching signs, times the root of its weight
    gram: Array  # (..., 256)
    matrix: Array  # (..., 8, 8): [[S, W], [Wᵀ, M]], with the prior
    floor: Any  # (...): an eigenvalue of S or M below this is rounding in the motions
    prior: Array | None  # (7, 8), shared by a batch

    def members(self, index: Any) -> Problem:
        """Select from a batch; an index of None makes a batch of one."""
        fields: list[Any] = [np.asarray(field)[index] for field in self[:-1]]
        return Problem._make([*fields, self.prior])

    def rounding(self, x: Array) -> Array:
        """Return how far rounding in `matrix` can move the cost near x."""
        squares = np.square(x).reshape(*x.shape[:-1], 2, 4).sum(axis=-1)
        traces = np.einsum("...ii->...i", self.matrix).reshape(*x.shape[:-1], 2, 4).sum(axis=-1)
        return (squares * (ROUNDING * traces + np.asarray(self.floor)[..., None])).sum(axis=-1)

    def cost(self, x: Array) -> Array:
        """Sum the squared residuals. Unlike `xᵀ matrix x`, this keeps its digits on nearly exact data."""
        batch = x.shape[:-1]
        residuals = (x.dot(_RESIDUAL_OF_X).reshape(*batch, 8, 16) @ self.columns).reshape(*batch, 1, -1)
        cost = (residuals @ residuals.swapaxes(-1, -2))[..., 0, 0]
        return cost if self.prior is None else cost + np.square(x @ self.prior.T).sum(axis=-1)

    def gradient(self, x: Array) -> Array:
        """Return `matrix @ x` by way of the residuals, which keeps its digits as `cost` does."""
        batch = x.shape[:-1]
        residuals = x.dot(_RESIDUAL_OF_X).reshape(*batch, 8, 16) @ self.columns
        gradient = (residuals @ self.columns.swapaxes(-1, -2)).reshape(*batch, 128).dot(_RESIDUAL_OF_X.T)
        return gradient if self.prior is None else gradient + x @ self.prior.T @ self.prior

    def square_root(self, residual: Array = RESIDUAL) -> Array:
        """Return for each member of a batch a matrix F of at most 135 rows with `Fᵀ F = matrix`."""
        rows = self.columns.swapaxes(-1, -2)
        if rows.shape[1] > 16:
            rows = np.array([np.linalg.qr(member, mode="r") for member in rows])
        root = (rows @ residual.transpose(1, 0, 2).reshape(16, -1)).reshape(len(rows), -1, 8)
        if self.prior is None:
            return root
        return np.concatenate([root, np.broadcast_to(self.prior, (len(root), 7, 8))], axis=1)


def build_problem(pairs: Array, signs: Array, weights: Array | None, prior: Array | None) -> Problem:
    """Build from the columns of `stack_pairs`, which it overwrites, and the sign to give each b."""
    columns = pairs
    columns[..., 8:, :] *= signs[..., None, :]
    columns[..., 3, :] -= columns[..., 11, :]
    batch = pairs.shape[:-2]
    if weights is None:
        total = np.full(batch, pairs.shape[-1]) if batch else pairs.shape[-1]
    else:
        columns *= np.sqrt(weights)[..., None, :]
        total = weights.sum(axis=-1)
    gram = (columns @ columns.swapaxes(-1, -2)).reshape(*batch, 256)
    matrix = gram.dot(_COST_OF_GRAM).reshape(*batch, 8, 8)
    if prior is not None:
        matrix += prior.T @ prior
    # The constant keeps a problem with no weight at all from dividing by zero.
    return Problem(columns, gram, matrix, total * RESOLUTION**2 + 1e-100, prior)
