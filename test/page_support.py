"""Reads a report back from its HTML."""

import json
import re
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np

from handeye_ros.report.page import render


def parse(*arguments):
    """Return the page's `main` as a tree."""
    html = render(*arguments)
    main = html[html.index("<main") : html.index("</main>")] + "</main>"
    assert not re.search(r"\b(nan|inf|infinity|None)\b", re.sub('href="data:[^"]*"', "", main))
    tree, parser = TreeBuilder(), HTMLParser()
    parser.handle_starttag = lambda name, attributes: tree.start(name, dict(attributes))
    parser.handle_endtag, parser.handle_data = tree.end, tree.data
    parser.feed(main)
    return tree.close()


def figures(page):
    return [figure.get("id") for figure in page.iter("figure")]


def text(page, name):
    return " ".join(page.find(f".//*[@id='{name}']").itertext())


def paths(page, name, css):
    return [p for p in page.findall(f".//*[@id='{name}']//path") if css in p.get("class").split()]


def drawn(page, name, css):
    """Return the flat points of each path."""
    found = (re.findall(r"[ML](-?\d+) (-?\d+)", path.get("d")) for path in paths(page, name, css))
    return [np.array(points, dtype=float).reshape(-1, 2) for points in found]


def placed(page, name, css):
    """Return the points in space of each path, in thousandths of the scene's radius."""
    return [
        np.array([p for p in json.loads(path.get("data-points")) if p]) for path in paths(page, name, css)
    ]
