"""DQOpt for well-conditioned problems: Newton's method on both multipliers, without eigenvalues.

With 4 x 4 matrices the time goes into calling numpy, not into arithmetic. So the algebra is written out
entry by entry. An entry is a Python float for one problem, and an array for a batch.
"""

from __future__ import annotations

from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from handeye_ros.geometry import Array, Mask
from handeye_ros.solvers.problem import ROUNDING

_MOST_STEPS = 12  # three to five are usual; a problem that needs more goes to the search
# Below this determinant over the cubed trace, the cost matrices leave fewer than about 11 digits.
_WELL_CONDITIONED = 1e-5
# Down to this, M still leaves four digits, and one step of iterative refinement doubles them.
_REFINABLE = 1e-12

# Order k swaps component k of q and of q' with the last. It is its own inverse.
_SWAPS = np.array([[3, 1, 2, 0], [0, 3, 2, 1], [0, 1, 3, 2], [0, 1, 2, 3]])
_ORDERS = np.hstack([_SWAPS, _SWAPS + 4])
_ROWS, _COLUMNS = np.triu_indices(8)
_TRIANGLES = 8 * _ORDERS[:, _ROWS] + _ORDERS[:, _COLUMNS]
_PICK_TRIANGLE = [itemgetter(*indices) for indices in _TRIANGLES.tolist()]


def solve_one(matrix: Array, floor: float) -> tuple[Array, float, bool] | None:
    """Return the minimiser, its duality gap and whether it has all its digits. None asks for safeguards."""
    entries = matrix.ravel().tolist()
    diagonal = entries[36::9]
    # Planar motion fixes q only to a plane, so the likeliest large component may turn out small.
    for k in sorted(range(4), key=diagonal.__getitem__):
        if answer := _solve_in_order(entries, floor, k):
            return answer
    return None


def _solve_in_order(entries: list[float], floor: float, k: int) -> tuple[Array, float, bool] | None:
    try:
        for sound, settled, accurate, point, gap in _iterates(_PICK_TRIANGLE[k](entries), floor):
            if not sound:
                break
            if settled:
                x = _normalised(*point)
                x[k], x[3], x[k + 4], x[7] = x[3], x[k], x[7], x[k + 4]
                return np.array(x), gap, accurate
    except ArithmeticError:
        pass
    return None


def solve_many(matrices: Array, floors: Array) -> tuple[Array, Array, Mask, Mask]:
    """Return the minimisers, their duality gaps, which of them are valid, and which have all their digits."""
    k = np.einsum("bii->bi", matrices)[:, 4:].argmin(axis=1)
    entries = matrices.take(_TRIANGLES.T[:, k] + 64 * np.arange(len(k)))
    with np.errstate(all="ignore"):  # a member that divides by zero is not sound
        for iterate in _iterates(entries, floors):
            sound, settled, accurate, point, gap = iterate
            if (settled | ~sound).all():
                break
        x = np.array(_normalised(*point))
    return np.take_along_axis(x.T, _ORDERS[k], axis=1), gap, sound & settled, accurate


def _iterates(triangle: Any, floor: Any) -> Iterator[tuple[Any, Any, Any, tuple[Any, ...], Any]]:
    """Yield whether each step is sound, settled and accurate, where it ends, and its duality gap.

    With `q = (y, c)` and `q' = (p, s)`, the Lagrangian's least value over y and p is a 2 x 2 form G in
    `(c, s)`. Each step solves the problem exactly on that plane, which gives the next λ and μ. This needs
    c to be a large component of q; M's smallest diagonal entry marks one.
    """
    # fmt: off
    (s00, s01, s02, s03, w00, w01, w02, w03,
          s11, s12, s13, w10, w11, w12, w13,
               s22, s23, w20, w21, w22, w23,
                    s33, w30, w31, w32, w33,
                         m00, m01, m02, m03,
                              m11, m12, m13,
                                   m22, m23,
                                        m33) = triangle
    # fmt: on
    size_s, size_m = s00 + s11 + s22 + s33, m00 + m11 + m22 + m33
    rounding_s, rounding_m = ROUNDING * size_s + floor, ROUNDING * size_m + floor

    # Eliminate p once: `p = -(T - μN) y - c tc - s ts`, where N is the inverse of M's top left corner.
    m_condition, m_factors = _factorise(m00, m01, m02, m11, m12, m22, size_m)
    m_sound, accurate = (
        (m_condition > _REFINABLE) & (m_condition * size_m > floor),
        m_condition > _WELL_CONDITIONED,
    )
    t00, t10, t20 = _solve(m_factors, w00, w01, w02)
    t01, t11, t21 = _solve(m_factors, w10, w11, w12)
    t02, t12, t22 = _solve(m_factors, w20, w21, w22)
    tc0, tc1, tc2 = _solve(m_factors, w30, w31, w32)
    ts0, ts1, ts2 = _solve(m_factors, m03, m13, m23)
    n00, n01, n02, n11, n12, n22 = _inverse(m_factors)
    s00 = s00 - w00 * t00 - w01 * t10 - w02 * t20
    s01 = s01 - w00 * t01 - w01 * t11 - w02 * t21
    s02 = s02 - w00 * t02 - w01 * t12 - w02 * t22
    s11 = s11 - w10 * t01 - w11 * t11 - w12 * t21
    s12 = s12 - w10 * t02 - w11 * t12 - w12 * t22
    s22 = s22 - w20 * t02 - w21 * t12 - w22 * t22
    s03 = s03 - w00 * tc0 - w01 * tc1 - w02 * tc2
    s13 = s13 - w10 * tc0 - w11 * tc1 - w12 * tc2
    s23 = s23 - w20 * tc0 - w21 * tc1 - w22 * tc2
    s33 = s33 - w30 * tc0 - w31 * tc1 - w32 * tc2
    w03 = w03 - w00 * ts0 - w01 * ts1 - w02 * ts2
    w13 = w13 - w10 * ts0 - w11 * ts1 - w12 * ts2
    w23 = w23 - w20 * ts0 - w21 * ts1 - w22 * ts2
    w33 = w33 - w30 * ts0 - w31 * ts1 - w32 * ts2
    m33 = m33 - m03 * ts0 - m13 * ts1 - m23 * ts2

    cost = mu = 0.0
    for _ in range(_MOST_STEPS):
        u00, u11, u22 = t00 - mu * n00, t11 - mu * n11, t22 - mu * n22
        u01, u02, u12 = t01 - mu * n01, t02 - mu * n02, t12 - mu * n12
        u10, u20, u21 = t10 - mu * n01, t20 - mu * n02, t21 - mu * n12
        condition, factors = _factorise(
            s00 + mu * (t00 + u00) - cost,
            s01 + mu * (t01 + u10),
            s02 + mu * (t02 + u20),
            s11 + mu * (t11 + u11) - cost,
            s12 + mu * (t12 + u21),
            s22 + mu * (t22 + u22) - cost,
            size_s,
        )
        # The plane: `y = -c yc - s ys` and `p = c pc + s ps`.
        c0, c1, c2 = s03 + mu * tc0, s13 + mu * tc1, s23 + mu * tc2
        r0, r1, r2 = w03 + mu * ts0, w13 + mu * ts1, w23 + mu * ts2
        yc0, yc1, yc2 = _solve(factors, c0, c1, c2)
        ys0, ys1, ys2 = _solve(factors, r0, r1, r2)
        pc0, ps0 = u00 * yc0 + u01 * yc1 + u02 * yc2 - tc0, u00 * ys0 + u01 * ys1 + u02 * ys2 - ts0
        pc1, ps1 = u10 * yc0 + u11 * yc1 + u12 * yc2 - tc1, u10 * ys0 + u11 * ys1 + u12 * ys2 - ts1
        pc2, ps2 = u20 * yc0 + u21 * yc1 + u22 * yc2 - tc2, u20 * ys0 + u21 * ys1 + u22 * ys2 - ts2
        gcc = s33 - cost - c0 * yc0 - c1 * yc1 - c2 * yc2
        gcs = w33 - mu - c0 * ys0 - c1 * ys1 - c2 * ys2
        gss = m33 - r0 * ys0 - r1 * ys1 - r2 * ys2

        # At c = 1, the constraint `q · q' = 0` is `s linear = constant + s² square`.
        constant, square = yc0 * pc0 + yc1 * pc1 + yc2 * pc2, ys0 * ps0 + ys1 * ps1 + ys2 * ps2
        linear = 1.0 - yc0 * ps0 - yc1 * ps1 - yc2 * ps2 - ys0 * pc0 - ys1 * pc1 - ys2 * pc2
        discriminant = linear * linear - 4.0 * constant * square
        root = abs(discriminant) ** 0.5
        s = 2.0 * constant / (linear + root)
        y0, y1, y2 = -yc0 - s * ys0, -yc1 - s * ys1, -yc2 - s * ys2
        p0, p1, p2 = pc0 + s * ps0, pc1 + s * ps1, pc2 + s * ps2
        length = 1.0 + y0 * y0 + y1 * y1 + y2 * y2  # of q, squared
        gradient = gcs + s * gss
        rise = (gcc + s * (gcs + gradient)) / length
        step = (gradient + rise * (y0 * ys0 + y1 * ys1 + y2 * ys2)) / root

        # No answer costs less than λ plus the least value of G for `|c| ≤ 1`, if the eliminated part is
        # positive definite and gss is not negative.
        rounding = rounding_s + rounding_m * (p0 * p0 + p1 * p1 + p2 * p2 + s * s) / length
        least = gcc - gcs * gcs / (abs(gss) + rounding_m)
        gap = abs(rise) + (abs(least) - least) * 0.5
        settled = (gap <= rounding) & (step * step <= rounding * rounding_m) & (gss >= -rounding_m)
        sound = m_sound & (condition > _WELL_CONDITIONED) & (discriminant > 0.0)
        yield sound, settled, accurate, (y0, y1, y2, p0, p1, p2, s, length), gap + rounding

        # The plane itself moves with λ and μ. Without allowing for that, convergence is only linear.
        h0 = p0 - u00 * y0 - u10 * y1 - u20 * y2
        h1 = p1 - u01 * y0 - u11 * y1 - u21 * y2
        h2 = p2 - u02 * y0 - u12 * y1 - u22 * y2
        v0, v1, v2 = _solve(factors, h0, h1, h2)
        compliance = v0 * h0 + v1 * h1 + v2 * h2 + n00 * y0 * y0 + n11 * y1 * y1 + n22 * y2 * y2
        compliance = compliance + 2.0 * (y0 * (n01 * y1 + n02 * y2) + n12 * y1 * y2)
        stiffness = gss / (root * root)
        step = (step - stiffness * rise * (v0 * y0 + v1 * y1 + v2 * y2)) / (1.0 + stiffness * compliance)
        cost, mu = cost + rise, mu + step


def _normalised(y0: Any, y1: Any, y2: Any, p0: Any, p1: Any, p2: Any, s: Any, length: Any) -> list[Any]:
    c = length**-0.5
    return [y0 * c, y1 * c, y2 * c, c, p0 * c, p1 * c, p2 * c, s * c]


def _factorise(a00: Any, a01: Any, a02: Any, a11: Any, a12: Any, a22: Any, size: Any) -> tuple[Any, Any]:
    """Return a symmetric 3 x 3 matrix's determinant over `size³` (≤ 0 unless definite), and its L D Lᵀ."""
    l1, l2 = a01 / a00, a02 / a00
    d1, rest = a11 - l1 * a01, a12 - l1 * a02
    l3 = rest / d1
    d2 = a22 - l2 * a02 - l3 * rest
    return ((a00 > 0.0) & (d1 > 0.0)) * (a00 / size * d1 / size * d2 / size), (l1, l2, l3, a00, d1, d2)


def _solve(factors: Any, b0: Any, b1: Any, b2: Any) -> tuple[Any, Any, Any]:
    l1, l2, l3, d0, d1, d2 = factors
    b1 = b1 - l1 * b0
    x2 = (b2 - l2 * b0 - l3 * b1) / d2
    x1 = b1 / d1 - l3 * x2
    return b0 / d0 - l1 * x1 - l2 * x2, x1, x2


def _inverse(factors: Any) -> tuple[Any, ...]:
    """Return the inverse's upper triangle."""
    l1, l2, l3, d0, d1, d2 = factors
    n22 = 1.0 / d2
    n12 = -l3 * n22
    n11 = 1.0 / d1 - l3 * n12
    n01, n02 = -l1 * n11 - l2 * n12, -l1 * n12 - l2 * n22
    return 1.0 / d0 - l1 * n01 - l2 * n02, n01, n02, n11, n12, n22
