"""A nominal transform, as from a URDF, turned into the prior's options."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.uncertainty.prior import PRIOR_FIELDS
from handeye_ros.geometry import Pose, quaternion


def with_prior(options: Options, nominal: Pose, point: str | None = None) -> Options:
    """Fill the components of the prior that `options` leaves unset.

    `point` is `parent` or `child` if that frame is a bare point, which the result gives the other's axes.
    """
    if point:
        lever_arm = nominal.translation if point == "child" else -nominal.inverse().translation
        nominal = Pose(lever_arm, [0, 0, 0, 1])
    values = [*nominal.translation.tolist(), *np.degrees(quaternion.as_rpy(nominal.rotation_xyzw)).tolist()]
    unset = {name: v for name, v in zip(PRIOR_FIELDS, values, strict=True) if getattr(options, name) is None}
    return replace(options, **unset)
