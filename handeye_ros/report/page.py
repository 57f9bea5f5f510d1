"""The result as one HTML page that needs no other file and no network."""

from __future__ import annotations

import base64
import hashlib
from collections import Counter
from collections.abc import Iterator
from importlib import resources
from xml.etree.ElementTree import Element, tostring

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.streams import NotEnoughData, Streams
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.setups import as_rig
from handeye_ros.geometry import Trajectory
from handeye_ros.report import space_figures, time_figures, wording
from handeye_ros.report.markup import tag


def render(result: Result, hand: Trajectory, eye: Trajectory) -> str:
    """Return the page for `result`, which came from these two streams.

    Without a fit to draw, the page shows the streams themselves.
    """
    style, script = (_asset(name) for name in ("page.css", "turn.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{result.status.capitalize()}: {result.child} in {result.parent}"),
        tag("link", rel="icon", href="data:,"),
        tag("style", style),
    )
    figures = list(_figures(result, hand, eye))
    main = tag("main", _verdict(result), _numbers(result), *figures, _inputs(hand, eye), css=result.status)
    hint = tag("footer", "Drag a 3D view to turn it, or use the arrow keys.") if figures else None
    page = tag("html", head, tag("body", main, hint, tag("script", script)), lang="en")
    return f"<!DOCTYPE html>\n{tostring(page, encoding='unicode', method='html')}\n"


def _asset(name: str) -> str:
    return resources.files("handeye_ros.report").joinpath(name).read_text(encoding="utf-8")


def _verdict(result: Result) -> Element:
    steps = [tag("li", step) for step in wording.next_steps(result)]
    return tag(
        "header",
        tag("p", f"Hand-eye calibration · setup {result.setup}"),
        tag("h1", tag("span", result.status, id="status"), " ", tag("span", result.message, id="message")),
        tag("div", tag("h2", "Next"), tag("ul", *steps), id="next") if steps else None,
        css="card wide",
    )


def _numbers(result: Result) -> Element | None:
    facts, title, axes = wording.facts(result), "What is known", []
    if result.transform is not None:
        title = wording.heading(result)
        facts = {"Quaternion": wording.rotation_xyzw(result.transform), **facts}
        for cells in wording.cells(result).values():
            for cell in cells:
                parts = tag("b", cell.value), " ", tag("small", cell.deviation)
                axes.append(tag("div", *parts, css="doubtful" if cell.weak else ""))
    if not facts:
        return None
    terms = [part for label, fact in facts.items() for part in (tag("dt", label), tag("dd", fact))]
    note = tag("p", "± is one standard deviation.") if result.covariance is not None else None
    grid = tag("div", tag("div", *axes, css="axes") if axes else None, tag("dl", *terms), css="pair")
    return tag("section", tag("h2", title), note, grid, id="numbers", css="card wide")


def _figures(result: Result, hand: Trajectory, eye: Trajectory) -> Iterator[Element]:
    if result.transform is not None:
        yield space_figures.frames(result)
    try:
        streams = Streams.of(hand, eye, Options(setup=result.setup), Counter())
    except (NotEnoughData, InputError):  # the verdict already says why
        return
    details = result.details
    if details is not None:
        yield space_figures.aligned_paths(result, continuous=streams.continuous)
        yield space_figures.rotation_axes(details.stamps, details.hand, result.parent)
    else:
        for name, track in (("hand", streams.hand), ("eye", streams.eye)):
            yield space_figures.recorded_path(name, track, continuous=streams.continuous)
        poses = as_rig(streams.hand.poses, streams.eye.poses, result.setup)[0]
        yield space_figures.rotation_axes(streams.hand.stamps, poses, result.parent)
    if streams.continuous:
        yield time_figures.speeds(result, streams)
    if details is not None:
        yield time_figures.residuals(result, details, streams)
    if details is not None and result.covariance is not None:
        yield time_figures.uncertainty(details, streams)


def _inputs(hand: Trajectory, eye: Trajectory) -> Element:
    terms = []
    for name, stream in (("Hand", hand), ("Eye", eye)):
        text = f"{len(stream)} poses"
        if stream.parent and stream.child:
            text += f" of {stream.child} in {stream.parent}"
        if stream.stamps is None:
            text += ", without stamps"
        elif len(stamps := np.unique(stream.stamps[np.isfinite(stream.stamps)])) > 1:
            rate = 1 / np.median(np.diff(stamps))
            text += f", at {rate:.3g} Hz, for {np.ptp(stamps):.1f} s from stamp {stamps[0]:.3f}"
        terms += [tag("dt", name), tag("dd", text)]
    return tag("section", tag("h2", "Input"), tag("dl", *terms), id="input", css="card wide")
