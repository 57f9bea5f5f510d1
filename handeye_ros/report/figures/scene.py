"""Drawings in three dimensions. They are complete without scripts; `turn.js` lets the reader turn them."""

from __future__ import annotations

import json
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.distance import pdist

from handeye_ros.geometry import Array
from handeye_ros.geometry.arrays import norm
from handeye_ros.report.figures.chart import round_step
from handeye_ros.report.markup import path_data, tag

_UNITS = 1000  # from the centre to the edge of the content
_MARGIN = 1.15  # of that, which leaves room for labels
_FARTHEST = 1e3  # radii from the centre: a point beyond the picture still gives its line a direction
_SMALLEST_RADIUS = 1e-3  # in the points' unit, for a path that never moves
_ELEVATION_DEG = 25.0  # shows the floor and keeps z upright
_AZIMUTHS_DEG = range(5, 360, 10)  # none looks straight along an axis
_COINCIDENT = 1e-4  # metres: points this close crowd each other from every side alike
_FLOOR_SQUARES = 5  # at most, from the centre to the edge
_LETTER_GAP = 0.08  # of the radius, between an axis and its letter
_MANY_DOTS = 100  # more are drawn smaller
_LONGEST_LABEL = 24  # characters, which span half of the picture
LIFT = np.full(3, np.nan)  # between two points, breaks the line


def _project(points: Array, view: Array) -> Array:
    (cos_a, cos_e), (sin_a, sin_e) = np.cos(view), np.sin(view)
    right, down = [-sin_a, cos_a, 0], [cos_a * sin_e, sin_a * sin_e, -cos_e]
    return points @ np.array([right, down]).T


def clearest_azimuth(points: Array) -> float:
    """Return the azimuth, in degrees, from which `points` hide each other least."""

    def crowding(azimuth_deg: float) -> float:
        distances = pdist(_project(points, np.radians([azimuth_deg, _ELEVATION_DEG])))
        return float(((distances + _COINCIDENT) ** -2.0).sum())

    return min(_AZIMUTHS_DEG, key=crowding)


class Scene:
    """An orthographic view with z up, which holds all of `extent` however it is turned."""

    def __init__(
        self, extent: Array, *, azimuth_deg: float = 30.0, elevation_deg: float = _ELEVATION_DEG
    ) -> None:
        self._low, self._high = extent.min(axis=0), extent.max(axis=0)
        self._centre = (self._low + self._high) / 2
        self._radius = max(float(norm(extent - self._centre).max()), _SMALLEST_RADIUS)
        self._view = np.radians([azimuth_deg, elevation_deg])
        self._items: list[Element] = []

    def path(self, css: str, points: Array, *, dots: bool = False) -> None:
        placed = self._place(points)
        rows = [None if np.isnan(row).any() else row.astype(int).tolist() for row in placed]
        data = path_data(_project(placed, self._view), dots=dots)
        listed = json.dumps(rows, separators=(",", ":"))
        if dots:
            css += " dots many" if len(points) > _MANY_DOTS else " dots"
        self._items.append(tag("path", d=data, css=css, data_points=listed))

    def label(self, css: str, point: Array, text: str, lines_down: int = 0) -> None:
        placed = self._place(point)
        x, y = _project(placed, self._view).round().astype(int)
        text = text if len(text) <= _LONGEST_LABEL else f"…{text[1 - _LONGEST_LABEL :]}"
        place = {"x": x, "y": y, "dy": f"{lines_down}em", "data_at": placed.astype(int).tolist()}
        self._items.append(tag("text", text, css=css, **place))

    def axes(self, origin: Array, tips: Array, css: str = "", *, lettered: bool = True) -> None:
        """Draw x, y and z in their usual colours. `tips` holds one row for each, relative to `origin`."""
        for name, tip in zip("xyz", tips, strict=True):
            self.path(f"{name} {css}", np.array([origin, origin + tip]))
            if lettered:
                self.label(name, origin + tip * (1 + _LETTER_GAP * self._radius / norm(tip)), name)

    def floor(self) -> float:
        """Draw a grid under the content and return the side of its squares."""
        step = round_step(self._radius / _FLOOR_SQUARES)
        counts = np.maximum(np.ceil((self._high - self._low)[:2] / (2 * step)), 2).astype(int)
        xs, ys = (self._centre[i] + step * np.arange(-counts[i], counts[i] + 1) for i in range(2))
        z = self._low[2]
        lines = [[(x, ys[0], z), (x, ys[-1], z), LIFT] for x in xs]
        lines += [[(xs[0], y, z), (xs[-1], y, z), LIFT] for y in ys]
        self.path("grid", np.array(lines).reshape(-1, 3))
        return step

    def element(self, description: str) -> Element:
        side = round(_MARGIN * _UNITS)
        box = f"{-side} {-side} {2 * side} {2 * side}"
        access = {"role": "img", "aria_label": description, "tabindex": 0}
        return tag("svg", *self._items, viewBox=box, css="scene", data_view=self._view.tolist(), **access)

    def _place(self, points: Array) -> Array:
        """Centre before rounding, which keeps the detail of map coordinates."""
        return (_UNITS * np.clip((points - self._centre) / self._radius, -_FARTHEST, _FARTHEST)).round()
