"""OpenCV, which only images need, and the marker codes that it ships."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.geometry import Mask

_INSTALL = "Install python3-opencv with apt, or opencv-python-headless with pip."


def load() -> Any:
    """Return the `cv2` module, or say how to get it."""
    try:
        import cv2
    except ImportError as error:
        raise InputError(f"Images need OpenCV, which cannot be imported ({error}). {_INSTALL}") from None
    return cv2


def has_dictionary(name: str) -> bool:
    return hasattr(getattr(load(), "aruco", None), name)


@cache
def marker_codes(name: str) -> Mask:
    """Return a dictionary's `(M, bits, bits)` codes by id, true where white.

    The tables are all that is used of `cv2.aruco`, whose detectors differ from version to version.
    """
    cv2 = load()
    if not has_dictionary(name):
        raise InputError(f"OpenCV {cv2.__version__} was built without {name}. {_INSTALL}")
    dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, name))
    side, packed = dictionary.markerSize, dictionary.bytesList
    bits = np.unpackbits(packed.reshape(len(packed), 4, -1)[:, 0], axis=1)  # the first of four rotations
    whole = side**2 // 8 * 8  # what is left over fills the low end of the last byte
    return np.delete(bits, slice(whole, whole + -(side**2) % 8), axis=1).reshape(-1, side, side) == 1
