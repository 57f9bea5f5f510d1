"""NumPy's and MATLAB's files as trees of arrays. Nothing is unpickled, and sizes are checked first."""

from __future__ import annotations

import io
import math
import struct
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.folders import MAX_FILES
from handeye_ros.formats.text import MAX_DEPTH, log

MAX_ARRAY_BYTES = 200_000_000  # unpacked: a million 4 x 4 matrices take 128 MB

_NPY, _ZIP, _MAT = b"\x93NUMPY", b"PK\x03\x04", b"MATLAB "
_TOO_LARGE = f"it holds more than the limit of {MAX_ARRAY_BYTES / 1e6:.0f} MB"
_PICKLED = "holds Python objects, which could run code and are never unpickled"
_MAT_HEADER_BYTES, _MAT_MATRIX, _MAT_COMPRESSED, _MAT_LAST_TYPE = 128, 14, 15, 18


def is_binary(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        head = stream.read(_MAT_HEADER_BYTES)
    if head.startswith(_ZIP):  # a spreadsheet is a zip archive too
        return path.suffix.lower() == ".npz" or b".npy" in head
    return head.startswith(_NPY) or (head.startswith(_MAT) and head[-2:] in (b"IM", b"MI"))


def load_binary(path: Path) -> Any:
    try:
        if path.stat().st_size > MAX_ARRAY_BYTES:
            raise ValueError(_TOO_LARGE)
        data = path.read_bytes()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if data.startswith(_NPY):
                return _npy(data)
            return _npz(data, path) if data.startswith(_ZIP) else _mat(data)
    except Exception as error:  # on a damaged file, these libraries raise errors of a dozen types
        raise InputError(f"Cannot read {path}: {str(error).rstrip('.') or 'it is damaged'}.") from None


def _npy(data: bytes) -> Any:
    stream, npy = io.BytesIO(data), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise TypeError(f"it {_PICKLED}. Save plain arrays, as with numpy.savez(file, name=array)")
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise ValueError(f"it is too short for an array of shape {shape}")
    array = npy.read_array(io.BytesIO(data), allow_pickle=False)
    return {name: array[name] for name in dtype.names} if dtype.names else array


def _npz(data: bytes, path: Path) -> dict[str, Any]:
    tree = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if len(members) > MAX_FILES:
            raise ValueError(f"it holds more than the limit of {MAX_FILES:,} arrays")
        if sum(member.file_size for member in members) > MAX_ARRAY_BYTES:
            raise ValueError(_TOO_LARGE)
        for member in members:
            try:
                with archive.open(member) as stream:
                    tree[member.filename.removesuffix(".npy")] = _npy(stream.read(member.file_size))
            except TypeError:
                log.warning(f"{path}: {member.filename} {_PICKLED}. It was left out.")
    return tree


def _mat(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("version 7.3 is HDF5. Save it with -v7")
    order = "<" if data[_MAT_HEADER_BYTES - 2 : _MAT_HEADER_BYTES] == b"IM" else ">"
    _check_elements(memoryview(data)[_MAT_HEADER_BYTES:], order, 0, MAX_ARRAY_BYTES)
    variables = loadmat(io.BytesIO(data), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _check_elements(data: memoryview, order: str, depth: int, room: int) -> int:
    """Walk the elements of a MAT-file, since SciPy trusts their types and sizes. Return the room left."""
    if depth > MAX_DEPTH:
        raise ValueError(f"it is nested deeper than the limit of {MAX_DEPTH}")
    while len(data) >= 8:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # a small element keeps its size in the type, and its data in the tag
            kind, size = kind & 0xFFFF, 0
        body = data[8 : 8 + size]
        if not 0 < kind <= _MAT_LAST_TYPE or len(body) < size:
            raise ValueError("it is damaged")
        if kind == _MAT_COMPRESSED:
            body = memoryview(zlib.decompressobj().decompress(body, room + 1))
            if (room := room - len(body)) < 0:
                raise ValueError(_TOO_LARGE)
        elif kind == _MAT_MATRIX and size > 32 and body[8 if order == "<" else 11] < 4:
            # The shape of a cell array or a struct is allocated before its content is read.
            (count,) = struct.unpack_from(f"{order}I", body, 20)
            if math.prod(struct.unpack_from(f"{order}{count // 4}I", body, 24)) > size:
                raise ValueError("it is damaged")
        if kind in (_MAT_MATRIX, _MAT_COMPRESSED):
            room = _check_elements(body, order, depth + 1, room)
        data = data[8 + size + (0 if kind == _MAT_COMPRESSED else -size % 8) :]
    return room
