"""Array types and row-wise vector operations."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]
Indices = NDArray[np.integer]
Mask = NDArray[np.bool_]

MEDIAN_NORM = 1.54  # the median length of a Gaussian 3-vector, in standard deviations


def norm(vectors: Array) -> Array:
    """Return the length of each vector along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def skew(vectors: Array) -> Array:
    """Return the `(..., 3, 3)` matrices for which `skew(a) @ b` is the cross product of a and b."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., 0, 1], matrices[..., 0, 2] = -z, y
    matrices[..., 1, 0], matrices[..., 1, 2] = z, -x
    matrices[..., 2, 0], matrices[..., 2, 1] = -y, x
    return matrices


def apply(matrices: Array, vectors: Array) -> Array:
    """Multiply each vector by its matrix."""
    return np.einsum("...ij,...j->...i", matrices, vectors)
