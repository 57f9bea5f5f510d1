"""The result on one terminal screen."""

from __future__ import annotations

from collections.abc import Sequence

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from handeye_ros.estimation.result import Result
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.report import rig, wording
from handeye_ros.report.facts import facts
from handeye_ros.report.text import encodable

_LINES, _WIDTH = 23, 80  # a classic screen, less the prompt
_LABEL_WIDTH = 10
_COLOURS = {"good": "green", "partial": "yellow", "poor": "red", "failed": "red"}


def print_summary(result: Result | RigResult, console: Console | None = None) -> None:
    """Print the verdict, the transforms and what to do next.

    Where that overflows 80 x 24, the blank lines go first, then all advice but the first piece.
    A rig may take more, since its advice is that of several sensors.
    """
    console = console or Console()
    writer = _Writer(console.encoding)
    if isinstance(result, RigResult):
        console.print(_stack([*writer.rig(result), *writer.steps(rig.next_steps(result))], spaced=True))
        return
    blocks, steps = writer.result(result), wording.next_steps(result)
    summary = _stack([*blocks, *writer.steps(steps)], spaced=True)
    for shown in range(len(steps), 0, -1) or [0]:
        if len(console.render_lines(summary, console.options.update_width(_WIDTH))) <= _LINES:
            break
        rest = [f"({len(steps) - shown} more with --json or --report)"] if shown < len(steps) else []
        summary = _stack([*blocks, *writer.steps([*steps[:shown], *rest])], spaced=False)
    console.print(summary)


def _stack(blocks: list[RenderableType], *, spaced: bool) -> Group:
    return Group(*([part for block in blocks for part in (Text(), block)][1:] if spaced else blocks))


class _Writer:
    """Lays out text so that nothing in it is read as markup, and the terminal can encode all of it."""

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding

    def result(self, result: Result) -> list[RenderableType]:
        blocks, lines = [self._verdict(result)], facts(result)
        if result.transform is not None:
            label = next(iter(lines))  # the rotation's line belongs with the axes
            rotation = self._labelled({label: lines.pop(label)})
            blocks.append(Group(self._text(wording.heading(result), "bold"), self._axes(result), *rotation))
        return [*blocks, *self._labelled(lines)]

    def rig(self, result: RigResult) -> list[RenderableType]:
        tables = [self._sensors(parent, sensors) for parent, sensors in rig.by_parent(result).items()]
        return [self._verdict(result), *tables, *self._labelled(rig.facts(result))]

    def steps(self, steps: Sequence[str]) -> list[RenderableType]:
        rows = [
            (self._text("and" if row else "Next", "bold"), self._text(step)) for row, step in enumerate(steps)
        ]
        return [self._grid(rows)] if rows else []

    def _verdict(self, result: Result | RigResult) -> RenderableType:
        badge = Text(f" {result.status.upper()} ", f"bold reverse {_COLOURS[result.status]}")
        return self._grid([(Text.assemble(badge), self._text(result.message))])

    def _axes(self, result: Result) -> Table:
        rows = []
        for label, cells in wording.cells(result).items():
            values = [self._text(cell.value, "yellow" if cell.weak else "bold") for cell in cells]
            rows.append((self._text(label, "dim"), *values))
            if result.covariance is not None:
                deviations = [self._text(cell.deviation, "yellow" if cell.weak else "") for cell in cells]
                rows.append((self._text("  1σ", "dim"), *deviations))
        return self._grid(rows)

    def _sensors(self, parent: str, sensors: list[Result]) -> Group:
        """A long name is folded first, so that a narrow window cuts no number."""
        table = Table(box=None, padding=(0, 1, 0, 0), pad_edge=False, header_style="dim")
        table.add_column("Sensor", overflow="fold", min_width=_LABEL_WIDTH)
        table.add_column("Status", overflow="fold")
        for label in rig.COLUMNS:
            table.add_column(self._text(label), justify="right", overflow="fold")
        for sensor in sensors:
            names = self._text(sensor.child, "bold"), self._text(sensor.status, _COLOURS[sensor.status])
            table.add_row(*names, *map(self._text, rig.numbers(sensor)))
        return Group(self._text(f"Poses in {parent}", "bold"), table)

    def _labelled(self, lines: dict[str, str]) -> list[RenderableType]:
        rows = [(self._text(label, "dim"), self._text(line)) for label, line in lines.items()]
        return [self._grid(rows)] if rows else []

    @staticmethod
    def _grid(rows: Sequence[tuple[Text, ...]]) -> Table:
        grid = Table.grid(padding=(0, 2, 0, 0))
        grid.add_column(width=_LABEL_WIDTH, no_wrap=True)
        for _ in rows[0][1:]:
            grid.add_column(overflow="fold")
        for row in rows:
            grid.add_row(*row)
        return grid

    def _text(self, text: str, style: str = "") -> Text:
        return Text(encodable(text, self._encoding), style)
