"""DQOpt for one problem.

With 4 x 4 matrices the time goes into calling numpy, not into arithmetic. So the usual, well-conditioned
problem takes plain Newton steps here on Python floats, and any other goes to the safeguarded search.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dsyev

from handeye_ros.geometry import Array
from handeye_ros.solvers.dual import ROUNDING, WELL_CONDITIONED
from handeye_ros.solvers.problem import Answer, Problem
from handeye_ros.solvers.search import solve_batch

_MOST_STEPS = 6


def dqopt(problem: Problem) -> Answer:
    answer = newton(problem.matrix, problem.floor)
    if answer is not None:
        return answer
    x, gap = solve_batch(problem.members(None))
    return x[0], float(gap[0])


def newton(matrix: Array, floor: float) -> Answer | None:
    """Return the minimiser and its duality gap, or None if this problem needs safeguards."""
    spectrum, axes, _ = dsyev(matrix[4:, 4:])
    m0, m1, m2, m3 = spectrum.tolist()
    if m1 <= WELL_CONDITIONED * m3 + floor:
        return None
    m0 = max(m0, ROUNDING * (m0 + m1 + m2 + m3))
    K = axes * (m0**-0.5, m1**-0.5, m2**-0.5, m3**-0.5)
    S, D = matrix[:4, :4].copy(), matrix[:4, 4:].dot(K)
    size = sum(S.diagonal().tolist())
    for _ in range(_MOST_STEPS):
        values, vectors, _ = dsyev(S - D.dot(D.T))
        l0, l1, l2, l3 = values.tolist()
        l1, l2, l3 = l1 - l0, l2 - l0, l3 - l0
        if l1 <= WELL_CONDITIONED * size:
            return None
        UK, UD = vectors.T.dot(K), vectors.T.dot(D)
        (g0, a1, a2, a3), (b1, *_), (b2, *_), (b3, *_) = UK.dot(UD.T).tolist()
        g1, g2, g3 = a1 + b1, a2 + b2, a3 + b3
        y1, y2, y3 = g1 / l1, g2 / l2, g3 / l3
        u = UK[0]
        step = g0 / (float(u.dot(u)) + g1 * y1 + g2 * y2 + g3 * y3)
        y1, y2, y3 = -step * y1, -step * y2, -step * y3
        rise = l1 * y1 * y1 + l2 * y2 * y2 + l3 * y3 * y3
        if g0 * step <= ROUNDING * size:
            y = np.array((1.0, y1, y2, y3))
            u, d = y.dot(UK), y.dot(UD)
            slope = float(u.dot(d))
            shift = slope / float(u.dot(u))
            gap = rise + slope * shift
            if gap <= ROUNDING * size:
                return np.concatenate((vectors.dot(y), K.dot(shift * u - d))), gap
        D = D - step * K
    return None
