"""Finds the sensors that see one board or one fixed world, and so have one counterpart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from handeye_ros.estimation.initial.images.order import board_turns
from handeye_ros.estimation.refinement.fit import COUNTERPART, OFFSET, SCALE, TRANSFORM, Fit
from handeye_ros.estimation.refinement.pose_fit import PoseFit
from handeye_ros.estimation.rig.links import Link, Network
from handeye_ros.estimation.uncertainty.covariance import noise_covariance, tolerances
from handeye_ros.estimation.uncertainty.estimate import in_frames
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.pose import adjoint, difference, displace, lengths, product_jacobians, scaled
from handeye_ros.least_squares.banded import transposed
from handeye_ros.vision.views import Views

_BY_CHANCE = 1e-3  # how often two views of one board may be taken for different boards


@dataclass(frozen=True, eq=False)
class Counterpart:
    """A link's counterpart, its 6 x 8 Jacobian by the link's `Mount`, and its covariance given that."""

    pose: Pose
    by_mount: Array
    covariance: Array

    @classmethod
    def of(cls, link: Link) -> Counterpart | None:
        fit, pose = link.outcome.fit, link.outcome.result.counterpart
        if fit is None or pose is None:
            return None
        if COUNTERPART in fit.solution.values:
            by_mount, covariance = _as_estimated(fit)
        elif isinstance(fit, PoseFit):
            by_mount, covariance = _as_eliminated(fit, pose)
        else:
            return None
        to_frames = in_frames(fit.transform, fit, link.outcome.task)[1]
        by_mount[:, :6] = by_mount[:, :6] @ np.linalg.inv(to_frames)
        return cls(pose, by_mount, covariance)

    def moved(self, step: Array) -> Pose:
        """Return the counterpart after a step of the mount."""
        return displace(self.pose, self.by_mount @ step)


def _as_estimated(fit: Fit) -> tuple[Array, Array]:
    columns, covariance = fit.solution.columns, noise_covariance(fit)
    mount, own = columns.indices(TRANSFORM, OFFSET, SCALE), columns.indices(COUNTERPART)
    cross = covariance[np.ix_(own, mount)]
    by_mount = cross @ np.linalg.pinv(covariance[np.ix_(mount, mount)], hermitian=True)
    return by_mount, covariance[np.ix_(own, own)] - by_mount @ cross.T


def _as_eliminated(fit: PoseFit, counterpart: Pose) -> tuple[Array, Array]:
    """Pose pairs leave the counterpart out. It is the weighted mean of what each pair makes it."""
    eye_T_world = scaled(fit.pairs.poses[1], fit.scale).inverse()
    by_own = adjoint(eye_T_world) @ _to_child_axes(counterpart)
    by_mount = np.zeros((len(by_own), 6, 8))
    by_mount[:, :, :6], by_mount[:, :3, 7] = _to_child_axes(fit.transform), eye_T_world.translation
    weighted = transposed(by_own) @ np.linalg.inv(fit.model.sample_covariances)
    covariance = np.linalg.inv((weighted @ by_own).sum(axis=0))
    return covariance @ (weighted @ by_mount).sum(axis=0), covariance


def _to_child_axes(pose: Pose) -> Array:
    return np.kron(np.eye(2), quaternion.as_matrix(pose.rotation_xyzw).T)


def find_shared(network: Network, own: dict[int, Counterpart]) -> dict[int, tuple[int, Counterpart]]:
    """Return, for each eye that shares its counterpart, the best eye of its group and its own estimate."""
    groups: dict[int, dict[int, Counterpart]] = {}
    for eye in sorted(own, key=lambda eye: network.to_hand[eye].spread):
        link = network.to_hand[eye]
        matches = (
            (first, candidate)
            for first in groups
            for candidate in _symmetric(own[eye], link)
            if _same((network.to_hand[first], own[first]), (link, candidate))
        )
        first, found = next(matches, (eye, own[eye]))
        groups.setdefault(first, {})[eye] = found
    return {eye: (n, one) for n, group in groups.items() if len(group) > 1 for eye, one in group.items()}


def _symmetric(counterpart: Counterpart, link: Link) -> list[Counterpart]:
    """Two cameras may number the corners of a symmetric board from different ends."""
    views = link.outcome.task.eye
    if not isinstance(views, Views):
        return [counterpart]
    size = link.outcome.result.eye_scale
    turns, variants = board_turns(views.board, size * views.board.points), []
    for index in range(len(turns)):
        jacobian = product_jacobians(counterpart.pose, turns[index])[0]
        covariance = jacobian @ counterpart.covariance @ jacobian.T
        variants.append(
            Counterpart(counterpart.pose @ turns[index], jacobian @ counterpart.by_mount, covariance)
        )
    return variants


def _same(*estimates: tuple[Link, Counterpart]) -> bool:
    """Odometries that start together have worlds close by, so those must also be named alike."""
    first, second = (link.outcome.task for link, _ in estimates)
    if first.options.setup != second.options.setup or first.frames.counterpart != second.frames.counterpart:
        return False
    sees_target = first.options.setup != "rig" or isinstance(first.eye, Views)
    if not sees_target and not first.eye.parent:
        return False
    apart = difference(*(one.pose for _, one in estimates))
    covariance = sum(
        one.by_mount @ link.mount.covariance @ one.by_mount.T + one.covariance for link, one in estimates
    )
    close = sees_target and (lengths(apart) < tolerances(first.options)).all()
    return bool(close or apart @ np.linalg.solve(covariance, apart) < chdtri(6, _BY_CHANCE))
