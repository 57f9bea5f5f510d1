"""What the command says beside its result: notes, progress and exit codes."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from handeye_ros.formats.bags.bag_files import Progress
from handeye_ros.report.text import printable

USABLE, UNUSABLE, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
_QUIET_S = 1.0


def tell(text: str) -> None:
    """Write to standard error, so that standard output holds the result alone."""
    print(f"handeye: {printable(text)}", file=sys.stderr)


class Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"note: {record.getMessage()}")


@contextmanager
def reading(path: Path) -> Iterator[Progress]:
    """Show progress once a read has taken a second: in place on a terminal, else a line per tenth."""
    start, shown = time.monotonic(), -1
    in_place = sys.stderr.isatty()

    def report(fraction: float) -> None:
        nonlocal shown
        percent = int(100 * fraction) if in_place else 10 * int(10 * fraction)
        if percent != shown and time.monotonic() - start >= _QUIET_S:
            shown = percent
            line = printable(f"Reading {path.name}: {percent}%")
            print(line, end="\r" if in_place else "\n", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if in_place and shown >= 0:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
