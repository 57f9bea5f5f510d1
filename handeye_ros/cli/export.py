"""`handeye export`: a saved result in the form that other software takes."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from handeye_ros.cli.console import UNUSABLE, USABLE, tell
from handeye_ros.cli.outputs import check_outputs
from handeye_ros.errors import InputError
from handeye_ros.formats.saved.atomic import write_atomically
from handeye_ros.formats.saved.exports import EXPORTS, check_frames
from handeye_ros.formats.saved.other_tools import as_easy_handeye2
from handeye_ros.formats.saved.results import load_result

_EASY = "easy_handeye2"
BY_SUFFIX = {
    ".urdf": "urdf",
    ".xacro": "urdf",
    ".sh": "command",
    ".py": "launch",
    ".txt": "matrix",
    ".calib": _EASY,
}


def add_parser(subparsers: Any) -> None:
    summary = "turn a saved result into a URDF joint, a command, a launch file or a matrix"
    parser = subparsers.add_parser("export", help=summary, description=f"T{summary[1:]}.")
    parser.add_argument("result", type=Path, metavar="RESULT", help="A result document or a saved session.")
    parser.add_argument(
        "--format",
        choices=[*EXPORTS, _EASY],
        help="Default: from the suffix of --output; without that, urdf.",
    )
    parser.add_argument("--output", "-o", type=Path, metavar="FILE", help="Default: standard output.")
    parser.add_argument("--parent", metavar="FRAME", help="Rename the result's parent frame.")
    parser.add_argument("--child", metavar="FRAME", help="Rename the result's child frame.")
    parser.add_argument("--inverse", action="store_true", help="Give the pose of the parent in the child.")
    parser.add_argument("--force", action="store_true", help="Export even a poor result.")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    check_outputs(args, args.output)
    kind = args.format or BY_SUFFIX.get(args.output.suffix.lower() if args.output else ".urdf")
    if kind is None:
        raise InputError(f"The suffix of {args.output} is none of {', '.join(BY_SUFFIX)}. Give --format.")
    result = load_result(args.result)
    result = replace(result, parent=args.parent or result.parent, child=args.child or result.child)
    verdict = f"{args.result} is {result.status}: {result.message}"
    if result.transform is None or (result.status == "poor" and not args.force):
        tell(f"not exported. {verdict}" + (" --force exports it anyway." if result.transform else ""))
        return UNUSABLE
    if result.status != "good":
        tell(f"note: {verdict}")
    check_frames(result.parent, result.child)
    if kind == _EASY:
        if args.inverse:
            raise InputError(
                "easy_handeye2 fixes the direction of its transform, so --inverse does not apply."
            )
        text = as_easy_handeye2(result, (args.output or args.result).stem)
    elif args.inverse:
        text = EXPORTS[kind](result.transform.inverse(), result.child, result.parent)
    else:
        text = EXPORTS[kind](result.transform, result.parent, result.child)
    if args.output:
        write_atomically(args.output, text.encode())
        tell(f"saved {args.output}")
    else:
        print(text, end="")
    return USABLE
