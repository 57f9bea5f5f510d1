"""One page, laid out for a terminal of 80 x 24."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from handeye_ros.estimation.diagnosis.advice import UNDETERMINED
from handeye_ros.report import wording
from handeye_ros.report.text import encodable
from handeye_ros.tools.watch.page import ERROR, Diagnostic, Page

_COLOURS = {"good": "green", "partial": "yellow"}
_LEVELS = ("", "yellow", "red")
_LABEL, _CELL, _BAR = 9, 21, 10  # widths in characters
_WELL_TURNED_DEG = 15.0  # RMS: fills a bar, as evenly spread turns of up to 26° either way do
_DECADES = 2  # a deviation of a hundred tolerances leaves its bar empty, and one within tolerance fills it
_KEYS = {"space": "sample", "u": "undo sample", "c": "calibrate", "s": "save", "q": "quit"}

Row = tuple[str, RenderableType]


class Screen:
    """Nothing that a node says is read as markup or as a control character."""

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding

    def page(self, page: Page) -> RenderableType:
        """The urgent rows come first, since a small terminal cuts off the end."""
        values = page.calibration.values
        status = "silent" if page.silent_s else page.status if "parent" in values else "waiting"
        colour = "blue" if status == "waiting" else _COLOURS.get(status, "red")
        subject = f"{values['child']} in {values['parent']}" if {"parent", "child"} <= set(values) else ""
        title = self.text(f" {status.upper()} ", f"bold reverse {colour}")
        title = Text.assemble(title, " " * (_LABEL + 1 - len(title)), self.text(subject, "bold"))
        title.append_text(self.text(f"{'  from ' if subject else ''}{page.name}", "dim"))
        grid = Table.grid(padding=(0, 1, 0, 0))
        grid.add_column(width=_LABEL, no_wrap=True, style="dim")
        grid.add_column(overflow="fold")
        for label, content in self._rows(page):
            grid.add_row(self.text(label), content)
        return Group(title, grid)

    def footer(self, pages: Sequence[Page], shown: int, reply: Diagnostic) -> RenderableType:
        tabs = [
            self.text(
                f" {page.eye or page.node} ",
                f"{_COLOURS.get(page.status, 'red') if page.mount.level < ERROR else 'red'}"
                + " reverse" * (index == shown),
            )
            for index, page in enumerate(pages)
        ]
        keys = {"tab": "next", **_KEYS} if len(pages) > 1 else _KEYS
        legend = Text("  ").join(Text.assemble((key, "bold"), f" {action}") for key, action in keys.items())
        return Group(self._message(reply), *([Text().join(tabs)] if len(pages) > 1 else []), legend)

    def text(self, text: str, style: str = "") -> Text:
        return Text(encodable(text, self._encoding), style)

    def _rows(self, page: Page) -> Iterator[Row]:
        calibration = page.calibration
        if page.silent_s:
            yield "", self.text(f"No news for {page.silent_s} s. What follows is out of date.", "red")
        others = {"Input": page.input, "Mount": page.mount, "Output": page.output}
        yield "", self.text(calibration.values.get("last_solve", calibration.message))
        yield from ((label, self._message(part)) for label, part in others.items() if part.level)
        if step := calibration.values.get("next_step"):
            yield "Next", self.text(step, "bold")
        yield "", Text()
        yield from self._transform(calibration)
        if turns := _numbers(calibration, "coverage_{}_deg", "xyz"):
            bars = (
                Text.assemble(f"{axis} ", self._bar(turn / _WELL_TURNED_DEG), self.text(f" {turn:.0f}°"))
                for axis, turn in zip("xyz", turns, strict=True)
            )
            yield "Turned", _cells(*bars)
        yield "Data", self.text(_counts(page))
        yield "", Text()
        yield from ((label, self._message(part)) for label, part in others.items() if not part.level)

    def _transform(self, calibration: Diagnostic) -> Iterator[Row]:
        if position := _numbers(calibration, "{}_m", "xyz"):
            cells = (f"{axis} {value:+.4f} m" for axis, value in zip("xyz", position, strict=True))
            yield "Position", _cells(*(self.text(cell, "bold") for cell in cells))
            yield from self._deviations(calibration, "m")
        names = "roll", "pitch", "yaw"
        if angles := _numbers(calibration, "{}_deg", names):
            cells = (f"{name} {value:+.3f}°" for name, value in zip(names, angles, strict=True))
            yield "Rotation", _cells(*(self.text(cell, "bold") for cell in cells))
            yield from self._deviations(calibration, "deg")

    def _deviations(self, calibration: Diagnostic, unit: str) -> Iterator[Row]:
        """Those about each axis, and the worst in any direction beside its tolerance."""
        turning = unit == "deg"
        sigmas = _numbers(calibration, "sigma_r{}_deg" if turning else "sigma_{}_m", "xyz")
        worst, tolerance = (calibration.number(f"{name}_{unit}") for name in ("sigma", "tolerance"))
        if not (sigmas and worst and tolerance):
            return

        def amount(value: float) -> str:
            if (math.radians(value) if turning else value) >= UNDETERMINED[int(turning)]:
                return "not determined"
            return wording.angle(math.radians(value)) if turning else wording.length(value)

        cells = (
            self.text(amount(sigma) + f" about {axis}" * turning, "yellow" if sigma > tolerance else "")
            for axis, sigma in zip("xyz", sigmas, strict=True)
        )
        yield "  1σ", _cells(*cells)
        verdict = f"{'within' if worst <= tolerance else 'outside'} the tolerance of {amount(tolerance)}"
        bar = self._bar(1 - math.log10(abs(worst / tolerance)) / _DECADES)
        yield "  worst", Text.assemble(bar, self.text(f" {amount(worst)}, {verdict}"))

    def _bar(self, share: float) -> Text:
        filled = int(_BAR * min(max(share, 0.0), 1.0))
        colour = "green" if filled == _BAR else "yellow"
        return Text.assemble(self.text("━" * filled, colour), self.text("─" * (_BAR - filled), "dim"))

    def _message(self, diagnostic: Diagnostic) -> Text:
        return self.text(diagnostic.message, _LEVELS[min(diagnostic.level, ERROR)])


def _numbers(diagnostic: Diagnostic, pattern: str, names: Sequence[str]) -> list[float]:
    """Return all the numbers, or none."""
    found = [value for name in names if (value := diagnostic.number(pattern.format(name))) is not None]
    return found if len(found) == len(names) else []


def _cells(*cells: Text) -> Text:
    for cell in cells[:-1]:
        cell.pad_right(max(_CELL - len(cell), 0) + 1)
    return Text().join(cells)


def _counts(page: Page) -> str:
    values = page.input.values
    dropped = sum(page.input.number(key) or 0 for key in values if key.startswith("dropped."))
    counts = {
        "samples": values.get("samples"),
        "hand messages": values.get("received.hand"),
        "eye messages": values.get("received.eye"),
        "dropped": f"{dropped:.0f}",
        "used": page.calibration.values.get("kept"),
    }
    shown = [f"{name} {count}" for name, count in counts.items() if count not in (None, "0")]
    return ", ".join(shown) or "none yet"
