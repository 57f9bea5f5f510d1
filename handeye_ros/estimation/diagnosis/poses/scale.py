"""A wrong scale where the data shows one, and what is at stake where it cannot."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.diagnosis import remedies
from handeye_ros.estimation.diagnosis.advice import amount
from handeye_ros.estimation.diagnosis.verdict import MISFIT, Finding
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.fit import Fit
from handeye_ros.estimation.refinement.pose_fit import SHOWN_SCALE
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry.arrays import norm

WRONG_SCALE = 0.1  # odometry is often a few percent off; beyond this the unit itself is wrong
_NOTABLE = 0.01  # a printer or a ruler errs by less
_NOTABLE_DRIFT = 0.03  # the same for odometry, as long as the result hardly depends on it
_CHECKED = 0.02  # data has checked a size if it rules out this error, at two deviations


def wrong_scale(scale: float, options: Options) -> str:
    """Explain an eye stream whose lengths need multiplying by `scale`."""
    if options.eye_scale != 1:
        return f"The eye's scale is set to {options.eye_scale:g}, but {scale * options.eye_scale:.4g} fits."
    remedy = remedies.SCALE if options.setup == "rig" else remedies.SIZE
    return f"The eye's lengths fit at a scale of {scale:.4g}. {remedy}"


def check_scale(fit: Fit, options: Options) -> Finding | None:
    if not fit.has_position or not (freed := fit.free_scale):
        return None
    scale, covariance = freed.factor, freed.covariance
    detector = options.setup != "rig"
    error, sigma = abs(np.log(scale)), freed.sigma
    shift_per_error = norm(covariance[:3, 6]) / covariance[6, 6]
    if freed.significant and sigma < SHOWN_SCALE:
        matters = detector or error * shift_per_error > tolerances(options)[0] / 2
        if error >= (_NOTABLE if matters else _NOTABLE_DRIFT):
            fault = f"{MISFIT}: their units of length differ." if error > WRONG_SCALE else ""
            return Finding(wrong_scale(scale, options), fault)
    if not detector or error + 2 * sigma < _CHECKED:
        return None
    return Finding(
        f"These poses cannot check the target's size{' closely' * bool(sigma < _CHECKED)}, and each 1% of "
        f"error in it moves the result by {amount('translation', 0.01 * shift_per_error)}. "
        "Measure the target, or add poses at other distances from it."
    )
