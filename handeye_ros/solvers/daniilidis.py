"""Daniilidis' linear method, the paper's closed-form baseline."""

from __future__ import annotations

import math

import numpy as np

from handeye_ros.errors import SolverError
from handeye_ros.geometry import Array
from handeye_ros.geometry.dual_quaternion import VECTOR_PARTS
from handeye_ros.solvers.dual import WELL_CONDITIONED
from handeye_ros.solvers.problem import RESIDUAL, RESOLUTION, Answer, Problem, form_of_gram

# Six equations per motion: the angle and the pitch are taken to agree, so the scalar parts drop out.
_EQUATIONS = RESIDUAL[VECTOR_PARTS] * np.tile([1.0, 1.0, 1.0, 0.0], 4)[:, None]
_FORM_OF_GRAM = form_of_gram(_EQUATIONS)


def normal_matrix(problem: Problem) -> Array:
    return problem.gram.dot(_FORM_OF_GRAM).reshape(8, 8)


def daniilidis(problem: Problem) -> Answer:
    """Find the unit dual quaternion in the plane of the equations' two weakest singular vectors."""
    from scipy.linalg import lapack  # slow to import, but quicker to call than numpy's wrapper

    if problem.prior is not None:
        raise SolverError("it has no cost to add a prior to")
    values, vectors, _ = lapack.dsyev(normal_matrix(problem))
    if values[2] <= WELL_CONDITIONED * values[7] + problem.floor:  # the normal equations lose too many digits
        _, singular, right = np.linalg.svd(
            problem.members(None).square_root(_EQUATIONS)[0], full_matrices=False
        )
        if len(singular) < 8 or singular[5] <= RESOLUTION * singular[0] + math.sqrt(problem.floor):
            raise SolverError("it needs rotations about two different axes")
        vectors = right[::-1].T
    return transform_in_plane(vectors[:, :2]), None


def transform_in_plane(plane: Array) -> Array:
    """Return the unit dual quaternion that is a mixture of these two columns."""
    primal = plane[:4].T
    (uu, uv), (_, vv) = primal.dot(primal.T).tolist()
    (first, cross), (cross_too, second) = primal.dot(plane[4:]).tolist()
    # The mixture (s, t) has q · q' = first s² + 2 middle s t + second t², which must be zero.
    middle = (cross + cross_too) / 2
    discriminant = middle * middle - first * second
    if discriminant <= 0:
        raise SolverError("no rigid transform solves its equations; the motions are too noisy or too alike")
    far = -middle - math.copysign(math.sqrt(discriminant), middle)
    # The other root is near (0, q), which is no transform at all.
    _, square, s, t = max(
        ((square := uu * s * s + 2 * uv * s * t + vv * t * t) / (s * s + t * t), square, s, t)
        for s, t in ((far, first), (second, far))
    )
    length = math.sqrt(square)
    return plane.dot((s / length, t / length))
