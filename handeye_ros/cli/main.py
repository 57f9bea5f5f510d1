"""The entry point: picks the subcommand and turns errors and Ctrl-C into exit codes.

It imports next to nothing until Ctrl-C is handled, and then only the subcommand that was named.
"""

from __future__ import annotations

import os
import signal
import sys

TYPE_CHECKING = False  # importing typing for this would take longer than the rest of the module
if TYPE_CHECKING:
    from argparse import ArgumentParser, Namespace
    from collections.abc import Collection, Sequence
    from typing import Any

COMMANDS = {
    "calibrate": "calibrate from pose files, photographs, a bag or a saved session",
    "inspect": "list the streams of bags and files, with rates, gaps and turns",
    "export": "put a result into a URDF, a launch file, a command, a matrix or a camera file",
    "check": "score a saved result on a new recording",
    "board": "write a calibration board to print, as PDF or SVG",
    "watch": "show a running node in the terminal, and take samples by key",
    "play": "publish a bag or two pose files as topics, with /clock",
}
_INTERRUPTED, _BROKEN_PIPE = 130, 141  # 128 and the signal's number, as in a shell


def main(argv: Sequence[str] | None = None) -> int:
    """Without `argv`, it is the whole process and takes the command line."""
    if argv is not None or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return _run(sys.argv[1:] if argv is None else argv)
    signal.signal(signal.SIGINT, _interrupt)
    sys.unraisablehook = _leave_if_interrupted
    try:
        code = _run(sys.argv[1:])
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # while Python exits, an exception would be printed
        return code
    except BaseException:
        # A library that is interrupted as it loads may raise any error in place of KeyboardInterrupt.
        if signal.signal(signal.SIGINT, signal.SIG_DFL) is signal.SIG_DFL:
            return _INTERRUPTED
        raise


def _interrupt(number: int, frame: object) -> None:
    """Unwind, so that temporary files are removed. A second Ctrl-C ends the process at once."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    raise KeyboardInterrupt


def _leave_if_interrupted(unraisable: Any) -> None:
    """Inside a finaliser, Python would print the interrupt and go on."""
    if unraisable.exc_type is KeyboardInterrupt:
        os._exit(_INTERRUPTED)
    sys.__unraisablehook__(unraisable)


def build_parser(loaded: Collection[str] = COMMANDS) -> ArgumentParser:
    """Commands that are not `loaded` are only listed."""
    import argparse
    import re
    from importlib import import_module

    class Parser(argparse.ArgumentParser):
        def __init__(self, **settings: Any) -> None:
            # An abbreviation that works today would break when a later release adds a flag.
            super().__init__(allow_abbrev=False, **settings)
            # Before Python 3.14, argparse takes -1e-3 for a flag.
            self._negative_number_matcher = re.compile(r"-\.?\d")

    parser = Parser(
        prog="handeye",
        description="Hand-eye calibration from poses, photographs of a board, an IMU or positions.",
        epilog="Exit codes: 0 for a usable result, 1 for an unusable one, 2 for bad usage or input.",
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        if name in loaded:
            import_module(f"handeye_ros.cli.{name}").add_parser(subparsers)
        else:
            subparsers.add_parser(name, help=summary)
    return parser


def _parse(argv: Sequence[str]) -> Namespace:
    parser = build_parser([word for word in argv if word in COMMANDS][:1])
    args, rest = parser.parse_known_args(argv)
    if rest and (not hasattr(args, "inputs") or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:  # argparse stops collecting files at the first flag between them
        args.inputs += rest
    return args


def _run(argv: Sequence[str]) -> int:
    args = _parse(argv)

    import logging

    from handeye_ros.cli.console import BAD_INPUT, Notes, tell
    from handeye_ros.errors import HandEyeError
    from handeye_ros.formats.text import log

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    notes = Notes(logging.WARNING)
    log.addHandler(notes)
    try:
        code: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        return _BROKEN_PIPE
    except (HandEyeError, OSError) as error:
        tell(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    finally:
        log.removeHandler(notes)
    return code
