"""The joint solve: each link is a measurement of one sensor's unknowns relative to another's.

Links that share a stream share its noise, so adding their information would count that noise many times.
Each link is therefore weighted by its leverage, as in covariance intersection: links that close a loop
divide its weight among them. How far the loops fail to close then shows how much of the noise was not shared.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from handeye_ros.estimation.refinement.fit import COUNTERPART, IGNORANCE, OFFSET, SCALE, TRANSFORM
from handeye_ros.estimation.rig.counterparts import Counterpart
from handeye_ros.estimation.rig.links import HAND, Link, Network
from handeye_ros.estimation.uncertainty.covariance import with_curvature
from handeye_ros.estimation.uncertainty.estimate import Mount
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.pose import difference, inverse_jacobian, product_jacobians, scaled
from handeye_ros.least_squares import Block, Linearisation, Update, Values, gauss_newton

_NO_PRIOR = 100.0  # times a link's ignorance, which each link already holds in its covariance
_LEAST_REDUNDANCY = 0.1  # keeps a link that is in no loop from dividing by zero
_ROUNDING = 1e-20  # m², rad² and s²: keeps the covariance of exact data invertible
_MOUNT = TRANSFORM, OFFSET, SCALE
# The rows of a link: a `Mount`, then the counterpart. Each group is whitened given those before it.
_GROUPS = [6], [7], [11, 12, 13], [8, 9, 10], [3, 4, 5], [0, 1, 2]


def _name(block: str, stream: int) -> str:
    return f"{block}/{stream}"


class LinkModel:
    """With a `counterpart`, the link also measures the unknown of that number, which other links share."""

    def __init__(self, link: Link, counterpart: tuple[int, Counterpart] | None = None) -> None:
        self.link, self.counterpart, self._updates = link, counterpart, 0
        covariance = np.pad(link.mount.covariance, (0, 6))
        covariance[:6, :6] = with_curvature(covariance[:6, :6])
        if counterpart:
            spread = np.vstack([np.eye(8), counterpart[1].by_mount])
            covariance = spread @ covariance[:8, :8] @ spread.T + np.pad(counterpart[1].covariance, (8, 0))
        groups = [group for group in _GROUPS if covariance[group, group].any()]
        rows, self._groups = np.concatenate(groups), np.repeat(range(len(groups)), [len(g) for g in groups])
        measured = covariance[np.ix_(rows, rows)]
        root = np.linalg.cholesky(measured + np.diag(1e-12 * np.diag(measured) + _ROUNDING))
        self._whitening = solve_triangular(root, np.eye(14)[rows], lower=True)
        self.weights = np.ones(len(rows))

    @property
    def settled(self) -> bool:
        return self._updates > 0

    def linearise(self, values: Values) -> Linearisation:
        link, mount, rows = self.link, self.link.mount, np.eye(14)
        first, second = ({b: _name(b, k) for b in _MOUNT} for k in (link.parent, link.child))
        # The link measured its lengths in the unit that the parent was then thought to have.
        stretch = float(values[first[SCALE]][0]) - link.parent_log_scale
        parent, child = values[first[TRANSFORM]], values[second[TRANSFORM]]
        predicted = scaled(parent.inverse() @ child, np.exp(-stretch))
        by_inverse, by_child = product_jacobians(parent.inverse(), child)
        by_pose = rows[:, :6] * np.repeat([np.exp(-stretch), 1.0], 3)
        errors = np.r_[
            difference(predicted, mount.transform),
            values[second[OFFSET]] - values[first[OFFSET]] - mount.offset_s,
            values[second[SCALE]] - stretch - mount.log_scale,
            np.zeros(6),
        ]
        jacobians = {
            first[TRANSFORM]: by_pose @ by_inverse @ inverse_jacobian(parent),
            second[TRANSFORM]: by_pose @ by_child,
            first[OFFSET]: -rows[:, 6:7],
            second[OFFSET]: rows[:, 6:7],
            first[SCALE]: -rows[:, 7:8] - rows[:, :3] @ predicted.translation[:, None],
            second[SCALE]: rows[:, 7:8],
        }
        if self.counterpart:
            name = _name(COUNTERPART, self.counterpart[0])
            errors[8:], jacobians[name] = difference(values[name], self.counterpart[1].pose), rows[:, 8:]
        whitening = np.sqrt(self.weights)[:, None] * self._whitening
        return Linearisation(
            (whitening @ errors)[None], {n: (whitening @ j)[None] for n, j in jacobians.items()}
        )

    def update(self, update: Update) -> None:
        redundancy = update.redundancy[0]
        # Were this link's noise all its own, the loops would leave it this much residual, and this is 1.
        self.misclosure = float((update.residuals**2).sum() / (self.weights @ redundancy + _LEAST_REDUNDANCY))
        self._updates += 1
        if self._updates == 1:  # only once: repeating it would chase chance differences between like links
            leverage = np.bincount(self._groups, 1 - redundancy) / np.bincount(self._groups)
            self.weights = np.clip(leverage[self._groups], 1e-9, 1.0)

    @property
    def variances(self) -> Array:
        """Of the weighted rows. Shared noise does not shrink with the weight, and the link's own does."""
        return max(1 - self.misclosure, 0.0) + self.misclosure * self.weights


@dataclass(frozen=True, eq=False)
class JointSolution:
    """`covariance` has eight columns for each of `mounts`, in order. `counterparts` are the shared ones."""

    mounts: dict[int, Mount]
    covariance: Array
    counterparts: dict[int, Pose]


def solve(network: Network, shared: Mapping[int, tuple[int, Counterpart]]) -> JointSolution:
    """`shared` holds, by eye, the number of the counterpart that it shares and its own estimate of that."""
    links = [link for link in network.links if link.fits]
    models = [LinkModel(link, shared.get(link.child) if link.parent == HAND else None) for link in links]
    blocks: dict[str, Block] = {}
    for stream in network.mounts:
        blocks |= _blocks(stream, network, links)
    for number, counterpart in shared.values():
        blocks[_name(COUNTERPART, number)] = Block(counterpart.pose, _NO_PRIOR * IGNORANCE)
    solution = gauss_newton(models, blocks)

    values, eyes = solution.values, sorted(network.placing)
    chosen = solution.columns.indices(*(_name(block, eye) for eye in eyes for block in _MOUNT))
    gain = solution.information.covariance[chosen] @ solution.system.jacobian.T
    covariance = gain * np.concatenate([model.variances for model in models]) @ gain.T
    mounts = {}
    for start, eye in zip(range(0, len(covariance), 8), eyes, strict=True):
        transform, offset_s, log_scale = (values[_name(block, eye)] for block in _MOUNT)
        own = covariance[start : start + 8, start : start + 8]
        mounts[eye] = Mount(transform, float(offset_s[0]), float(log_scale[0]), own)
    counterparts = {eye: values[_name(COUNTERPART, number)] for eye, (number, _) in shared.items()}
    return JointSolution(mounts, covariance, counterparts)


def _blocks(stream: int, network: Network, links: list[Link]) -> dict[str, Block]:
    mount, free_offset, free_scale = network.mounts[stream], False, False
    if stream != HAND:
        options = network.tasks[stream].options
        timed = any(link.mount.covariance[6, 6] for link in links if stream in (link.parent, link.child))
        free_offset, free_scale = timed and options.time_offset_s is None, network.has_scale(stream)
    return {
        _name(TRANSFORM, stream): Block(mount.transform, _NO_PRIOR * IGNORANCE, stream != HAND),
        _name(OFFSET, stream): Block(np.array([mount.offset_s]), _NO_PRIOR, free_offset),
        _name(SCALE, stream): Block(np.array([mount.log_scale]), _NO_PRIOR, free_scale),
    }
