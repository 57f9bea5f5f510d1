"""A tree of arrays as columns: which of its axes counts the samples, and what each sample holds."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.folders import numbering
from handeye_ros.formats.tables.columns.names import read_name
from handeye_ros.formats.tables.columns.shapes import pose_shape
from handeye_ros.formats.text import MAX_DEPTH

MAX_FIELDS = 1000  # differently named values; a robot's whole state has a few hundred
_LONGEST_VECTOR = 17  # a stamp and a matrix, or ABB's robtarget
_FEWEST_SAMPLES = 3  # a shorter axis counts the streams
_FEWEST_NAMED_SAMPLES = 5  # fewer entries without numbers, such as robot, camera and board, are streams too
_FEWEST_COLUMNS = 5  # of poses; in fewer, positions or rotation vectors can have unit length by chance
_MATRICES = ((4, 4), (3, 4), (3, 3))


class Step(NamedTuple):
    """One key or index on the way to a value. If it may count samples, `numbers` are those along its axis."""

    text: str
    series: str = ""
    number: int = 0
    numbers: Sequence[int] = ()


@dataclass
class Field:
    """Text, a number or a vector that each sample has. `numbers` is a range if none were written."""

    name: str
    numbers: Sequence[int]
    values: Any = field(default_factory=dict)  # by number

    def get(self, number: int) -> Any:
        if isinstance(self.values, dict):
            return self.values.get(number)
        return self.values[number]


def find_fields(tree: Any, root: Step | None = None) -> list[Field]:
    """Take the longest axis on the way to each value as that of the samples, or else `root`."""
    fields: dict[str, Field] = {}
    for steps, value in _leaves(tree, (root,) if root else ()):
        axis = root or max((Step(""), *steps), key=lambda step: len(step.numbers))
        name = _name(steps, None)
        rows = None if root else _as_series(value, name, len(axis.numbers) >= _FEWEST_SAMPLES)
        if rows is not None and len(rows) > len(axis.numbers):
            fields[name] = Field(name, range(len(rows)), rows)
        else:
            name = _name(steps, axis)
            value = value.ravel() if isinstance(value, np.ndarray) else value
            fields.setdefault(name, Field(name, axis.numbers or range(1))).values[axis.number] = value
        if len(fields) > MAX_FIELDS:
            raise InputError(f"has more than the limit of {MAX_FIELDS:,} differently named values")
    return list(fields.values())


def _name(steps: Sequence[Step], axis: Step | None) -> str:
    return ".".join(filter(None, ((s.series if s is axis else s.text).strip("_-. ") for s in steps)))


def _leaves(node: Any, steps: tuple[Step, ...]) -> Iterator[tuple[tuple[Step, ...], Any]]:
    if len(steps) > MAX_DEPTH:
        raise InputError(f"is nested deeper than the limit of {MAX_DEPTH}")
    node = _as_array(node)
    if isinstance(node, np.ndarray) and _holds_streams(node):
        node = list(np.moveaxis(node, int(np.argmin(node.shape[:2])), 0))
    if isinstance(node, dict):
        for step, child in zip(_keys(node), node.values(), strict=True):
            yield from _leaves(child, (*steps, step))
    elif isinstance(node, list):
        numbers = range(len(node))
        for index, child in enumerate(node):
            yield from _leaves(child, (*steps, Step(f"{index}" * (len(node) > 1), "", index, numbers)))
    elif isinstance(node, np.ndarray | str | int | float | np.number):
        yield steps, node


def _holds_streams(array: np.ndarray) -> bool:
    """Whether the shorter of the first two axes counts streams, as in `(N, 2, 4, 4)` or `(2, N, 7)`."""
    return array.shape[2:] in _MATRICES or (array.shape[2:] in ((6,), (7,), (8,)) and 2 in array.shape[:2])


def _keys(node: dict[str, Any]) -> list[Step]:
    """Keys count samples if they are numbered, as `T1_0` is, or if there are many that hold the same."""
    shapes = {key: _shape(_as_array(value)) for key, value in node.items()}
    numbered = numbering(key for key in node if shapes[key])
    along: dict[str, list[int]] = {}
    for series, number in sorted(numbered.values()):
        along.setdefault(series, []).append(number)
    steps = {key: Step(key, series, number, along[series]) for key, (series, number) in numbered.items()}
    shape, count = Counter(shapes.values()).most_common(1)[0] if node else ((), 0)
    alike = [key for key in node if shapes[key] == shape]
    if shape and not steps and count >= _FEWEST_NAMED_SAMPLES and not any(read_name(k).role for k in alike):
        steps = {key: Step(key, "", index, range(count)) for index, key in enumerate(alike)}
    return [steps.get(key) or Step(key) for key in node]


def _shape(node: Any) -> tuple[Any, ...]:
    if isinstance(node, dict | list):
        return tuple(sorted(node)) if isinstance(node, dict) else (len(node),)
    return node.shape if isinstance(node, np.ndarray) else ()


def _as_array(node: Any) -> Any:
    """Return numbers as an array without axes of length one, and anything else as it is."""
    try:
        if isinstance(node, dict) and {"rows", "cols", "data"} <= node.keys():  # OpenCV, ViSP and ROS
            return np.reshape(_as_array(node["data"]), (int(node["rows"]), int(node["cols"]), -1)).squeeze()
        if isinstance(node, str) and re.search(r"\d[\s,]+[-+.\d]", node):
            return np.array(re.split(r"[\s,;[\]()]+", node.strip("[]() \n")), dtype=float)
        if isinstance(node, np.ndarray):
            if not node.size or node.dtype.kind == "c":
                return None
            if node.dtype.kind in "fiub" and node.size > 1:
                return (node.view("u1") if node.dtype.kind == "b" else node).squeeze()
            node = node.astype(str).tolist() if node.dtype.kind in "SM" else node.tolist()
        if isinstance(node, list) and node and not isinstance(node[0], dict):
            return _from_list(node)
    except (TypeError, ValueError, OverflowError):
        pass
    return node


def _from_list(items: list[Any]) -> Any:
    if len(items) == 1:
        return _as_array(items[0])
    parts = [item if isinstance(item, str | float) else _as_array(item) for item in items]
    if any(isinstance(part, dict | list) for part in parts):
        return parts
    arrays = [np.asarray(part, dtype=float) for part in parts]
    if len({array.shape for array in arrays}) == 1:
        return np.array(arrays)
    is_one_pose = sum(a.size for a in arrays) <= _LONGEST_VECTOR and not any(
        np.isnan(a).all() for a in arrays
    )
    return np.concatenate([array.ravel() for array in arrays]) if is_one_pose else parts


def _as_series(value: Any, name: str, within_samples: bool) -> np.ndarray | None:
    """Return an array that holds many samples with one to a row, or None if it is one sample's."""
    if not isinstance(value, np.ndarray) or not value.size or value.shape in (*_MATRICES, (2, 3)):
        return None
    if value.ndim == 1:
        is_series = len(value) > 4 and read_name(name).role and not within_samples
        return value if is_series else None
    if value.ndim == 3 and value.shape[:2] in _MATRICES:  # as MATLAB stacks them
        last = np.moveaxis(value, 2, 0)
        if value.shape[1:] not in _MATRICES or _holds_poses(last.reshape(len(last), -1)):
            value = last
    elif value.ndim == 2:
        count, width = value.shape
        for rows in (4, 3):  # matrices one below the other, or side by side
            if (width == 4 and count % rows == 0) or (count == rows and width % 4 == 0):
                joined = value.reshape(count, -1, 4).swapaxes(0, 1).reshape(-1, 4 * rows)
                if _holds_poses(joined):
                    return joined
        is_short = _FEWEST_COLUMNS <= width <= count <= _LONGEST_VECTOR
        if is_short and _holds_rotations(value.T) and not _holds_rotations(value):
            return value.T
        if count < width and count <= _LONGEST_VECTOR and not _holds_poses(value):
            return value.T
    return value.reshape(len(value), math.prod(value.shape[1:]))


def _holds_poses(rows: np.ndarray) -> bool:
    return bool(_shape_of(rows))


def _holds_rotations(rows: np.ndarray) -> bool:
    """Whether there are poses with a quaternion or a matrix. Any six numbers pass for one with angles."""
    return bool(shape := _shape_of(rows)) and "rx" not in shape


def _shape_of(rows: np.ndarray) -> str:
    sample = rows[:100].astype(float)
    return pose_shape(sample) or pose_shape(sample[:, 1:])
