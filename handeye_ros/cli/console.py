"""What the command says beside its result: notes, progress and exit codes."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from handeye_ros.report.text import printable

USABLE, UNUSABLE, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
_QUIET_S = 1.0  # quicker work needs no sign of life
_LABEL_WIDTH, _BAR_WIDTH = 45, 24  # characters, to fit a terminal of 80


def tell(text: str) -> None:
    """Write to standard error, so that standard output holds the result alone."""
    print(f"handeye: {printable(text)}", file=sys.stderr)


class Notes(logging.Handler):
    """Tells each warning once, though a file may be read for each of its streams."""

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._told: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._told:
            self._told.add(message)
            tell(f"note: {message}")


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Show the fraction done once a second has passed: as a bar on a terminal, else a line per tenth."""
    start, shown = time.monotonic(), -1
    in_place = sys.stderr.isatty()

    def report(fraction: float) -> None:
        nonlocal shown
        percent = int(100 * fraction) if in_place else 10 * int(10 * fraction)
        if percent != shown and time.monotonic() - start >= _QUIET_S:
            shown = percent
            bar = f"[{'#' * int(_BAR_WIDTH * fraction):{_BAR_WIDTH}}] " * in_place
            line = f"{printable(label)[:_LABEL_WIDTH] if in_place else printable(label)}: {bar}{percent}%"
            print(line, end="\r" if in_place else "\n", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if in_place and shown >= 0:
            print("\x1b[K", end="", file=sys.stderr, flush=True)


def reading(path: Path) -> AbstractContextManager[Callable[[float], None]]:
    return progress(f"Reading {path.name}")
