"""HTML and SVG as element trees, in which a string is always text."""

from __future__ import annotations

from xml.etree.ElementTree import Element

import numpy as np

from handeye_ros.geometry import Array, Indices
from handeye_ros.report.text import printable


def tag(name: str, /, *children: Element | str | None, **attributes: object) -> Element:
    """Build an element, skipping children that are None. `css` is the class, and `_` stands for `-`."""
    element = Element(name)
    for key, value in attributes.items():
        element.set("class" if key == "css" else key.replace("_", "-"), printable(str(value)))
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + printable(child)
        elif child:
            element.text = (element.text or "") + printable(child)
    return element


def figure(name: str, title: str, caption: str, *content: Element | None, css: str = "") -> Element:
    heading = tag("figcaption", tag("h2", title), tag("p", caption))
    return tag("figure", heading, *content, id=name, css=f"card {css}".strip())


def terms(lines: dict[str, str]) -> Element:
    """List texts by their labels."""
    return tag("dl", *(part for label, text in lines.items() for part in (tag("dt", label), tag("dd", text))))


def legend(**labels: str) -> Element:
    """List what each style class stands for."""
    return tag("ul", *(tag("li", tag("i", css=css), label) for css, label in labels.items()), css="legend")


def path_data(points: Array, *, dots: bool) -> str:
    """Write `(N, 2)` points as an SVG path. A row that is not finite lifts the pen."""
    known = np.isfinite(points[:, 0]) & np.isfinite(points[:, 1])
    starts = ~np.concatenate([[False], known[:-1]]) | dots
    rows = zip(points[known].round().astype(int).tolist(), starts[known], strict=True)
    return "".join(f"M{x} {y}h.01" if start else f"L{x} {y}" for (x, y), start in rows)


def spread(count: int, most: int) -> Indices:
    """Choose at most `most` of `count` rows, evenly, so that the page has a bounded size."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
