"""The unknowns, in named blocks: poses and vectors.

A pose's six columns are in REP 103 order: x, y, z, then rotation about the parent's axes.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.pose import difference, screw

Values = Mapping[str, Any]  # by block: a Pose, or a vector


@dataclass(frozen=True, eq=False)
class Block:
    """One unknown and its starting value.

    `ignorance` is its standard deviation before any data, about `origin` (by default the starting value).
    Directions that the data does not show return there. For real knowledge, add a `GaussianPrior`.
    A block that is not `free` is held, but keeps its columns, so its effect can be tested afterwards.
    """

    value: Pose | Array
    ignorance: ArrayLike
    free: bool = True
    origin: Pose | Array | None = None
    longest_step: ArrayLike = np.inf  # beyond which the linearisation is not trusted

    @property
    def size(self) -> int:
        return 6 if isinstance(self.value, Pose) else len(self.value)


def retract(value: Any, step: Array) -> Any:
    return screw(value, step) if isinstance(value, Pose) else value + step


def subtract(value: Any, origin: Any) -> Array:
    return difference(value, origin) if isinstance(value, Pose) else value - origin


class Columns:
    """Where each block lies in the vector of all unknowns."""

    def __init__(self, blocks: Mapping[str, Block]) -> None:
        self.blocks = blocks
        ends = list(accumulate(block.size for block in blocks.values()))
        self.size = ends[-1]
        self._slices = {n: slice(end - b.size, end) for (n, b), end in zip(blocks.items(), ends, strict=True)}
        self.ignorance, self.longest_step = self._gather("ignorance"), self._gather("longest_step")
        self.free = np.flatnonzero(self._gather("free"))

    def __getitem__(self, name: str) -> slice:
        return self._slices[name]

    def _gather(self, field: str) -> Array:
        return np.concatenate([np.broadcast_to(getattr(b, field), b.size) for b in self.blocks.values()])

    def indices(self, *names: str) -> Any:
        return np.r_[tuple(self[name] for name in names)]

    def stack(self, parts: Mapping[str, Array], shape: tuple[int, ...] = ()) -> Array:
        """Join arrays, given by block, along their last axis. Absent blocks are zero."""
        joined = np.zeros((*shape, self.size))
        for name, part in parts.items():
            joined[..., self[name]] = part
        return joined

    def retract(self, values: Values, step: Array) -> Values:
        return {name: retract(value, step[self[name]]) for name, value in values.items()}

    def from_origin(self, values: Values) -> Array:
        origins = {name: b.value if b.origin is None else b.origin for name, b in self.blocks.items()}
        return self.stack({name: subtract(values[name], origins[name]) for name in origins})
