"""The three lens models of ROS as one: an ideal projection onto a plane, then a distortion of that plane."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry.arrays import Array, norm

# Where each model's coefficients stand among the nine of `distort`.
TERMS = {
    "plumb_bob": [0, 1, 7, 8, 2],
    "rational_polynomial": [0, 1, 7, 8, 2, 4, 5, 6],
    "equidistant": [0, 1, 2, 3],
}
_MIN_DEPTH = 1e-6  # metres; a point behind the camera lands far outside the image, not mirrored into it


def perspective(points: Array) -> tuple[Array, Array]:
    """Return `(..., 2)` coordinates on the plane z = 1, and their `(..., 2, 3)` Jacobian."""
    depth = np.maximum(points[..., 2:], _MIN_DEPTH)
    plane = points[..., :2] / depth
    jacobian = np.zeros((*plane.shape, 3))
    jacobian[..., 0, 0] = jacobian[..., 1, 1] = 1 / depth[..., 0]
    jacobian[..., 2] = -plane / depth
    return plane, jacobian


def equidistant(points: Array) -> tuple[Array, Array]:
    """Like `perspective`, but the distance from the centre is the angle from the optical axis."""
    xy, z = points[..., :2], points[..., 2]
    radius, squared_range = np.maximum(norm(xy), 1e-12), norm(points) ** 2
    direction, gain = xy / radius[..., None], np.arctan2(radius, z) / radius
    jacobian = np.empty((*xy.shape, 3))
    radial = (z / squared_range - gain)[..., None, None] * direction[..., :, None] * direction[..., None, :]
    jacobian[..., :2] = gain[..., None, None] * np.eye(2) + radial
    jacobian[..., 2] = -xy / squared_range[..., None]
    return xy * gain[..., None], jacobian


def distort(plane: Array, terms: Array) -> tuple[Array, Array, Array]:
    """Return the distorted coordinates, and their Jacobians by `plane` and by the nine `terms`.

    The terms are four of the radial factor's numerator, three of its denominator, and two tangential.
    """
    x, y = plane[..., 0], plane[..., 1]
    r2 = x * x + y * y
    lower = np.stack([np.ones_like(r2), r2, r2 * r2, r2 * r2 * r2], axis=-1)
    powers, derivatives = lower * r2[..., None], lower * np.arange(1, 5)
    denominator = 1 + powers[..., :3] @ terms[4:7]
    radial = (1 + powers @ terms[:4]) / denominator
    by_r2 = (derivatives @ terms[:4] - radial * (derivatives[..., :3] @ terms[4:7])) / denominator

    by_terms = np.empty((*plane.shape, 9))
    by_terms[..., :4] = (plane / denominator[..., None])[..., None] * powers[..., None, :]
    by_terms[..., 4:7] = -radial[..., None, None] * by_terms[..., :3]
    by_terms[..., 0, 7] = by_terms[..., 1, 8] = 2 * x * y
    by_terms[..., 1, 7], by_terms[..., 0, 8] = r2 + 2 * y * y, r2 + 2 * x * x

    p1, p2 = terms[7:]
    by_plane = np.empty((*plane.shape, 2))
    by_plane[..., 0, 0] = radial + 2 * x * x * by_r2 + 2 * p1 * y + 6 * p2 * x
    by_plane[..., 1, 1] = radial + 2 * y * y * by_r2 + 6 * p1 * y + 2 * p2 * x
    by_plane[..., 0, 1] = by_plane[..., 1, 0] = 2 * (x * y * by_r2 + p1 * x + p2 * y)
    return plane * radial[..., None] + p1 * by_terms[..., 7] + p2 * by_terms[..., 8], by_plane, by_terms


def undistort(distorted: Array, terms: Array) -> Array:
    """Invert `distort` by Newton's method. Where the lens has no inverse, the answer is NaN."""
    plane = distorted
    with np.errstate(all="ignore"):
        for _ in range(20):
            predicted, jacobian, _ = distort(plane, terms)
            error = predicted - distorted
            unsettled = norm(error) > 1e-12
            if not unsettled.any():
                break
            a, b, d = jacobian[..., 0, 0], jacobian[..., 0, 1], jacobian[..., 1, 1]
            step = np.stack(
                [d * error[..., 0] - b * error[..., 1], a * error[..., 1] - b * error[..., 0]], -1
            )
            plane = plane - step / (a * d - b * b)[..., None]
    return np.where(unsettled[..., None], np.nan, plane)
