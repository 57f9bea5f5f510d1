"""Verifies a reading by a quick calibration, and compares the transforms of two."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from handeye_ros.estimation.initial.motions import QUICK_MOTIONS
from handeye_ros.estimation.initial.poses import FITS, InitialEstimate, initial_estimate
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.task import NotEnoughData, Task
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry import Pose
from handeye_ros.geometry.pose import difference, lengths

CLEARLY = 2.0  # the ratio of misfits by which another reading or order of rows must win
_AMPLE_PAIRS = 15  # with fewer, one of many readings fits loosely by chance, so the fit must be closer


def try_reading(task: Task, offset_s: float | None = None) -> InitialEstimate | None:
    options = task.options if offset_s is None else replace(task.options, time_offset_s=offset_s)
    try:
        streams = Streams.of(task.hand, task.eye, options, Counter())
        return initial_estimate(streams, options, task.offset_hint_s, QUICK_MOTIONS)
    except NotEnoughData:
        return None


def are_apart(first: Pose, second: Pose, options: Options) -> bool:
    """Whether two readings call for different transforms, and so are rivals."""
    return bool((lengths(difference(first, second)) > tolerances(options)).any())


def are_alike(first: Pose, second: Pose, options: Options) -> bool:
    """Whether a mistake is harmless: with the estimate's own error, the result stays within tolerance."""
    return bool((lengths(difference(first, second)) < tolerances(options) / 2).all())


def fits_closely(trial: InitialEstimate, strictness: float = 1.0) -> bool:
    limit = FITS * min(len(trial.pairs) / _AMPLE_PAIRS, 1.0) / strictness
    return trial.fits and (trial.pairs.streams.continuous or trial.consensus.adjusted_misfit <= limit)
