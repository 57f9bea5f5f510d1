"""The result as one HTML page that needs no other file and no network."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterator, Sequence
from importlib import resources
from xml.etree.ElementTree import Element, tostring

import numpy as np

from handeye_ros.estimation.kinds import Stream
from handeye_ros.estimation.result import Result, fits
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.geometry import ImuReadings, Positions, Trajectory
from handeye_ros.report import rig, wording
from handeye_ros.report.facts import facts
from handeye_ros.report.figures import frames
from handeye_ros.report.figures.choice import figures
from handeye_ros.report.markup import tag, terms
from handeye_ros.vision.views import Views

_SAMPLES = {Trajectory: "poses", ImuReadings: "IMU readings", Positions: "positions", Views: "images"}


def render(result: Result | RigResult, hand: Stream, *eyes: Stream) -> str:
    """Return the page for `result`, which came from these streams: one eye, or those of a rig in order.

    Without a fit to draw, the page shows the streams themselves.
    """
    if isinstance(result, RigResult):
        title, cards = f"a rig of {len(eyes)} sensors", list(_rig(result, hand, eyes))
    else:
        title, cards = f"{result.child} in {result.parent}", list(_cards(result, hand, *eyes))
    style, script = (_asset(name) for name in ("page.css", "turn.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{result.status.capitalize()}: {title}"),
        tag("link", rel="icon", href="data:,"),
        tag("style", style),
    )
    main = tag("main", *cards, css=f"cards {result.status}")
    has_scenes = main.find(".//*[@class='scene']") is not None
    hint = tag("footer", "Drag a 3D view to turn it, or use the arrow keys.") if has_scenes else None
    page = tag("html", head, tag("body", main, hint, tag("script", script)), lang="en")
    return f"<!DOCTYPE html>\n{tostring(page, encoding='unicode', method='html')}\n"


def _asset(name: str) -> str:
    return resources.files("handeye_ros.report").joinpath(name).read_text(encoding="utf-8")


def _cards(result: Result, hand: Stream, eye: Stream) -> Iterator[Element]:
    yield _verdict(result, f"Hand-eye calibration · setup {result.setup}", wording.next_steps(result))
    if lines := facts(result, brief=False):
        yield _numbers(result, lines)
    yield from figures(result, hand, eye)
    inputs = terms({"Hand": _stream(hand), "Eye": _stream(eye)})
    yield tag("section", tag("h2", "Input"), inputs, id="input", css="card wide")


def _verdict(result: Result | RigResult, subject: str, steps: Sequence[str]) -> Element:
    status = tag("span", result.status, id="status", css="badge")
    advice = tag("ul", *(tag("li", step) for step in steps))
    return tag(
        "header",
        tag("p", subject),
        tag("h1", status, " ", tag("span", result.message, id="message")),
        tag("div", tag("h2", "Next"), advice, id="next", css="next") if steps else None,
        css="card wide",
    )


def _numbers(result: Result, lines: dict[str, str]) -> Element:
    title, axes = "What is known", None
    if result.transform is not None:
        title, axes = wording.heading(result), tag("div", css="axes")
        for cells in wording.cells(result).values():
            for cell in cells:
                parts = tag("b", cell.value), " ", tag("small", cell.deviation)
                axes.append(tag("div", *parts, css="doubtful" if cell.weak else ""))
    note = tag("p", "± is one standard deviation.") if result.covariance is not None else None
    grid = tag("div", axes, terms(lines), css="pair")
    return tag("section", tag("h2", title), note, grid, id="numbers", css="card wide")


def _stream(stream: Stream) -> str:
    text = f"{len(stream)} {next(words for kind, words in _SAMPLES.items() if isinstance(stream, kind))}"
    if isinstance(stream, Views):
        text += " of {} × {} pixels".format(*stream.image_size)
    elif stream.parent and stream.child:
        text += f" of {stream.child} in {stream.parent}"
    if stream.stamps is None:
        text += ", without stamps"
    elif len(stamps := np.unique(stream.stamps[np.isfinite(stream.stamps)])) > 1:
        rate = 1 / np.median(np.diff(stamps))
        text += f", at {rate:.3g} Hz, for {np.ptp(stamps):.1f} s from stamp {stamps[0]:.3f}"
    return text


def _rig(result: RigResult, hand: Stream, eyes: Sequence[Stream]) -> Iterator[Element]:
    yield _verdict(result, f"Calibration of a rig · {len(eyes)} sensors", rig.next_steps(result))
    groups = rig.by_parent(result)
    note = tag("p", "± is one standard deviation in the least certain direction.")
    tables = [part for parent, sensors in groups.items() for part in _table(parent, sensors)]
    yield tag("section", *tables, note, terms(rig.facts(result)), id="sensors", css="card wide")
    for number, (parent, sensors) in enumerate(groups.items()):
        if placed := [sensor for sensor in sensors if fits(sensor)]:
            yield _suffixed(frames.all_frames(parent, placed), f"-in-{number + 1}" * bool(number))
    for number, (sensor, eye) in enumerate(zip(result.sensors, eyes, strict=True), 1):
        summary = tag("summary", tag("span", sensor.status, css="badge"), " ", sensor.child)
        cards = _suffixed(tag("div", *_cards(sensor, hand, eye), css="cards"), f"-{number}")
        yield tag("details", summary, cards, id=f"sensor-{number}", css=f"wide {sensor.status}")


def _table(parent: str, sensors: list[Result]) -> tuple[Element, Element]:
    rows = [tag("tr", *(tag("th", label) for label in ("Sensor", "Status", *rig.COLUMNS)))]
    for sensor in sensors:
        status = tag("td", tag("span", sensor.status, css="badge"))
        cells = (tag("td", number) for number in rig.numbers(sensor))
        rows.append(tag("tr", tag("th", sensor.child, scope="row"), status, *cells, css=sensor.status))
    return tag("h2", f"Poses in {parent}"), tag("div", tag("table", *rows), css="rows")


def _suffixed(element: Element, suffix: str) -> Element:
    """Keep ids unique where a page holds the same cards several times."""
    for part in element.iter():
        if name := part.get("id"):
            part.set("id", name + suffix)
    return element
