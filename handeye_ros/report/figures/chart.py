"""Flat charts that stretch to any width while their text and strokes keep their size."""

from __future__ import annotations

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.report.markup import path_data, tag

_UNITS = 2000  # per side: fine enough that whole numbers will do
_MOST_INTERVALS = 6  # between the ticks of an axis, whose labels then fit a phone
_SMALLEST_DECADE = 1e-3  # of a millimetre or degree; less is rounding error
_X_TICK_PX, _X_LABEL_PX = 17, 35  # below the plot, within the padding that page.css leaves
_Y_TICK_PX = -7, 4  # left of the plot, and down by a third of the font


def round_step(least: float) -> float:
    """Return the smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


@dataclass(frozen=True)
class Axis:
    """A labelled range, with `low < high`."""

    label: str
    low: float
    high: float
    logarithmic: bool = False

    @classmethod
    def decades(cls, label: str, low: float, high: float) -> Axis:
        """Span whole powers of ten, from a thousandth up."""
        first = math.floor(math.log10(max(low, _SMALLEST_DECADE)))
        last = max(math.ceil(math.log10(max(high, _SMALLEST_DECADE))), first + 1)
        return cls(label, 10.0**first, 10.0**last, logarithmic=True)

    def share(self, values: Array) -> Array:
        """Place values from 0 to 1. Those out of range rest on its ends."""
        values = np.clip(values, self.low, self.high)
        if self.logarithmic:
            return np.log(values / self.low) / math.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def ticks(self) -> Array:
        if self.logarithmic:
            first, last = round(math.log10(self.low)), round(math.log10(self.high))
            return 10.0 ** np.arange(first, last + 1, math.ceil((last - first) / _MOST_INTERVALS))
        step = round_step((self.high - self.low) / _MOST_INTERVALS)
        return step * np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1)


@dataclass(frozen=True, eq=False)
class Series:
    """A line, broken at NaN, or dots. `css` is its style class."""

    css: str
    x: Array
    y: Array
    dots: bool = False


def chart(x: Axis, y: Axis, *series: Series, note: str = "") -> Element:
    marks, (left, down) = [], _Y_TICK_PX
    for tick, share in zip(x.ticks(), x.share(x.ticks()), strict=True):
        marks.append(
            tag("text", f"{tick:.7g}", x=f"{share:.2%}", y="100%", dy=_X_TICK_PX, text_anchor="middle")
        )
    for tick, share in zip(y.ticks(), 1 - y.share(y.ticks()), strict=True):
        marks.append(tag("line", x2="100%", y1=f"{share:.2%}", y2=f"{share:.2%}", css="grid"))
        marks.append(tag("text", f"{tick:g}", x=left, y=f"{share:.2%}", dy=down, text_anchor="end"))
    marks.append(tag("text", x.label, x="50%", y="100%", dy=_X_LABEL_PX, text_anchor="middle"))
    paths = []
    for one in series:
        points = _UNITS * np.column_stack([x.share(one.x), 1 - y.share(one.y)])
        paths.append(tag("path", d=path_data(points, dots=one.dots), css=one.css + " dots" * one.dots))
    data = tag("svg", *paths, viewBox=f"0 0 {_UNITS} {_UNITS}", preserveAspectRatio="none")
    plot = tag("svg", *marks, data, role="img", aria_label=f"{y.label} against {x.label}")
    return tag("div", tag("h3", y.label, " ", tag("em", note) if note else None), plot, css="chart")
