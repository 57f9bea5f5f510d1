"""The figures over time: angular speeds, residuals and uncertainty."""

from __future__ import annotations

from xml.etree.ElementTree import Element

import numpy as np

from handeye_ros.estimation.diagnosis.advice import UNDETERMINED
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.pairing.track import Track
from handeye_ros.estimation.result import Details, Result
from handeye_ros.geometry import Array
from handeye_ros.report import wording
from handeye_ros.report.figures.chart import Axis, Series, chart
from handeye_ros.report.markup import figure, legend, spread, tag

_MOST_POINTS, _SPEED_POINTS = 1500, 400  # more would merge, and only lengthen the page
_WINDOW_S = 0.25  # over which a speed is taken, so that pose noise does not hide it
_EXCERPT_WINDOWS = 20  # the fewest that show a curve, for a slow stream
_CANDIDATES, _CANDIDATE_POINTS = 200, 40  # excerpts compared, and the speeds taken in each
_HEADROOM = 1.05  # keeps the highest peak off the edge
_LEAST_TOP_DEG_S = 1.0  # so that the noise of a still sensor stays flat
_FLOOR_QUANTILE = 0.01  # of the residuals, which may rest on the axis: a few near zero would add decades
_EXCERPT_S = 12.0  # short enough that a tenth of a second shows
_TIME = "seconds from the hand's first sample"


def speeds(result: Result, streams: Streams) -> Element:
    window_s = max(_WINDOW_S, 2 * streams.sparse.period)
    times = _liveliest_excerpt(streams, result.time_offset_s, window_s)
    hand = _angular_speed(streams.hand, times, window_s)
    offsets = {"As stamped": 0.0}
    caption = "Two sensors on one rigid body turn equally fast, so the curves should coincide"
    if result.time_offset_s or result.time_offset_sigma_s is not None:
        offsets["Aligned"] = result.time_offset_s
        caption += f" once {wording.clock_equation(result)}"
    eyes = {name: _angular_speed(streams.eye, times - offset, window_s) for name, offset in offsets.items()}
    top = _HEADROOM * max(np.nan_to_num([hand, *eyes.values()]).max(), _LEAST_TOP_DEG_S)
    charts = [
        chart(
            Axis(_TIME, times[0], times[-1]),
            Axis(f"{name} (°/s)", 0, top),
            Series("hand under", times, hand),
            Series("eye", times, eye),
            note="The eye has no samples at these stamps." if np.isnan(eye).all() else "",
        )
        for name, eye in eyes.items()
    ]
    caption += f". These are the liveliest {np.ptp(times):.0f} s."
    key = legend(hand="hand", eye="eye")
    return figure("speeds", "Angular speed", caption, tag("div", *charts, css="pair"), key, css="wide")


def _angular_speed(track: Track, times: Array, window_s: float) -> Array:
    speed, covered = np.full(len(times), np.nan), track.covers(times)
    if covered.any():
        both, known = track.speeds(times[covered], window_s)
        speed[covered] = np.where(known, np.degrees(both[:, 1]), np.nan)
    return speed


def _liveliest_excerpt(streams: Streams, offset_s: float, window_s: float) -> Array:
    """Return times over which the speed varies most, in both streams if they overlap anywhere."""
    stamps = streams.hand.stamps
    span = min(max(_EXCERPT_S, _EXCERPT_WINDOWS * window_s), stamps[-1] - stamps[0])
    shared = stamps[streams.eye.covers(stamps - offset_s)]
    starts = shared if len(shared) else stamps
    starts = np.minimum(starts[spread(len(starts), _CANDIDATES)], stamps[-1] - span)
    times = (starts[:, None] + np.linspace(0, span, _CANDIDATE_POINTS)).ravel()
    speed = _angular_speed(streams.hand, times, window_s)
    if len(shared):  # the slower of the two, so that a jump in one stream does not count
        speed = np.minimum(speed, _angular_speed(streams.eye, times - offset_s, window_s))
    change = np.nansum(np.abs(np.diff(speed.reshape(len(starts), -1))), axis=1)
    return starts[change.argmax()] + np.linspace(0, span, _SPEED_POINTS)


def _timeline(details: Details, streams: Streams) -> tuple[Axis, Array]:
    times = details.stamps - streams.origin_s
    label = _TIME if streams.stamped else "row, from 0"
    return Axis(label, times[0], max(times[-1], times[0] + 1)), times


def _labels(result: Result) -> tuple[str, ...]:
    return ("Position (mm)",) if result.point else ("Position (mm)", "Rotation (°)")


def residuals(result: Result, details: Details, streams: Streams) -> Element:
    x, times = _timeline(details, streams)
    groups = {"kept": np.flatnonzero(details.inlier), "outlier": np.flatnonzero(~details.inlier)}
    key = legend(**{name: f"{name}: {len(rows)}" for name, rows in groups.items()})
    drawn = {name: rows[spread(len(rows), _MOST_POINTS)] for name, rows in groups.items()}
    charts = []
    for label, values in zip(_labels(result), (1e3 * details.residual_m, details.residual_deg), strict=False):
        dots = [Series(name, times[rows], values[rows], dots=True) for name, rows in drawn.items()]
        y = Axis.decades(label, float(np.quantile(values, _FLOOR_QUANTILE)), float(values.max()))
        charts.append(chart(x, y, *dots))
    caption = "How far the streams disagree at each pair"
    caption += ", with any drift so far taken out. " if streams.continuous and not result.views else ". "
    caption += "Noise makes an even band, without trends or steps."
    if max(map(len, groups.values())) > _MOST_POINTS:
        caption += f" At most {_MOST_POINTS} of each kind are drawn."
    return figure("residuals", "Residuals", caption, tag("div", *charts, css="pair"), key, css="wide")


def uncertainty(result: Result, details: Details, streams: Streams) -> Element:
    x, times = _timeline(details, streams)
    rows = spread(len(times), _MOST_POINTS)
    charts = []
    for column, (label, gain) in enumerate(zip(_labels(result), (1e3, np.degrees(1)), strict=False)):
        sigma = details.sigma[rows, column]
        note = "At least one direction is not determined." * bool(sigma[-1] >= UNDETERMINED[column])
        line = Series("hand", times[rows], gain * sigma)
        low = min(float(line.y.min()), 1.0)  # so that a line that never falls stays on top
        charts.append(chart(x, Axis.decades(label, low, float(line.y.max())), line, note=note))
    caption = "One standard deviation in the least certain direction, from the data up to each point."
    pair = tag("div", *charts, css="pair")
    return figure("uncertainty", "Uncertainty as data accumulates", caption, pair, css="wide")
