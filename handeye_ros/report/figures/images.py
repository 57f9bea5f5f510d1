"""The figures of photographs: what part of the image the board covered, and each view with its residuals."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array
from handeye_ros.geometry.arrays import norm
from handeye_ros.report import wording
from handeye_ros.report.facts import views_left_out
from handeye_ros.report.figures.chart import round_step
from handeye_ros.report.markup import figure, legend, path_data, spread, tag
from handeye_ros.vision.views import Views

_MOST_USED, _MOST_LEFT_OUT = 60, 24  # thumbnails, which keeps the page near a megabyte
_MOST_CORNERS = 150  # drawn in one thumbnail, where more would merge
_MOST_COVERING = 4000  # corners drawn in the coverage
_CELLS = (8, 6)  # across and down: about as fine as a lens's distortion varies
_RESIDUAL_SHARE = 0.015  # of the image's width: the least length at which a typical residual is drawn
_MOST_MAGNIFICATION = 1000.0  # beyond it the residuals of exact corners would look like a fault


def figures(result: Result, views: Views) -> Iterator[Element]:
    entries, details = result.views or _entries(views), result.details
    corners, residuals = views.corners, np.full(views.corners.shape, np.nan)
    if details is not None and details.corners_px is not None and details.residuals_px is not None:
        corners, residuals = details.corners_px, details.residuals_px
    used = np.array([entry["used"] for entry in entries], dtype=bool)
    if used.any():
        yield _coverage(corners[used], views.image_size)
    if not used.all():
        yield _left_out(entries)
    showable = views.found | np.array([bool(picture) for picture in views.thumbnails], dtype=bool)
    # Of those left out, views that show the board say most.
    dropped = np.r_[np.flatnonzero(~used & views.found), np.flatnonzero(~used & ~views.found & showable)]
    kept = np.flatnonzero(used)
    rows = [*kept[spread(len(kept), _MOST_USED)], *dropped[:_MOST_LEFT_OUT]]
    if rows:
        gain = _magnification(residuals[used], views.image_size[0])
        tiles = [_tile(views, row, entries[row], corners[row], gain * residuals[row]) for row in rows]
        caption = "Dots are the corners found."
        if np.isfinite(residuals).any():
            caption += f" Lines are their residuals, {gain:g} times as long; noise points every way."
            caption += " Below each view are their RMS, and how far the robot puts the board from there."
        if len(rows) < len(views):
            caption += f" These are {len(rows)} of the {len(views)} images."
        yield figure("views", "Views", caption, tag("ul", *tiles, css="tiles"), css="wide")


def _entries(views: Views) -> list[dict[str, Any]]:
    """Return what detection alone says of each view, for a result that has no word on them."""
    return [
        {"name": name or f"image {row}", "used": found, "reason": "" if found else reason or "no board found"}
        for row, (name, found, reason) in enumerate(
            zip(views.names, views.found, views.reasons, strict=True), 1
        )
    ]


def _magnification(residuals: Array, width: int) -> float:
    sizes = norm(residuals[np.isfinite(residuals[..., 0])])
    gain = _RESIDUAL_SHARE * width / np.median(sizes) if sizes.any() else 1.0
    return round_step(float(np.clip(gain, 1.0, _MOST_MAGNIFICATION)))


def _canvas(size: tuple[int, int], description: str, *content: Element | None) -> Element:
    """Return a drawing in the image's pixels, whose centres are whole numbers."""
    box = "-0.5 -0.5 {} {}".format(*size)
    return tag("svg", *content, viewBox=box, css="photo", role="img", aria_label=description)


def _coverage(corners: Array, size: tuple[int, int]) -> Element:
    pixels = corners[np.isfinite(corners[..., 0])]
    counts = np.histogram2d(pixels[:, 0], pixels[:, 1], bins=_CELLS, range=[(0, size[0]), (0, size[1])])[0]
    width, height = np.divide(size, _CELLS)
    cells = [
        tag("rect", x=f"{col * width:g}", y=f"{row * height:g}", width=f"{width:g}", height=f"{height:g}")
        for col, row in np.argwhere(counts == 0)
    ]
    dots = path_data(pixels[spread(len(pixels), _MOST_COVERING)], dots=True)
    caption = (
        f"The corners in use fall in {np.count_nonzero(counts)} of {counts.size} parts of the image. "
        "The lens is measured only where they fall."
    )
    drawing = _canvas(size, caption, tag("g", *cells, css="empty"), tag("path", d=dots, css="dots kept"))
    key = legend(kept="corner", empty="no corner")
    return figure("image-coverage", "Coverage of the image", caption, drawing, key)


def _left_out(entries: list[dict[str, Any]]) -> Element:
    reasons = views_left_out(entries).items()
    items = [tag("li", tag("b", ", ".join(names)), f": {reason}") for reason, names in reasons]
    caption = f"{sum(not entry['used'] for entry in entries)} of the {len(entries)} images were not used."
    return figure("left-out", "Views left out", caption, tag("ul", *items, css="reasons"))


def _tile(views: Views, row: int, entry: dict[str, Any], corners: Array, lines: Array) -> Element:
    picture, (width, height) = None, views.image_size
    if views.thumbnails[row]:
        address = "data:image/jpeg;base64," + base64.b64encode(views.thumbnails[row]).decode()
        picture = tag("image", href=address, x=-0.5, y=-0.5, width=width, height=height)
    seen = np.flatnonzero(np.isfinite(corners[:, 0]))
    seen = seen[spread(len(seen), _MOST_CORNERS)]
    corners, lines = corners[seen], lines[seen]
    strokes = np.stack([corners, corners + lines, np.nan * corners], axis=1).reshape(-1, 2)
    drawing = _canvas(
        views.image_size,
        entry["name"],
        picture,
        tag("path", d=path_data(strokes, dots=False), css="residual"),
        tag("path", d=path_data(corners, dots=True), css="corner"),
    )
    words = entry["reason"]
    if entry["used"] and entry.get("rms_px") is not None:
        robot = wording.error(entry["error_m"], entry["error_deg"])
        words = f"{wording.rough(entry['rms_px'])} px; {robot}"
    return tag(
        "li",
        drawing,
        tag("b", entry["name"]),
        " ",
        tag("small", words),
        css="" if entry["used"] else "unused",
    )
