"""A point against poses, as a measurement model. docs/positions.md gives the equations.

The state at each pair is the point's position and the rotation between the two worlds, which drifts.
`TRANSFORM` is the point in the poses' moving frame; its rotation has no effect, and stays the identity.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.estimation.initial.mixed import gram, outlying, running_mean
from handeye_ros.estimation.initial.positions import ALIGNMENT_S, WINDOW_S, PointEstimate, Windows
from handeye_ros.estimation.pairing.cleaning import STILL
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.refinement.fit import OFFSET, TRANSFORM, LastingErrors
from handeye_ros.estimation.refinement.pose_lasting import lasting_jacobians, motions_of
from handeye_ros.estimation.refinement.smoother import (
    Smoother,
    Terms,
    across,
    scale_name,
    scale_of,
    state_rows,
)
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.arrays import norm, skew
from handeye_ros.geometry.pose import difference, displace, lengths, scaled, steps
from handeye_ros.least_squares import Solution, Values

_STATES = 6
_UNMEASURED = 2.0  # rad: the deviation left to the alignment
_TOLERATED = 0.05  # of a step: what the initial estimate may leave, however quiet the rest of the recording
_SMOOTH_PERIOD_S = 0.25  # poses at least this close together can stand in for each other
_MOST = 0.9  # the quantile that stands for a whole recording, bar its outliers
_EYE = np.eye(3)


class PointPoses(Smoother):
    """`pairs` have the poses first, whose clock less the point's is `sign` times the user's offset.

    `reported` holds a root of each point's covariance, up to one factor, where the sensor gives them.
    """

    def __init__(
        self, pairs: Pairs, sign: float, reported: Array | None, initial: PointEstimate, values: Values
    ) -> None:
        self.pairs, self._sign, self._reported = pairs, sign, reported
        self.alignment = quaternion.from_matrix(initial.alignment_at(pairs.stamps))
        self.errors: Array = np.zeros((len(pairs), 3))
        self._excited = _excited_axes(pairs)

        windows = Windows.of(pairs, 0.0)
        residuals = initial.residuals(windows)
        self.jumps = _jumps(pairs, residuals, norm(windows.displacement))
        jitter, drift = float(np.median(residuals)) / 3 + 1e-6, initial.residual / 3 + 1e-6
        speed = initial.size / WINDOW_S
        sigmas = {
            "point": jitter,
            "reported": jitter,
            "shift": jitter,
            "timing": jitter / (speed + 1.0) / 3,
            "drift_point": drift / 2,
            "drift_shift": drift / 2,
            "drift_travel": drift / np.sqrt(speed) / 2,
            "drift_turn": drift / speed / np.sqrt(ALIGNMENT_S) / 2,
        }
        super().__init__(np.diff(pairs.segments) == 0, sigmas, values)

    @property
    def drift_sigmas(self) -> Array:
        """The typical drift of the two worlds over one second."""
        rates = np.einsum("kii->ki", self.process_covariances) / np.diff(self.pairs.stamps)[:, None]
        return np.sqrt(np.median(rates, axis=0))

    def correct(self, errors: Array, process: Array) -> None:
        self.errors = errors[:, :3]
        self.alignment = quaternion.multiply(quaternion.from_rotvec(-errors[:, 3:]), self.alignment)

    def terms(self, values: Values) -> Terms:
        self.pairs = pairs = replace(self.pairs, offset_s=self._sign * float(values[OFFSET][0]))
        unknowns = np.append(values[TRANSFORM].translation, scale_of(values))
        matrices, moved = pairs.poses[0].as_matrix()[:, :3], np.diff(pairs.poses[1].translation, axis=0)
        alignment = quaternion.as_matrix(self.alignment)
        motion = alignment[:-1] @ np.diff(matrices, axis=0)
        predicted = motion @ unknowns
        turn = quaternion.multiply(self.alignment[1:], quaternion.conjugate(self.alignment[:-1]))
        residuals = np.hstack([moved - predicted, quaternion.as_rotvec(turn)])

        # The poses just before and after each pair give its velocity, and its step with other noise.
        before, after, seconds = pairs.streams.hand.stencil(pairs.stamps)
        rates = (after.as_matrix() - before.as_matrix())[:, :3] / seconds[:, None, None]
        other = alignment[:-1] @ np.diff(_from_neighbours(pairs).as_matrix()[:, :3], axis=0)
        transition = np.tile(np.eye(_STATES), (len(moved), 1, 1))
        transition[:, :3, 3:] = -skew(other @ unknowns)
        by_time = state_rows(_STATES, (alignment @ rates @ unknowns)[:, :, None])
        jacobians = {
            TRANSFORM: state_rows(_STATES, np.pad(-other[:, :, :3], ((0, 0), (0, 0), (0, 3)))),
            OFFSET: -self._sign * across(transition, by_time),
            scale_name(values): state_rows(_STATES, -other[:, :, 3:] * unknowns[3]),
        }
        confirmed = np.pad(motion[:, :, :3] @ self._excited, ((0, 0), (0, 0), (0, 3)))
        instruments = {TRANSFORM: state_rows(_STATES, -confirmed)}

        axes, fixed = alignment @ matrices[:, :, :3], np.broadcast_to(_EYE, alignment.shape)
        sample_noise = {
            "point": state_rows(_STATES, fixed),
            "shift": state_rows(_STATES, axes),
            "timing": by_time,
        }
        if self._reported is not None:
            sample_noise["reported"] = state_rows(_STATES, self._reported)
        root = np.sqrt(np.diff(pairs.stamps))[:, None, None]
        process_noise = {
            "drift_point": state_rows(_STATES, fixed[1:] * root),
            "drift_shift": state_rows(_STATES, axes[1:] * root),
            "drift_travel": state_rows(_STATES, axes[1:] * np.sqrt(norm(predicted))[:, None, None]),
            "drift_turn": state_rows(_STATES, None, axes[1:] * root),
        }
        unmeasured = np.diag(np.repeat([0.0, _UNMEASURED**2 * len(pairs)], 3))
        jumps = np.repeat(self.jumps**2, 3, axis=1)[:, None] * np.eye(_STATES)
        return Terms(
            residuals, transition, jacobians, instruments, sample_noise, process_noise, unmeasured, jumps
        )

    def lasting_errors(self, solution: Solution) -> LastingErrors:
        """Those of any stream of poses. A point shows too little to undo them, so they only add doubt."""
        poses, seconds = scaled(self.pairs.poses[0], scale_of(solution.values)), np.diff(self.pairs.stamps)
        motions = motions_of(poses, seconds, self.linked & ~self.jumps.any(axis=1), smooth=True)
        axes = quaternion.as_matrix(quaternion.multiply(self.alignment, poses.rotation_xyzw))
        by_errors = state_rows(_STATES, axes[1:] @ lasting_jacobians(*motions, poses)[:, :3])
        rows = self._covariance.whiten(by_errors)[0].reshape(-1, by_errors.shape[2])
        rows = np.pad(rows, ((0, len(solution.system.residuals) - len(rows)), (0, 0)))
        return LastingErrors(rows, rows, np.zeros(rows.shape[1], dtype=bool))


def _from_neighbours(pairs: Pairs) -> Pose:
    """Return each pose as those before and after it suggest, if they are near enough to."""
    track = pairs.streams.hand
    if track.period > _SMOOTH_PERIOD_S:
        return pairs.poses[0]
    before, after, _ = track.stencil(pairs.stamps)
    return displace(before, difference(after, before) / 2)


def without_glitches(pairs: Pairs) -> Pairs:
    """Drop the pairs beside a wrong pose. It would spoil their Jacobians, which no robust weight notices."""
    bends = lengths(difference(pairs.poses[0], _from_neighbours(pairs)))
    return pairs[np.flatnonzero(~outlying(bends, STILL).any(axis=1))]


def _jumps(pairs: Pairs, residuals: Array, travel: Array) -> Array:
    """Return the distance and angle by which the worlds jump at each step; mostly zero."""
    turns = steps(pairs.poses[0])[:, 1]
    rates = np.pad(turns / np.diff(pairs.stamps), 1, mode="reflect")
    sudden = np.abs(turns - np.diff(pairs.stamps) * (rates[:-2] + rates[2:]) / 2)
    sizes = np.column_stack([residuals, sudden])
    return sizes * outlying(sizes, np.column_stack([_TOLERATED * travel, np.full(len(turns), STILL[1])]))


def _excited_axes(pairs: Pairs) -> Array:
    """Return the projection onto the lever arms that the poses really swing.

    A point cannot confirm a turn. A slow error of attitude looks like one that leaves the point in place,
    and would show a lever arm of zero, so turns within what such an error may reach do not count.
    """
    axes, weights = quaternion.as_matrix(pairs.poses[0].rotation_xyzw), np.ones(len(pairs))
    swing = axes - running_mean(axes, weights, pairs.stamps, ALIGNMENT_S)
    directions = np.linalg.eigh(gram(swing, weights))[1]
    kept = directions[:, np.quantile(np.linalg.norm(swing @ directions, axis=1), _MOST, axis=0) > STILL[1]]
    return kept @ kept.T
