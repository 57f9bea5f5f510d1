"""The entry points of the two nodes. They import little, so that Ctrl-C is handled from the start."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from handeye_ros.errors import HandEyeError, InputError
from handeye_ros.node.packages import require_ros
from handeye_ros.report.text import printable

_USAGE = "usage: {} --ros-args [-p NAME:=VALUE ...] [--params-file FILE]"


def main(args: Sequence[str] | None = None) -> int:
    """Without `args`, it is the whole process and takes the command line."""
    return _main("handeye_node", args)


def publisher_main(args: Sequence[str] | None = None) -> int:
    return _main("handeye_publisher", args)


@contextmanager
def _deferred_signals(*, whole_process: bool) -> Iterator[Callable[[], bool]]:
    """Yield a test for SIGINT and SIGTERM, which now cut nothing short: neither an import nor a last save."""
    received: list[int] = []
    before = {
        number: signal.signal(number, lambda number, frame: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield lambda: bool(received)
    finally:
        # Python restores the default handlers as it exits, and a second Ctrl-C would then count as a crash.
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if whole_process else handler)


def _main(program: str, args: Sequence[str] | None) -> int:
    with _deferred_signals(whole_process=args is None) as stopped:
        if args is None:
            # Idle BLAS threads spin for longer than a solve takes. Importing numpy fixes their number.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        try:
            _run(program, list(sys.argv[1:] if args is None else args), stopped)
        except HandEyeError as error:
            print(f"handeye: error: {printable(str(error))}", file=sys.stderr)
            return 2
    return 0


def _run(program: str, words: list[str], stopped: Callable[[], bool]) -> None:
    from handeye_ros.node.settings import NodeSettings, PublisherSettings, parameters

    calibrates = program == "handeye_node"
    if words[:1] in (["-h"], ["--help"]):
        print(_USAGE.format(program), "\nparameters:", sep="\n")
        for spec, default in parameters(NodeSettings() if calibrates else PublisherSettings()):
            print(f"  {spec.parameter} ({spec.allowed}; default {default!r})\n      {spec.description}")
        return
    require_ros()
    if words and words[0] != "--ros-args":
        raise InputError(f"Unexpected argument {words[0]!r}.\n{_USAGE.format(program)}")

    from handeye_ros.node.calibration_node import CalibrationNode
    from handeye_ros.node.publisher_node import PublisherNode
    from handeye_ros.node.runtime import run_node

    if not stopped():
        kind = CalibrationNode if calibrates else PublisherNode
        run_node(kind.NAME, [program, *words], kind, stopped)
