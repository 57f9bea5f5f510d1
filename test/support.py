"""Helpers that tests of several packages share."""

import numpy as np

from handeye_ros.geometry.pose import difference


def error_mm_deg(pose, truth):
    error = difference(pose, truth)
    return 1e3 * np.linalg.norm(error[:3]), np.degrees(np.linalg.norm(error[3:]))


def assert_close(pose, truth, mm, deg):
    error_mm, error_deg = error_mm_deg(pose, truth)
    assert error_mm <= mm and error_deg <= deg, f"off by {error_mm:.3g} mm and {error_deg:.3g} deg"


def assert_covered(result, truth):
    """Assert that the truth lies in the 99.99% region, and return its squared Mahalanobis distance."""
    error = difference(truth, result.transform)
    distance = error @ np.linalg.solve(result.covariance, error)
    assert distance < 27.9
    return distance
