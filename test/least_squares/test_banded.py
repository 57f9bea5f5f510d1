import numpy as np
import pytest

from handeye_ros.least_squares.banded import BlockTridiagonal


@pytest.mark.parametrize("count", [1, 2, 5, 8, 13])
def test_solves_and_inverse_blocks_match_the_dense_matrix(count):
    rng = np.random.default_rng(count)
    block = np.arange(6 * count) // 6
    dense = rng.normal(size=(6 * count, 6 * count)) * (np.abs(block[:, None] - block) <= 1)
    dense += dense.T + 20 * np.eye(6 * count)

    def blocks(matrix, offset):
        return np.diagonal(matrix.reshape(count, 6, count, 6), offset, 0, 2).transpose(2, 0, 1)

    factor, columns = BlockTridiagonal(blocks(dense, 0), blocks(dense, -1)), rng.normal(size=(count, 6, 2))
    solved = factor.weigh(factor.whiten(columns)).reshape(-1, 2)
    assert np.allclose(dense @ solved, columns.reshape(-1, 2))
    for found, offset in zip(factor.inverse_blocks(), (0, 1), strict=True):
        assert np.allclose(found, blocks(np.linalg.inv(dense), offset))
