"""What the fits of an IMU and of a point share, and the fields of the result that follow from it."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from handeye_ros.estimation.pairing.mixed import MixedStreams
from handeye_ros.estimation.refinement.fit import OFFSET, Fit
from handeye_ros.estimation.refinement.smoother import Smoother
from handeye_ros.estimation.result import Details
from handeye_ros.estimation.uncertainty.covariance import sigma_history
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry import Array, Mask, Pose
from handeye_ros.geometry.pose import difference, lengths
from handeye_ros.least_squares import Solution, Values

_SPLITS = 0.5, 0.75, 1.0  # of the samples: an earlier fit would rest on too few to stand for the whole


def fit_fields(model: Smoother, solution: Solution, streams: MixedStreams, stamps: Array) -> dict[str, Any]:
    """Return the fields of a `Fit`, given the `stamps` of the model's samples on the poses' clock."""
    return {
        "solution": solution,
        "noise_samples": model.linked.sum() - np.count_nonzero(solution.information.confirmed) / 6,
        "tails": model.sample_noise.robust.tails,
        "stamps": streams.hand_stamps(stamps[1:], float(solution.values[OFFSET][0])),
        "inverted": streams.inverted,
    }


def unseen_errors(fit: Fit, errors: Callable[[Values, Mask], Array]) -> Array | None:
    """Return the median of `errors(values, samples)` over later samples, with values from earlier ones."""
    assert fit.stamps is not None
    index, steps = np.arange(len(fit.stamps) + 1), np.arange(len(fit.solution.system.starts))
    parts = [
        errors(
            fit.solution.without((steps + 1 >= start) & (steps < len(fit.stamps))),
            (index >= start) & (index < end),
        )
        for start, end in pairwise(np.multiply(_SPLITS, len(index)))
    ]
    return np.median(np.vstack(parts), axis=0) if any(map(len, parts)) else None


def details(fit: Fit, estimate: Estimate, poses: Pose, sensor: Pose, sensor_T_fixed: Pose) -> Details:
    """Return the plots' data. `sensor_T_fixed` carries the poses' fixed frame into the sensor's."""
    assert fit.stamps is not None
    residual = lengths(difference(sensor_T_fixed @ poses @ fit.transform, sensor))[1:]
    hand, eye = (sensor, poses) if fit.inverted else (poses, sensor)
    alignment = sensor_T_fixed if fit.inverted else sensor_T_fixed.inverse()
    return Details(
        stamps=fit.stamps,
        hand=hand[1:],
        eye=eye[1:],
        alignment=alignment[1:],
        residual_m=residual[:, 0],
        residual_deg=np.degrees(residual[:, 1]),
        inlier=np.ones(len(residual), dtype=bool),
        sigma=sigma_history(fit.solution, estimate.data_covariance)[1 : len(poses)],
    )
