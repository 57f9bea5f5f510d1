"""Says whose noise is whose. A link's errors are those of both its streams, so a loop tells them apart."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from handeye_ros.estimation.rig.links import Link
from handeye_ros.geometry import ImuReadings, Positions

_RESOLUTION = 0.1  # of the quietest link's variance: a stream's share is a difference, and no better known


def attribute_noise(links: Sequence[Link]) -> dict[int, dict[str, float]]:
    """Return each stream's own part of the validation errors: the three-cornered hat. Empty with no loop.

    Only poses count, since the errors of an IMU or a point are of other things.
    """
    links = [link for link in links if link.fits and link.outcome.result.validation and _of_poses(link)]
    streams = sorted({stream for link in links for stream in (link.parent, link.child)})
    incidence = np.array(
        [[stream in (link.parent, link.child) for stream in streams] for link in links], float
    )
    if not links or np.linalg.matrix_rank(incidence) < len(streams):
        return {}
    noise: dict[int, dict[str, float]] = {stream: {} for stream in streams}
    for unit in ("position_m", "rotation_deg"):
        variances = np.array([(link.outcome.result.validation or {})[unit] ** 2 for link in links]) + 1e-30
        shares = nnls(incidence * (variances.min() / variances)[:, None], np.ones(len(links)))[0]
        for stream, share in zip(streams, shares, strict=True):
            noise[stream][unit] = float(np.sqrt(max(share, _RESOLUTION) * variances.min()))
    return noise


def _of_poses(link: Link) -> bool:
    task = link.outcome.task
    return not any(isinstance(stream, ImuReadings | Positions) for stream in (task.hand, task.eye))
