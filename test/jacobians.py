"""Checks any measurement model's Jacobians against finite differences."""

import copy

import numpy as np

from handeye_ros.least_squares.blocks import retract


def assert_jacobians(model, values, names=None, step=1e-6, tolerance=1e-3):
    """Compare each column with central differences, relative to the largest entry of its block.

    Whitening is taken as fixed, so use `values` at which the residuals are small.
    """

    def residuals(name, change):
        return copy.deepcopy(model).linearise({**values, name: retract(values[name], change)}).residuals

    jacobians = copy.deepcopy(model).linearise(values).jacobians
    for name in names or jacobians:
        analytic = jacobians[name]
        changes = step * np.eye(analytic.shape[2])
        numeric = np.stack([residuals(name, c) - residuals(name, -c) for c in changes], axis=2) / (2 * step)
        assert np.abs(numeric).max() > 0, f"{name} has no effect"
        error = np.abs(analytic - numeric).max() / np.abs(numeric).max()
        assert error < tolerance, f"the Jacobian of {name} is off by {error:.2g}"
