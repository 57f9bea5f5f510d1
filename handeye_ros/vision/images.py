"""Files, `Image` and `CompressedImage` messages and arrays as grey images, and pictures for the user."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array
from handeye_ros.vision import opencv
from handeye_ros.vision.image_headers import stated_size, unturned

Image = NDArray[Any]  # 8-bit grey unless said otherwise; OpenCV's annotations lose the type

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm", ".pbm", ".pnm")
MAX_PIXELS = 64_000_000  # above any full-frame camera, and still a few hundred megabytes to work on
MAX_SIDE_PX = 32_000  # OpenCV interpolates with 16-bit coordinates
MAX_FILE_BYTES = 8 * MAX_PIXELS  # four uncompressed channels of 16 bits
THUMBNAIL_PX = 320  # along the longer side: enough to recognise a view, in about 10 kB
_THUMBNAIL_QUALITY = 60

# Encodings by their channels and OpenCV's conversion to grey; a number picks the channel with the brightness.
# OpenCV names a Bayer pattern from its second row and column, ROS from its first.
_LAYOUTS: dict[str, tuple[int, str | int]] = {
    "mono": (1, 0),
    "rgb": (3, "RGB"),
    "bgr": (3, "BGR"),
    "rgba": (4, "RGBA"),
    "bgra": (4, "BGRA"),
    "bayer_rggb": (1, "BayerBG"),
    "bayer_bggr": (1, "BayerRG"),
    "bayer_gbrg": (1, "BayerGR"),
    "bayer_grbg": (1, "BayerGB"),
}
_BY_CHANNELS = {1: "mono", 3: "bgr", 4: "bgra"}
_ENCODINGS: dict[str, tuple[int, int, str | int]] = {
    **{f"{name}{bits}": (bits, *layout) for name, layout in _LAYOUTS.items() for bits in (8, 16)},
    **{f"{bits}uc{n}": (bits, *_LAYOUTS[name]) for n, name in _BY_CHANNELS.items() for bits in (8, 16)},
    **dict.fromkeys(("yuv422", "uyvy"), (8, 2, 1)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), (8, 2, 0)),
    **dict.fromkeys(("nv12", "nv21", "nv24"), (8, 1, 0)),  # the plane of brightness comes first
}


def as_grey(image: Any) -> Image:
    """Return a path, a message or an array (grey or BGR) as 8-bit grey, as the sensor's rows were stored."""
    if isinstance(image, (str, os.PathLike)):
        return _decode(_read(Path(image)))
    if isinstance(image, np.ndarray):
        pixels = np.atleast_3d(image)
        if image.ndim not in (2, 3) or pixels.shape[2] not in _BY_CHANNELS or image.dtype.kind not in "uif":
            raise InputError(f"An array of {image.dtype} with shape {image.shape} is not an image.")
        _check_size(pixels.shape[1], pixels.shape[0])
        pixels = pixels if pixels.dtype == np.uint8 else np.nan_to_num(pixels.astype(np.float32))
        return _convert(pixels, _LAYOUTS[_BY_CHANNELS[pixels.shape[2]]][1])
    if hasattr(image, "encoding"):
        return _unpack(image)
    if not hasattr(image, "format") or not hasattr(image, "data"):
        raise InputError(f"A {type(image).__name__} is not an image file, message or array.")
    if "compressedDepth" in image.format:
        raise InputError("This is a depth image, which shows no pattern. Use the colour or infrared one.")
    return _decode(bytes(image.data))


def _check_size(width: int, height: int) -> None:
    if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE_PX:
        raise InputError(
            f"The image has {width} x {height} pixels; the limit is {MAX_PIXELS // 10**6} megapixels, "
            f"and {MAX_SIDE_PX} along a side."
        )
    if min(width, height) <= 0:
        raise InputError("The image is empty.")


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"The file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None


def _decode(data: bytes) -> Image:
    _check_size(*stated_size(data))
    cv2 = opencv.load()
    flags = cv2.IMREAD_GRAYSCALE | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    try:
        pixels = cv2.imdecode(np.frombuffer(unturned(data), np.uint8), flags)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise InputError("The image is damaged: it cannot be decoded.")
    return as_grey(pixels)


def _unpack(message: Any) -> Image:
    if message.encoding.lower() not in _ENCODINGS:
        raise InputError(
            f"The encoding '{message.encoding}' cannot be read. Use mono, RGB, BGR, Bayer or YUV images."
        )
    bits, channels, conversion = _ENCODINGS[message.encoding.lower()]
    width, height = int(message.width), int(message.height)
    _check_size(width, height)
    row_bytes = width * channels * bits // 8
    data, step = np.frombuffer(message.data, np.uint8), int(message.step) or row_bytes
    if step < row_bytes or len(data) < step * height:
        raise InputError(
            f"The image is damaged: {len(data)} bytes in rows of {step} cannot hold {width} x {height} "
            f"pixels of {message.encoding}."
        )
    pixels = np.ascontiguousarray(data[: step * height].reshape(height, step)[:, :row_bytes])
    if bits == 16:
        pixels = pixels.view(">u2" if message.is_bigendian else "<u2").astype(np.uint16)
    return _convert(pixels.reshape(height, width, channels), conversion)


def _convert(pixels: Any, conversion: str | int) -> Image:
    cv2 = opencv.load()
    if isinstance(conversion, int):
        grey = np.ascontiguousarray(pixels[..., conversion])
    else:
        grey = cv2.cvtColor(pixels, getattr(cv2, f"COLOR_{conversion}2GRAY"))
    # Cameras fill 10, 12 or all of 16 bits, so the range is taken from the image.
    return grey if grey.dtype == np.uint8 else cv2.normalize(grey, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)


def thumbnail(grey: Image) -> bytes:
    """Return the whole image as a small JPEG."""
    cv2 = opencv.load()
    while max(grey.shape) >= 2 * THUMBNAIL_PX:
        grey = cv2.pyrDown(grey)
    size = [max(1, round(side * THUMBNAIL_PX / max(grey.shape))) for side in grey.shape[::-1]]
    small = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
    return cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, _THUMBNAIL_QUALITY])[1].tobytes()


def annotate(grey: Image, corners: Array | None) -> Image:
    """Return a BGR picture with the corners ringed in green, and the board's first one in red."""
    cv2 = opencv.load()
    picture, line = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), max(1, max(grey.shape) // 640)
    for number, corner in enumerate([] if corners is None else corners):
        if np.isfinite(corner).all():
            centre, colour = (round(corner[0]), round(corner[1])), (0, 220, 0) if number else (0, 0, 255)
            cv2.circle(picture, centre, 4 * line, colour, line, cv2.LINE_AA)
    return picture
