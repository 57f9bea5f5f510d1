"""A wrong scale where the data shows one, and what is at stake where it cannot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.estimation.diagnosis import remedies
from handeye_ros.estimation.diagnosis.advice import amount
from handeye_ros.estimation.diagnosis.verdict import MISFIT, Finding
from handeye_ros.estimation.initial.consensus import Consensus, find_consensus
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.fit import SCALE, TRANSFORM
from handeye_ros.estimation.refinement.pose_pairs import PoseFit, fit_pairs
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry.arrays import Array, norm

WRONG_SCALE = 0.1  # odometry is often a few percent off; beyond this the unit itself is wrong
_NOTABLE = 0.01  # a printer or a ruler errs by less
_NOTABLE_DRIFT = 0.03  # the same for odometry, as long as the result hardly depends on it
_SIGNIFICANT = 3.0  # standard deviations, which chance exceeds once in 400
_HINT, _HINT_SIGMAS = 0.003, 2.0  # an error, and its deviations, that may be the trace of a notable one
_MOST_PAIRS = 500  # of a second fit, which show a size to a few tenths of a percent
_SMALLEST = 0.1  # a linear step can overshoot zero
_SHOWN = 0.05  # the largest deviation of a scale that is put into a number
_CHECKED = 0.02  # data has checked a size if it rules out this error, at two deviations


def wrong_scale(scale: float, options: Options) -> str:
    """Explain an eye stream whose lengths need multiplying by `scale`."""
    if options.eye_scale != 1:
        return f"The eye's scale is set to {options.eye_scale:g}, but {scale * options.eye_scale:.4g} fits."
    remedy = remedies.SCALE if options.setup == "rig" else remedies.SIZE
    return f"The eye's lengths fit at a scale of {scale:.4g}. {remedy}"


def _freed(fit: PoseFit, consensus: Consensus, options: Options) -> tuple[float, Array]:
    """Return the scale had it been free, and the 7 x 7 covariance of the transform and its logarithm."""
    freed = fit.solution.freeing(SCALE)
    scale = max(1 + float(freed.values[SCALE][0] - fit.solution.values[SCALE][0]), _SMALLEST)
    covariance = freed.marginal_covariance(TRANSFORM, SCALE)
    hinted = abs(scale - 1) > max(_HINT, _HINT_SIGMAS * np.sqrt(covariance[6, 6]))
    if options.setup == "rig" or not hinted or covariance[6, 6] > _SHOWN**2:
        return scale, covariance
    # The fit has learnt much of a wrong size as noise along the line of sight, so one step falls short.
    pairs = fit.offered[np.arange(0, len(fit.offered), len(fit.offered) // _MOST_PAIRS + 1)]
    start = find_consensus(consensus.motions, estimate_scale=True)
    again = fit_pairs(pairs, start, replace(options, estimate_scale=True))
    own = again.solution.marginal_covariance(TRANSFORM, SCALE)
    return (again.scale, own) if own[6, 6] < _SHOWN**2 else (scale, covariance)


def check_scale(fit: PoseFit, consensus: Consensus, options: Options) -> Finding | None:
    if options.estimate_scale or not fit.has_position:
        return None
    scale, covariance = _freed(fit, consensus, options)
    detector = options.setup != "rig"
    error, sigma = abs(np.log(scale)), np.sqrt(covariance[6, 6])
    shift_per_error = norm(covariance[:3, 6]) / covariance[6, 6]
    if _SIGNIFICANT * sigma < error and sigma < _SHOWN:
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
