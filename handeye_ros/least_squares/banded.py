"""A positive definite matrix of square blocks, three blocks wide. Everything here takes linear time."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from handeye_ros.geometry import Array


def transposed(blocks: Array) -> Array:
    return np.ascontiguousarray(blocks.swapaxes(-1, -2))  # contiguous blocks multiply several times faster


class BlockTridiagonal:
    """The Cholesky factor L of a matrix with these `(N, m, m)` diagonal blocks and the blocks below them."""

    def __init__(self, diagonal: Array, below: Array) -> None:
        count, m = diagonal.shape[:2]
        # LAPACK's lower band holds entry (c + d, c) of a block column at position (c, d).
        self._shape, columns = (count, 3 * m - 1, m), np.arange(m)[:, None]
        self._in_band = slice(None), columns + np.arange(2 * m), columns
        panel = np.zeros(self._shape)
        panel[:, :m], panel[:-1, m : 2 * m] = diagonal, below
        band = panel[self._in_band].reshape(-1, 2 * m).T
        self._band = cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)

    def whiten(self, columns: Array) -> Array:
        """Multiply `(N, m, k)` columns by the inverse of L."""
        return self._divide(columns, "N")

    def weigh(self, whitened: Array) -> Array:
        """Multiply by the inverse of L transposed, which completes a solve."""
        return self._divide(whitened, "T")

    def _divide(self, columns: Array, transpose: str) -> Array:
        answer = dtbtrs(self._band, columns.reshape(-1, columns.shape[2]), uplo="L", trans=transpose)[0]
        return np.ascontiguousarray(answer).reshape(columns.shape)

    def inverse_blocks(self) -> tuple[Array, Array]:
        """Return the diagonal blocks of the inverse and the blocks to their right."""
        panel, m = np.zeros(self._shape), self._shape[2]
        panel[self._in_band] = self._band.T.reshape(-1, m, 2 * m)
        inverse = _invert_lower(panel[:, :m])
        gain = -transposed(panel[:, m : 2 * m] @ inverse)
        diagonal = _sweep(transposed(inverse) @ inverse, gain)
        return diagonal, gain[:-1] @ diagonal[1:]


def _invert_lower(blocks: Array) -> Array:
    """Forward substitution on all blocks at once, which is several times faster than inverting each."""
    lower = np.ascontiguousarray(blocks.transpose(1, 2, 0))
    inverse = np.zeros_like(lower)
    for row in range(len(lower)):
        inverse[row, row] = 1 / lower[row, row]
        inverse[row, :row] = (
            -np.einsum("jk,jlk->lk", lower[row, :row], inverse[:row, :row]) * inverse[row, row]
        )
    return np.ascontiguousarray(inverse.transpose(2, 0, 1))


def _sweep(own: Array, gain: Array) -> Array:
    """Solve `z[k] = own[k] + gain[k] @ z[k + 1] @ gain[k].T` by halving, to stay vectorised."""
    count = len(own)
    if count == 1:
        return own
    if count % 2:
        own, gain = (np.concatenate([blocks, np.zeros_like(blocks[:1])]) for blocks in (own, gain))
    even, odd = gain[::2], gain[1::2]
    z = own.copy()
    z[::2] = _sweep(own[::2] + even @ own[1::2] @ transposed(even), even @ odd)
    z[1:-1:2] += odd[:-1] @ z[2::2] @ transposed(odd[:-1])
    return z[:count]
