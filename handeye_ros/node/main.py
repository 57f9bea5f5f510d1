"""The entry points of the two nodes."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from contextlib import closing

from handeye_ros.errors import HandEyeError, InputError
from handeye_ros.node.packages import require_ros
from handeye_ros.node.settings import NodeSettings, PublisherSettings, parameters
from handeye_ros.report.text import printable

_USAGE = "usage: {} --ros-args [-p NAME:=VALUE ...] [--params-file FILE]"


def _restart_with_one_blas_thread() -> None:
    """Idle BLAS threads spin for longer than a solve takes. Their number is fixed as numpy is imported."""
    if os.name == "posix" and "OPENBLAS_NUM_THREADS" not in os.environ:
        os.execve(
            sys.executable, [sys.executable, *sys.orig_argv[1:]], {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        )


def main(args: Sequence[str] | None = None) -> int:
    """Without `args`, it is the whole process and takes the command line."""
    if args is None:
        _restart_with_one_blas_thread()
    return _run("handeye_node", NodeSettings(), args)


def publisher_main(args: Sequence[str] | None = None) -> int:
    return _run("handeye_publisher", PublisherSettings(), args)


def _run(program: str, defaults: NodeSettings | PublisherSettings, args: Sequence[str] | None) -> int:
    words = list(sys.argv[1:] if args is None else args)
    if words[:1] in (["-h"], ["--help"]):
        print(_USAGE.format(program), "\nparameters:", sep="\n")
        for spec, default in parameters(defaults):
            print(f"  {spec.parameter} ({spec.allowed}; default {default!r})\n      {spec.description}")
        return 0
    try:
        require_ros()
        from handeye_ros.node.calibration_node import CalibrationNode
        from handeye_ros.node.publisher_node import PublisherNode
        from handeye_ros.node.runtime import running

        if words and words[0] != "--ros-args":
            raise InputError(f"Unexpected argument {words[0]!r}.\n{_USAGE.format(program)}")
        with running([program, *words]) as (node, spin):
            if isinstance(defaults, PublisherSettings):
                PublisherNode(node)
                spin()
            else:
                with closing(CalibrationNode(node)):
                    spin()
    except HandEyeError as error:
        print(f"handeye: error: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:  # before the node was up
        pass
    return 0
