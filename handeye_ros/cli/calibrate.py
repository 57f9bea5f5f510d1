"""`handeye calibrate`: estimate the transform from a recording."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from handeye_ros.cli import inputs
from handeye_ros.cli.console import UNUSABLE, USABLE, tell
from handeye_ros.cli.outputs import check_outputs
from handeye_ros.estimation.result import fits


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "calibrate",
        help="estimate the transform from two pose files, a bag or saved samples",
        usage="%(prog)s HAND_FILE EYE_FILE [options]\n"
        "       %(prog)s BAG [--hand SOURCE --eye SOURCE] [options]\n"
        "       %(prog)s SAMPLES_OR_SESSION [options]",
        description="Estimate the transform. Exits 0 for good and partial, 1 for poor and failed.",
    )
    parser.add_argument("--json", action="store_true", help="Print the result document instead of a summary.")
    parser.add_argument("--output", "-o", type=Path, metavar="FILE", help="Save the result document.")
    parser.add_argument("--report", type=Path, metavar="FILE", help="Write a self-contained HTML page.")
    inputs.add_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from handeye_ros.estimation.pipeline import calibrate
    from handeye_ros.formats.saved.results import as_json, save_result

    check_outputs(args, args.output, args.report)
    hand, eye, options = inputs.read_recording(args)
    result = calibrate(hand, eye, options)
    # Shown before it is saved, so that a full disk does not cost the answer.
    try:
        if args.json:
            print(as_json(result.as_dict()), end="")
        else:
            from handeye_ros.report.terminal import print_summary

            print_summary(result)
    finally:
        if args.output:
            save_result(args.output, result)
            tell(f"saved {args.output}")
        if args.report:
            from handeye_ros.formats.saved.atomic import write_atomically
            from handeye_ros.report.page import render

            write_atomically(args.report, render(result, hand, eye).encode(errors="replace"))
            tell(f"saved {args.report}")
    return USABLE if fits(result) else UNUSABLE
