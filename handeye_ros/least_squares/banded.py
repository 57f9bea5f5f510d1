"""A positive definite matrix of 6 x 6 blocks, three blocks wide. Everything here takes linear time."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from handeye_ros.geometry import Array

# LAPACK's lower band holds entry (c + d, c) of a block column at position (c, d).
_COLUMNS = np.arange(6)[:, None]
_ROWS = _COLUMNS + np.arange(12)


def transposed(blocks: Array) -> Array:
    return np.ascontiguousarray(blocks.swapaxes(-1, -2))  # contiguous blocks multiply several times faster


class BlockTridiagonal:
    """The Cholesky factor L of the matrix with these diagonal blocks and these blocks below them."""

    def __init__(self, diagonal: Array, below: Array) -> None:
        panel = np.zeros((len(diagonal), 17, 6))
        panel[:, :6], panel[:-1, 6:12] = diagonal, below
        band = panel[:, _ROWS, _COLUMNS].reshape(-1, 12).T
        self._band = cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)

    def whiten(self, columns: Array) -> Array:
        """Multiply `(N, 6, m)` columns by the inverse of L."""
        return self._divide(columns, "N")

    def weigh(self, whitened: Array) -> Array:
        """Multiply by the inverse of L transposed, which completes a solve."""
        return self._divide(whitened, "T")

    def _divide(self, columns: Array, transpose: str) -> Array:
        answer = dtbtrs(self._band, columns.reshape(-1, columns.shape[2]), uplo="L", trans=transpose)[0]
        return np.ascontiguousarray(answer).reshape(columns.shape)

    def inverse_blocks(self) -> tuple[Array, Array]:
        """Return the diagonal blocks of the inverse and the blocks to their right."""
        panel = np.zeros((self._band.shape[1] // 6, 17, 6))
        panel[:, _ROWS, _COLUMNS] = self._band.T.reshape(-1, 6, 12)
        inverse = np.linalg.inv(panel[:, :6])
        gain = -transposed(panel[:, 6:12] @ inverse)
        diagonal = _sweep(transposed(inverse) @ inverse, gain)
        return diagonal, gain[:-1] @ diagonal[1:]


def _sweep(own: Array, gain: Array) -> Array:
    """Solve `z[k] = own[k] + gain[k] @ z[k + 1] @ gain[k].T` by halving, to stay vectorised."""
    count = len(own)
    if count == 1:
        return own
    if count % 2:
        own, gain = (np.concatenate([blocks, np.zeros((1, 6, 6))]) for blocks in (own, gain))
    even, odd = gain[::2], gain[1::2]
    z = own.copy()
    z[::2] = _sweep(own[::2] + even @ own[1::2] @ transposed(even), even @ odd)
    z[1:-1:2] += odd[:-1] @ z[2::2] @ transposed(odd[:-1])
    return z[:count]
