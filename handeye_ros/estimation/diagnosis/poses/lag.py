"""Rows without stamps that follow a path, and are out of step by too little for their turns to show it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.estimation.diagnosis.readings.trials import are_alike
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.pairing.pairs import overlap, thin
from handeye_ros.estimation.refinement.fit import OFFSET
from handeye_ros.estimation.refinement.pose_fit import PoseFit, fit_pairs
from handeye_ros.geometry.pose import steps

_FEWEST_ROWS = 30  # fewer were taken one by one, and a slip among those shows in the turns
_DENSE = 0.5  # of the usual motion: between stationary poses the hand moves about as far as between any two
_ROW_S = 1 / 30  # the rate is unknown, so a camera's is assumed; it only sets what counts as brief
_LEAST_LAG, _LAG_SIGMAS = 0.25, 5.0  # rows and deviations; interpolating noise can favour a smaller lag


def lagging_rows(fit: PoseFit) -> Finding | None:
    """Take the rows' numbers for stamps, and fit the clock offset."""
    streams = fit.pairs.streams
    if streams.stamped or len(fit.pairs) < _FEWEST_ROWS:
        return None
    if (np.median(steps(streams.hand.poses), axis=0) >= _DENSE * fit.start.size).any():
        return None
    hand, eye = (replace(t, stamps=t.stamps * _ROW_S, max_gap_s=None) for t in (streams.hand, streams.eye))
    pairs = thin(overlap(replace(streams, hand=hand, eye=eye, stamped=True), 0.0))
    timed = fit_pairs(pairs, fit.start, replace(fit.options, time_offset_s=None))
    lag = timed.pairs.offset_s / _ROW_S
    sigma = np.sqrt(timed.solution.marginal_covariance(OFFSET).item()) / _ROW_S
    if abs(lag) < max(_LEAST_LAG, _LAG_SIGMAS * sigma):
        return None
    advice = (
        f"The rows are out of step: each of the eye's poses fits the hand's {abs(lag):.1f} rows further "
        f"{'down' if lag > 0 else 'up'}. Shift them, or give both streams stamps so that the lag is fitted."
    )
    harmless = are_alike(timed.transform, fit.transform, fit.options)
    return Finding(advice, "" if harmless else "The streams fit far better when one is shifted in time.")
