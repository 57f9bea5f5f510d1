"""Known poses, and helpers that write them as people do, with SciPy and plain strings."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from handeye_ros import read_trajectory

N = 12


class Poses:
    """The same poses in every notation."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        turns = Rotation.from_quat(rng.normal(size=(N, 4)))
        self.m = rng.uniform(-0.9, 0.9, (N, 3))
        self.mm = 1000 * self.m
        self.xyzw, self.wxyz = turns.as_quat(), np.roll(turns.as_quat(), 1, axis=1)
        self.rotvec, self.rotation = turns.as_rotvec(), turns.as_matrix()
        self.rpy, self.abc, self.oat, self.moving_xyz = (
            turns.as_euler(order, degrees=True) for order in ("xyz", "ZYX", "ZYZ", "XYZ")
        )
        self.matrix, self.matrix_mm = np.tile(np.eye(4), (2, N, 1, 1))
        self.matrix[:, :3], self.matrix_mm[:, :3] = (np.dstack([self.rotation, t]) for t in (self.m, self.mm))


A, B = Poses(0), Poses(1)
SECONDS = np.arange(N) / 50


def side_by_side(*blocks):
    return np.hstack([np.reshape(block, (N, -1)) for block in blocks])


def each(template, *blocks):
    """Fill in `template` for each pose: `@` is its next number, and `$` counts the poses from 1."""
    texts = []
    for index, row in enumerate(side_by_side(*blocks), 1):
        first, *rest = template.replace("$", str(index)).split("@")
        texts.append(first + "".join(f"{value:.8f}{text}" for value, text in zip(row, rest, strict=True)))
    return texts


def lines(template, *blocks):
    return "".join(f"{text}\n" for text in each(template, *blocks))


def slots(count, separator=","):
    return separator.join("@" * count)


def write(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(content, "utf-8")
    return path


def assert_reads(path, poses=A, source=None, stamps=None, **left_open):
    """What the file leaves open must be marked as assumed, for the calibration to settle, or be given."""
    fields = {"convention" if name in ("angles", "quaternion") else name for name in left_open}
    assert fields <= read_trajectory(path, source).notation.assumed
    read = read_trajectory(path, source, **left_open)
    np.testing.assert_allclose(read.poses.as_matrix(), poses.matrix, atol=1e-6)
    if stamps is None:
        assert read.stamps is None
    else:
        np.testing.assert_allclose(read.stamps, stamps, atol=1e-6, rtol=0)
