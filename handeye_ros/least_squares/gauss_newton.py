"""The one loop: a Gauss-Newton step, then an update of each model's noise, until both settle."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from handeye_ros.least_squares.blocks import Block, Columns, Values
from handeye_ros.least_squares.information import Information, LinearSystem
from handeye_ros.least_squares.model import Model, Update
from handeye_ros.least_squares.solution import Solution

_MAX_ITERATIONS = 20  # from a global solver's start, most fits need half of this
_CONVERGED = 0.1  # standard deviations per step: what is left is lost in the noise


def gauss_newton(
    models: Sequence[Model], blocks: Mapping[str, Block], max_iterations: int = _MAX_ITERATIONS
) -> Solution:
    columns = Columns(blocks)
    values: Values = {name: block.value for name, block in blocks.items()}
    for iteration in range(1, max_iterations + 1):
        parts = [model.linearise(values) for model in models]
        system = LinearSystem.of(parts, columns)
        information = Information.of(system, columns.free, columns.ignorance)

        bias = sum(columns.stack(part.gradient_bias) for part in parts)
        step = information.step(system.residuals @ system.jacobian - bias, columns.from_origin(values))
        step /= max(1.0, np.abs(step / columns.longest_step).max())
        values = columns.retract(values, step)

        converged = (np.abs(step) <= _CONVERGED * np.sqrt(np.diag(information.covariance)) + 1e-12).all()
        final = iteration == max_iterations or bool(converged and all(model.settled for model in models))
        basis = system.jacobian @ information.observed
        unexplained = system.residuals - basis @ (system.residuals @ basis)
        steps, row = {name: step[columns[name]] for name in blocks}, 0
        for model, part in zip(models, parts, strict=True):
            rows, shape = slice(row, row + part.residuals.size), part.residuals.shape
            own_basis = basis[rows].reshape(*shape, basis.shape[1])
            model.update(Update(steps, unexplained[rows].reshape(shape), own_basis, final))
            row = rows.stop
        if final:
            break
    return Solution(
        values, columns, replace(system, residuals=system.residuals + system.jacobian @ step), information
    )
