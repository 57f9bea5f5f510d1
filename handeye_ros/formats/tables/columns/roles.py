"""The roles of a row of names, where they depend on the neighbours: numbered vectors and lettered angles."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, product

from handeye_ros.formats.tables.columns.names import Name, is_measurement, read_name, stream_of, words_of
from handeye_ros.formats.tables.columns.shapes import (
    ROTATION,
    has_unit_length,
    is_rotation,
    name_of_role,
    pose_shape,
)
from handeye_ros.geometry import Array

POSITION = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
ANGLES = ("rx", "ry", "rz")

_NUMBERED = re.compile(r"(.*?\D)[\[(_./ ]?(\d+)[\])]?( ?[\[(]\D+[\])])?")
# Names of three angles and their usual meaning: KUKA's, Fanuc's, Kawasaki's, Epson's, ABB's, Kinova's, Greek.
_LETTERED = {
    "a b c": "moving-zyx",
    "w p r": "fixed-xyz",
    "o a t": "moving-zyz",
    "u v w": "moving-zyx",
    "ex ey ez": "fixed-xyz",
    "theta_x theta_y theta_z": "fixed-xyz",
    "phi theta psi": "fixed-xyz",
    "alpha beta gamma": "",
}
# Vectors that a robot or a camera logs beside its pose, and that can have the same length.
_OTHER_VECTORS = re.compile(
    r"\b(joints?|d?qd*|currents?|moment|voltage|temperatures?|wrench|effort|dist\w*|coeffs?|ids|corners)\b"
)


def read_names(texts: Sequence[str], values: Callable[[Sequence[int]], Array]) -> list[Name]:
    """Classify a header. `values` returns a sample of the numbers in some of its columns."""
    names = list(map(read_name, texts))
    has_axes = any(name.role == "x" for name in names)
    for stem, columns in _vectors(texts):
        vector = read_vector(stem, values(columns))
        if vector and not (
            has_axes and vector[0].rank > 0
        ):  # beside x, y and z, six unknown numbers are joints
            names[columns.start : columns.stop] = (n._replace(rank=n.rank + 3 * has_axes) for n in vector)
    return settle(names)


def _vectors(texts: Sequence[str]) -> Iterator[tuple[str, range]]:
    """Yield the runs of names such as `pose_0` to `pose_5`, or `q[0]` to `q[3]`."""
    found = [_NUMBERED.fullmatch(text) for text in texts]
    stems = [match[1].rstrip("[(_./ ") + (match[3] or "") if match else "" for match in found]
    for stem, run in groupby(range(len(texts)), stems.__getitem__):
        columns = list(run)
        numbers = [int(match[2][:9]) for i in columns if (match := found[i])]
        if stem and numbers in (list(range(len(columns))), list(range(1, len(columns) + 1))):
            yield stem, range(columns[0], columns[-1] + 1)


def read_vector(stem: str, values: Array) -> list[Name]:
    """Name the elements of a vector, by its name and its length. Return nothing if it is of no use."""
    stem = {"rs": "R", "ts": "t"}.get(stem.lower(), stem)
    width, words = values.shape[1], words_of(stem)
    if width == 3 and words and (guess := _LETTERED.get(" ".join(words[-1]))):  # as in `abc`
        return [Name(stem, role, stream=stream_of(" ".join(words[:-1])), guess=guess) for role in ANGLES]
    if width == 3:
        axes = ("roll", "pitch", "yaw") if "rpy" in words else POSITION
        names = [read_name(f"{stem} {axis}") for axis in axes]
        return [name._replace(role="") if name.rank or name.role in ("t", "qx") else name for name in names]
    order = next((word for word in words if word in ("xyzw", "wxyz")), "")
    if width == 4 and read_name(f"{stem} w").role in ("qw", "rw") and has_unit_length(values):
        # Those who call it q put w first: PX4, ABB and NDI. SciPy and ROS spell it out, and put w last.
        shape = " ".join(f"q{axis}" for axis in order or ("wxyz" if "q" in words else "xyzw"))
    elif not is_measurement(stem) or _OTHER_VECTORS.search(" ".join(words)):
        return []
    else:
        shape = ROTATION * is_rotation(values) if width == 9 else pose_shape(values)
        if not shape and width > 7 and (shape := pose_shape(values[:, 1:])):
            shape = f"t {shape}"
        shape = shape.replace("qx qy qz qw", "qw qx qy qz") if order == "wxyz" else shape
    stream, unit = stream_of(stem), read_name(f"{stem} x").unit
    # Any six numbers can be read as a pose, so they count for less unless their name says that they are one.
    rank = -1 if "actual" in words else int("rx" in shape and bool(stream) and "pose" not in words)
    names = [name_of_role(role)._replace(text=stem, rank=rank, stream=stream) for role in shape.split()]
    names = [name._replace(unit=unit) if name.role in POSITION else name for name in names]
    return [name._replace(guess="") for name in names] if order else names


def _with_lettered_angles(names: list[Name]) -> list[Name]:
    """Find the angles beside each `z`, unless the rotation has columns of its own."""
    names = list(names)
    column_of = {tuple(words_of(name.text)): i for i, name in enumerate(names)}
    rotated = {name.stream for name in names if name.role in ("qx", "rx", "roll", "rotvec_x")}
    for z, (letters, guess) in product([name for name in names if name.role == "z"], _LETTERED.items()):
        prefix = words_of(z.text)[:-1]
        keys = [(*prefix, *words_of(letter)) for letter in letters.split()]
        if z.stream not in rotated and all(key in column_of for key in keys):
            for i, role in zip(map(column_of.__getitem__, keys), ANGLES, strict=True):
                names[i] = names[i]._replace(role=role, stream=z.stream, guess=guess)
            for i in range(column_of[keys[-1]] + 1, len(names)):
                if letters == "a b c" and names[i].text in ("S", "T"):  # KUKA's status and turn, not a time
                    names[i] = Name(names[i].text)
    return names


def settle(names: list[Name]) -> list[Name]:
    """Give their standard roles to the columns that only their neighbours explain."""
    names = _with_lettered_angles(names)
    roles = [name.role for name in names]
    present = set(roles)
    renamed, guessed = {}, {}
    if "rw" in present:
        streams = {name.stream for name in names if name.role == "rw"}
        roles = [
            f"q{n.role[1]}" if n.stream in streams and n.role in (*ANGLES, "rw") else n.role for n in names
        ]
    if {"w", "rx"} <= set(roles) and "qw" not in roles:
        renamed = {"w": "qw"} | dict(zip(ANGLES, QUATERNION, strict=False))
    elif "qx" in present and "qw" not in roles:
        renamed = {"w": "qw", "q0": "qw"}
    if {"east", "north"} <= present and not present & {"x", "latitude"}:
        axes = ("north", "east", "down") if "down" in present else ("east", "north", "height")
        renamed |= dict(zip(axes, POSITION, strict=True))
    numbered = sorted(role for role in present if re.fullmatch(r"q\d", role))
    if len(numbered) == 4 and not {"qx", "rx", "roll"} & present:
        guessed = dict(zip(numbered, ("qw", "qx", "qy", "qz"), strict=True))
    if any(re.fullmatch(r"[rmt] ?[0-4] ?[0-4]", " ".join(words_of(name.text))) for name in names):
        first = 0 if "m00" in present else 1
        for row, column in product(range(4), repeat=2):
            entry = "" if row == 3 else POSITION[row] if column == 3 else f"m{row}{column}"
            renamed[f"m{row + first}{column + first}"] = entry
    roles = [(renamed | guessed).get(role, role) for role in roles]
    if "w" in roles and roles.count("x") == 2:  # a message flattened to x y z x y z w
        end = roles.index("w") + 1
        if roles[end - 4 : end] == ["x", "y", "z", "w"] and roles.index("x") < end - 4:
            roles[end - 4 : end] = QUATERNION
    return [
        name._replace(role=role, guess="wxyz" if name.role in guessed else name.guess)
        for name, role in zip(names, roles, strict=True)
    ]
