"""Latitude, longitude and height as metres."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array


def east_north_up(fixes: ArrayLike, origin: ArrayLike) -> Array:
    """Return the `(..., 3)` positions of `fixes` in the level frame at `origin`, exact at any distance.

    Both hold latitude and longitude in degrees, and the height above the WGS 84 ellipsoid in metres.
    """
    try:
        from pymap3d import geodetic2enu
    except ImportError:
        raise InputError(
            "Latitudes and longitudes need pymap3d: apt install python3-pymap3d, or pip install pymap3d."
        ) from None
    return np.stack(geodetic2enu(*np.asarray(fixes, float).T, *np.asarray(origin, float)), axis=-1)
