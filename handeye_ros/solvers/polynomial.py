"""The paper's two polynomial routes to the optimum, through the curve `p(λ, μ) = det(Z(μ) - λ) = 0`.

Below the least cost, p has eight real roots in μ; at the least cost the middle two meet. The roots spread
over as many decades as M's eigenvalues and doubles cannot tell them apart, so the arithmetic is decimal.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Context, Decimal, DecimalException, localcontext
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from handeye_ros.errors import SolverError
from handeye_ros.solvers.approximations import completed, relaxation
from handeye_ros.solvers.dual import Dual
from handeye_ros.solvers.problem import Answer, Problem

Decimals = NDArray[Any]

_DIGITS = 150  # eight roots that spread over sixteen decades, with digits to spare
_SCAN = 32  # strides across the bracket, short enough not to step over two changes
_HALVINGS = 80  # λ to 24 digits, since μ at a double root has half as many


def resultant(problem: Problem) -> Answer:
    """Find the least λ at which the resultant of p and ∂p/∂μ changes sign."""
    return _solve(problem, lambda p: _sylvester_determinant(p, _derivative(p)) > 0)


def sturm(problem: Problem) -> Answer:
    """Find the least λ at which Sturm's count of the real roots of p drops below eight."""
    return _solve(problem, _real_root_count)


def _solve(problem: Problem, signature: Callable[[Decimals], int]) -> Answer:
    dual, values, vectors = relaxation(problem)
    # The relaxation brackets the least cost, to within its own rounding.
    rise, margin = dual.gap(vectors[:, 0], 0.0, values, vectors), 10 * dual.tolerance
    try:
        with localcontext(Context(prec=_DIGITS)):
            curve = _curve(dual)

            def in_mu(cost: Decimal) -> Decimals:
                return (((curve[4] * cost + curve[3]) * cost + curve[2]) * cost + curve[1]) * cost + curve[0]

            low, high = Decimal(float(values[0] - margin)), Decimal(float(values[0] + rise + margin))
            least = _first_change(lambda cost: signature(in_mu(cost)), low, high)
            # At a double root, the linear member of the Sturm sequence is the factor shared with ∂p/∂μ.
            constant, slope = _sturm_sequence(in_mu(least))[-2]
            mu = float(-constant / slope)
    except DecimalException:
        raise SolverError("the motions are so symmetric that the polynomial has repeated factors") from None
    values, vectors = np.linalg.eigh(dual.at(mu))
    gap = float(dual.gap(vectors[:, 0], mu, values, vectors))
    if not gap <= margin:
        raise SolverError("the polynomial's roots lie too close together to single out the optimum")
    return completed(problem, vectors[:, 0], gap, inexact=not dual.well_conditioned(values))


def _first_change(signature: Callable[[Decimal], int], low: Decimal, high: Decimal) -> Decimal:
    """Scan upwards, since later extrema of the curve can undo the change, and then bisect."""
    start, stride = signature(low), (high - low) / _SCAN
    for _ in range(_SCAN):
        if signature(low + stride) != start:
            break
        low += stride
    for _ in range(_HALVINGS):
        stride /= 2
        if signature(low + stride) == start:
            low += stride
    return low


def _curve(dual: Dual) -> Decimals:
    """Return the coefficient of `λⁱ μʲ` in p at `[i, j]`."""
    S, C, K = (np.vectorize(Decimal)(m) for m in ((dual.S + dual.S.T) / 2, dual.C, dual.K))
    entries = np.zeros((4, 4, 2, 3), dtype=object)
    entries[:, :, 0] = np.stack([S - C.dot(C.T), C.dot(K.T) + K.dot(C.T), -K.dot(K.T)], axis=-1)
    entries[range(4), range(4), 1, 0] = Decimal(-1)
    return _expand(entries)


def _expand(entries: Decimals) -> Decimals:
    """Return the determinant of a matrix of polynomials in λ and μ, by cofactors."""
    size = len(entries)
    if size == 1:
        return entries[0, 0]
    total = np.zeros((size + 1, 2 * size + 1), dtype=object)
    for column in range(size):
        cofactor = _expand(np.delete(entries[1:], column, axis=1)) * (-1) ** column
        for i, j in product(range(2), range(3)):
            total[i : i + size, j : j + 2 * size - 1] += cofactor * entries[0, column, i, j]
    return total


def _derivative(p: Decimals) -> Decimals:
    return p[1:] * np.arange(1, len(p), dtype=object)


def _sturm_sequence(p: Decimals) -> list[Decimals]:
    sequence = [p, _derivative(p)]
    while len(sequence[-1]) > 1:
        rest, divisor = sequence[-2].copy(), sequence[-1]
        rest[1:] -= divisor * (rest[-1] / divisor[-1])
        rest[:-1] -= divisor * (rest[-2] / divisor[-1])
        sequence.append(-rest[:-2])
    return sequence


def _real_root_count(p: Decimals) -> int:
    """Count the sign changes of the Sturm sequence at -∞, less those at +∞."""
    # Degrees fall by one, so neighbours that agree at one end differ at the other.
    return sum(1 if (u[-1] > 0) == (v[-1] > 0) else -1 for u, v in pairwise(_sturm_sequence(p)))


def _sylvester_determinant(p: Decimals, q: Decimals) -> Decimal:
    size = len(p) + len(q) - 2
    shifts = [(p, shift) for shift in range(len(q) - 1)] + [(q, shift) for shift in range(len(p) - 1)]
    matrix = np.zeros((size, size), dtype=object)
    for row, (coefficients, shift) in zip(matrix, shifts, strict=True):
        row[shift : shift + len(coefficients)] = coefficients
    determinant = Decimal(1)
    while len(matrix):
        index = int(np.abs(matrix[:, 0]).argmax())
        pivot, matrix = matrix[index], np.delete(matrix, index, axis=0)
        determinant *= pivot[0] * (-1) ** index
        matrix = matrix[:, 1:] - np.outer(matrix[:, 0] / Decimal(pivot[0]), pivot[1:])
    return determinant
