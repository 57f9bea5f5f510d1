"""The result on one terminal screen."""

from __future__ import annotations

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from handeye_ros.estimation.result import Result
from handeye_ros.report import wording
from handeye_ros.report.text import printable

_LINES = 23  # a classic screen, less the prompt
_WIDTH = 80
_COLOURS = {"good": "green", "partial": "yellow", "poor": "red", "failed": "red"}
_PLAIN = str.maketrans({"±": "+/-", "°": " deg", "×": "*", "σ": "sd"})


def print_summary(result: Result, console: Console | None = None) -> None:
    """Print the verdict, the transform and what to do next.

    Where that overflows 80 x 24, the blank lines go first, then all advice but the first piece.
    """
    console = console or Console()
    writer = _Writer(console.encoding)
    steps = wording.next_steps(result)
    summary = writer.summary(result, steps, spaced=True)
    for shown in range(len(steps), 0, -1) or [0]:
        if len(console.render_lines(summary, console.options.update_width(_WIDTH))) <= _LINES:
            break
        rest = [f"({len(steps) - shown} more with --json or --report)"] if shown < len(steps) else []
        summary = writer.summary(result, (*steps[:shown], *rest), spaced=False)
    console.print(summary)


class _Writer:
    """Lays out text so that nothing in it is read as markup, and the terminal can encode all of it."""

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding

    def summary(self, result: Result, steps: tuple[str, ...], *, spaced: bool) -> Group:
        badge = Text(f" {result.status.upper()} ", f"bold reverse {_COLOURS[result.status]}")
        blocks: list[RenderableType] = [self._grid([(Text.assemble(badge), self._text(result.message))])]
        if result.transform is not None:
            quaternion = self._labelled({"Quaternion": wording.rotation_xyzw(result.transform)})
            blocks.append(Group(self._text(wording.heading(result), "bold"), self._axes(result), quaternion))
        if facts := wording.facts(result):
            blocks.append(self._labelled(facts))
        if steps:
            labels = ["Next", *["and"] * (len(steps) - 1)]
            rows = zip(labels, steps, strict=True)
            blocks.append(self._grid([(self._text(label, "bold"), self._text(step)) for label, step in rows]))
        parts = [part for block in blocks for part in (Text(), block)][1:] if spaced else blocks
        return Group(*parts)

    def _axes(self, result: Result) -> Table:
        rows = []
        for label, cells in wording.cells(result).items():
            values = [self._text(cell.value, "yellow" if cell.weak else "bold") for cell in cells]
            rows.append((self._text(label, "dim"), *values))
            if result.covariance is not None:
                deviations = [self._text(cell.deviation, "yellow" if cell.weak else "") for cell in cells]
                rows.append((self._text("  1σ", "dim"), *deviations))
        return self._grid(rows)

    def _labelled(self, facts: dict[str, str]) -> Table:
        return self._grid([(self._text(label, "dim"), self._text(fact)) for label, fact in facts.items()])

    @staticmethod
    def _grid(rows: list[tuple[Text, ...]]) -> Table:
        grid = Table.grid(padding=(0, 2, 0, 0))
        grid.add_column(width=10, no_wrap=True)
        for _ in rows[0][1:]:
            grid.add_column(overflow="fold")
        for row in rows:
            grid.add_row(*row)
        return grid

    def _text(self, text: str, style: str = "") -> Text:
        text = printable(text)
        if not self._encoding.startswith("utf"):
            text = text.translate(_PLAIN).encode("ascii", "backslashreplace").decode()
        return Text(text, style)
