"""`handeye check`: does a saved calibration still fit a new recording?"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from handeye_ros.cli import inputs
from handeye_ros.cli.console import UNUSABLE, USABLE, tell
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.formats.saved.results import as_json, load_result
from handeye_ros.report.text import printable


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "check",
        usage="%(prog)s RESULT INPUT [INPUT] [options]",
        description="Score a saved result on a new recording. Exits 0 if it fits, and 1 if the mount "
        "has moved or the recording cannot tell. The setup is taken from the result.",
    )
    parser.add_argument("result", type=Path, metavar="RESULT", help="A result document or a saved session.")
    parser.add_argument("--json", action="store_true", help="Print the verdict as JSON.")
    inputs.add_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from handeye_ros.estimation.check import check

    saved = load_result(args.result)
    if saved.transform is None:
        raise InputError(f"{args.result} holds no transform to check: {saved.message}")
    # An estimated scale belongs to one run of the odometry; a known one holds for every recording.
    estimated = saved.eye_scale_sigma is not None
    defaults = Options(
        setup=saved.setup, estimate_scale=estimated, eye_scale=1.0 if estimated else saved.eye_scale
    )
    hand, (eye,), (options,), _ = inputs.read_inputs(args, [defaults])
    if options.setup != saved.setup:
        raise InputError(f"{args.result} is a calibration for the setup {saved.setup}, not {options.setup}.")
    outcome = check(saved, hand, eye, options)
    if outcome.fresh.parent == saved.child or outcome.fresh.child == saved.parent:
        tell(
            f"note: the saved result is {saved.child} in {saved.parent}, but this recording gives "
            f"{outcome.fresh.child} in {outcome.fresh.parent}. Are the hand and the eye swapped?"
        )
    if args.json:
        print(as_json(outcome.as_dict()), end="")
    else:
        print(printable(f"{outcome.verdict.upper()}: {outcome.message}"))
    return USABLE if outcome.verdict == "fits" else UNUSABLE
