"""What an image file states of its size and orientation, read before any memory is given to its pixels."""

from __future__ import annotations

import re
import struct

from handeye_ros.errors import InputError

_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}  # the others in this range are tables
_TIFF_ORDERS = {b"II*\0": "<", b"MM\0*": ">"}
_TIFF_WIDTH, _TIFF_HEIGHT, _TIFF_ORIENTATION = 256, 257, 274  # tags
_TIFF_SHORT, _TIFF_UPRIGHT = 3, 1  # a type, and an orientation
_PNM = re.compile(rb"P[1-6](?:\s|#[^\n]*\n)+(\d{1,9})(?:\s|#[^\n]*\n)+(\d{1,9})\s")
_CUT_SHORT = "The image is damaged: its data ends early."


def stated_size(data: bytes) -> tuple[int, int]:
    """Return width and height, refusing other formats and a PNG or JPEG that lacks its end."""
    try:
        if data.startswith(b"\x89PNG"):
            if data.rfind(b"IEND") < 0:
                raise InputError(_CUT_SHORT)
            return struct.unpack_from(">II", data, 16)
        if data.startswith(b"\xff\xd8"):
            return _jpeg(data)
        if data.startswith(b"BM"):
            width, height = struct.unpack_from("<HH" if data[14] == 12 else "<ii", data, 18)
            return width, abs(height)  # negative when the rows run downwards
        if data[:4] in _TIFF_ORDERS:
            fields = _tiff_fields(data)
            return _tiff_value(data, *fields[_TIFF_WIDTH]), _tiff_value(data, *fields[_TIFF_HEIGHT])
        if data.startswith(b"RIFF") and data[8:12] == b"WEBP":
            return _webp(data)
    except (struct.error, IndexError, KeyError):
        raise InputError("The image is damaged: its header cannot be read.") from None
    if match := _PNM.match(data[:4096]):
        return int(match[1]), int(match[2])
    raise InputError("The image is damaged, or is not PNG, JPEG, BMP, TIFF, WebP or PNM.")


def unturned(data: bytes) -> bytes:
    """Clear a TIFF's orientation. OpenCV obeys it even when told to ignore that of other formats."""
    if data[:4] not in _TIFF_ORDERS or not (field := _tiff_fields(data).get(_TIFF_ORIENTATION)):
        return data
    upright = struct.pack(field[0], _TIFF_UPRIGHT)
    return data[: field[1]] + upright + data[field[1] + len(upright) :]


def _jpeg(data: bytes) -> tuple[int, int]:
    at = 2
    while (marker := data[at + 1]) not in _JPEG_FRAMES or data[at] != 0xFF:
        padding = data[at] != 0xFF or marker == 0xFF
        at += 1 if padding else 2 + struct.unpack_from(">H", data, at + 2)[0]
    if data.rfind(b"\xff\xd9") < at:  # the decoder would fill the rest with grey and not say so
        raise InputError(_CUT_SHORT)
    height, width = struct.unpack_from(">HH", data, at + 5)
    return width, height


def _tiff_fields(data: bytes) -> dict[int, tuple[str, int]]:
    """Return the format and the offset of each tag's value, in the first image."""
    order = _TIFF_ORDERS[data[:4]]
    fields: dict[int, tuple[str, int]] = {}
    (start,) = struct.unpack_from(order + "I", data, 4)
    for entry in range(struct.unpack_from(order + "H", data, start)[0]):
        at = start + 2 + 12 * entry
        tag, kind, _, _ = struct.unpack_from(order + "HHII", data, at)
        fields.setdefault(tag, (order + ("H" if kind == _TIFF_SHORT else "I"), at + 8))
    return fields


def _tiff_value(data: bytes, layout: str, at: int) -> int:
    return int(struct.unpack_from(layout, data, at)[0])


def _webp(data: bytes) -> tuple[int, int]:
    if data[12:16] == b"VP8X":  # extended
        return int.from_bytes(data[24:27], "little") + 1, int.from_bytes(data[27:30], "little") + 1
    if data[12:16] == b"VP8L":  # lossless
        (bits,) = struct.unpack_from("<I", data, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    width, height = struct.unpack_from("<HH", data, 26)
    return width & 0x3FFF, height & 0x3FFF
