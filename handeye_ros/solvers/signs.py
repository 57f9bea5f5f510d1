"""Give the two quaternions of each pair matching signs.

`q` and `-q` are one rotation, but the cost compares `a ⊗ x` with `x ⊗ b` and so needs the right one.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from handeye_ros.geometry import Array, Mask, quaternion
from handeye_ros.solvers.dqopt import dqopt_batch
from handeye_ros.solvers.problem import build_problem

# Scalar parts that add up to more than this would need an error of 29° to have the wrong sign.
_SURE_SUM = 0.25
# The share of all the turning that must vote for a sign. Axes spread evenly give a third.
_QUORUM = 0.1
_MOTIONS_AT_ONCE = 100_000  # bounds the memory


def _cube_rotations() -> Array:
    """Return the 24 rotations of a cube as quaternions. No rotation is more than 63° from all of them."""
    corners = np.array([q for q in product((1.0, 0.0, -1.0), repeat=4) if q > (0.0,) * 4])
    return quaternion.normalise(corners[np.count_nonzero(corners, axis=1) != 3])


_GUESSES = _cube_rotations()


def matching_signs(pairs: Array, weights: Array | None, prior: Array | None) -> Array:
    """Return the `(..., N)` signs to give each b, for the columns of `stack_pairs`.

    Both sensors turn by the same angle, so scalar parts match; near 180° they are zero and say nothing.
    The angle between two motions' axes is also the same for both sensors, so the other motions then vote.
    """
    a_scalar, b_scalar = pairs[..., 3, :], pairs[..., 11, :]
    signs = np.copysign(1.0, a_scalar * b_scalar)
    doubtful = np.abs(a_scalar + signs * b_scalar) < _SURE_SUM
    if not doubtful.any():
        return signs
    a, b = pairs[..., 0:3, :], pairs[..., 8:11, :]
    ballots = np.where(doubtful, 0.0, signs)
    heaviest: Array | float = 1.0
    if weights is not None:
        ballots *= weights
        doubtful &= weights > 0
        heaviest = weights.max(axis=-1, keepdims=True)
    voters = a * ballots[..., None, :]
    votes = np.einsum("...in,...in->...n", a, voters @ b.swapaxes(-1, -2) @ b)
    turning = np.einsum("...in,...in->...", np.abs(voters), np.abs(a))[..., None]
    signs = np.where(doubtful, np.copysign(1.0, votes), signs)
    undecided = (doubtful & (np.abs(votes) < _QUORUM * turning + _SURE_SUM**2 * heaviest)).any(axis=-1)
    if undecided.any():
        chosen = None if weights is None else weights[undecided]
        signs[undecided] = _cheapest_signs(
            pairs[undecided], signs[undecided], doubtful[undecided], chosen, prior
        )
    return signs


def _signs_under(q: Array, pairs: Array, signs: Array, doubtful: Mask) -> Array:
    """Return the signs that fit the rotations q best."""
    turned = quaternion.as_matrix(q) @ pairs[:, 8:11]
    agreement = np.einsum("bin,bin->bn", pairs[:, 0:3], turned) + pairs[:, 3] * pairs[:, 11]
    return np.where(doubtful, np.copysign(1.0, agreement), signs)


def _cheapest_signs(
    pairs: Array, signs: Array, doubtful: Mask, weights: Array | None, prior: Array | None
) -> Array:
    """Solve under the signs of each guess at the rotation, and keep those of the cheapest answer.

    A guess within 90° of the truth gets every sign right. Half turns often fit several rotations equally
    well, so the whole cost decides, with the translations and the prior.
    """
    patterns = np.stack([_signs_under(q, pairs, signs, doubtful) < 0 for q in _GUESSES], axis=1)
    packed = np.packbits(patterns, axis=2)
    repeats = np.tril((packed[:, :, None] == packed[:, None]).all(axis=3), -1).any(axis=2)
    members, guesses = np.nonzero(~repeats)
    costs, rotations = np.full(repeats.shape, np.inf), np.zeros((*repeats.shape, 4))
    at_once = max(1, _MOTIONS_AT_ONCE // pairs.shape[2])
    for start in range(0, len(members), at_once):
        member, guess = members[start : start + at_once], guesses[start : start + at_once]
        trial_signs = np.where(patterns[member, guess], -1.0, 1.0)
        problem = build_problem(
            pairs[member], trial_signs, None if weights is None else weights[member], prior
        )
        x, _ = dqopt_batch(problem)
        costs[member, guess], rotations[member, guess] = problem.cost(x), x[:, :4]
    return _signs_under(rotations[np.arange(len(pairs)), costs.argmin(axis=1)], pairs, signs, doubtful)
