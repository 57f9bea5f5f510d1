"""Reasons to refuse a recording or distrust a fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.advice import amount
from handeye_ros.estimation.cleaning import lengths
from handeye_ros.estimation.consensus import Consensus
from handeye_ros.estimation.information import Information
from handeye_ros.estimation.model import SCALE
from handeye_ros.estimation.pairing import NotEnoughData, Streams
from handeye_ros.estimation.refinement import Fit
from handeye_ros.estimation.setups import Frames
from handeye_ros.estimation.track import Track
from handeye_ros.estimation.uncertainty import scatter
from handeye_ros.geometry import Array
from handeye_ros.geometry.pose import difference

_STILL = np.array([0.01, np.radians(1.0)])


def _range(track: Track) -> Array:
    """Return how far the stream strays from where it usually is, leaving out a few wild poses."""
    poses = track.poses[:: len(track.stamps) // 2000 + 1]
    anchors = poses[np.linspace(0, len(poses) - 1, 5).astype(int)]
    return np.quantile(lengths(difference(poses, anchors[:, None])), 0.99, axis=1).min(axis=0)


def require_motion(streams: Streams, frames: Frames) -> None:
    """Refuse streams that stand still, or of which only one moves."""
    ranges = {"hand": _range(streams.hand), "eye": _range(streams.eye)}
    for name, other in (("hand", "eye"), ("eye", "hand")):
        if (ranges[name] < _STILL / 1000).all() and (ranges[other] > _STILL).any():
            raise NotEnoughData(
                f"The {name} stream is frozen: it stays put while the {other} {_moves(ranges[other])}.",
                f"Check that the {name} source follows the moving frame and is being updated.",
            )
    if (ranges["hand"] < _STILL).all() and ranges["eye"][1] < 5 * _STILL[1]:
        raise too_little_motion(ranges["hand"], frames)


def too_little_motion(size: Array, frames: Frames) -> NotEnoughData:
    return NotEnoughData(
        f"There is too little motion to tell from noise: {frames.moving} {_moves(size)}.",
        f"Turn {frames.moving} by 30° or more about at least two axes.",
    )


def _moves(size: Array) -> str:
    return f"moves {amount('translation', size[0])} and turns {amount('rotation', size[1])}"


def describe_misfit(rough: Consensus) -> str:
    return (
        f"The streams do not fit one rigid transform: motions of {amount('translation', rough.size[0])} and "
        f"{amount('rotation', rough.size[1])} miss by {amount('translation', rough.residual[0])} and "
        f"{amount('rotation', rough.residual[1])}."
    )


@dataclass(frozen=True, eq=False)
class ScaleError:
    """The factor by which the eye's lengths seem off, and how far freeing it would move the transform."""

    factor: float
    shift: Array


def scale_error(fit: Fit) -> ScaleError | None:
    """Test the assumption that both streams share a unit of length."""
    if SCALE in fit.free:
        return None
    free = np.append(fit.free, SCALE)
    information = Information.of(fit.slopes.reshape(-1, 8), fit.eye_slopes.reshape(-1, 8), free)
    step = information.step(np.einsum("kij,ki->j", fit.slopes, fit.misses), np.zeros(8))
    spread = scatter(information, fit.slopes, fit.misses - fit.slopes @ step)
    if step[SCALE] ** 2 < 9 * information.widened(spread).covariance[SCALE, SCALE]:
        return None
    return ScaleError(max(1 + float(step[SCALE]), 0.1), step[:6])
