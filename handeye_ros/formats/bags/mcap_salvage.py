"""MCAP files whose recorder was killed. They have no index, and rosbags refuses them."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

MAGIC = b"\x89MCAP0\r\n"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6


def zstd() -> Any:
    """Return the zstd library that rosbags depends on."""
    try:
        from compression import zstd as library
    except ImportError:
        from backports import zstd as library
    return library


def is_cut_off(path: Path) -> bool:
    with path.open("rb") as stream:
        stream.seek(max(1, path.stat().st_size - len(MAGIC)))
        return stream.read() != MAGIC


def salvage(
    stream: BinaryIO, types: dict[str, str], definitions: dict[str, str]
) -> Iterator[tuple[str, int, bytes]]:
    """Yield the topic, log time and data of every whole message, filling the two tables on the way."""
    schemas: dict[int, str] = {}
    topics: dict[int, str] = {}
    for code, body in _records(stream, len(MAGIC)):
        if code == _SCHEMA:
            name = schemas[struct.unpack_from("<H", body)[0]] = _text(body, 2)
            encoding = _text(body, 6 + len(name))
            definitions[name] = _text(body, 10 + len(name) + len(encoding))
        elif code == _CHANNEL:
            channel, schema = struct.unpack_from("<HH", body)
            topics[channel] = _text(body, 4)
            types[topics[channel]] = schemas.get(schema, "")
        elif code == _MESSAGE:
            channel, _, log_time = struct.unpack_from("<HIQ", body)
            yield topics[channel], log_time, body[22:]


def _text(body: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length].decode(errors="replace")


def _records(stream: BinaryIO, start: int) -> Iterator[tuple[int, bytes]]:
    """Yield whole records, with those inside chunks in their place."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(start)
    while len(head := stream.read(9)) == 9:
        code, length = struct.unpack("<BQ", head)
        if not code or length > size - stream.tell():
            return
        body = stream.read(length)
        if code == _CHUNK:
            yield from _records(io.BytesIO(_unpack(body)), 0)
        else:
            yield code, body


def _unpack(chunk: bytes) -> bytes:
    import lz4.frame

    compression = _text(chunk, 28)
    data = chunk[40 + len(compression) :]
    return {"": bytes, "zstd": zstd().decompress, "lz4": lz4.frame.decompress}[compression](data)
