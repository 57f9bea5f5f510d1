"""`handeye check`: does a saved calibration still fit a new recording?"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from handeye_ros.cli.console import UNUSABLE, USABLE, tell
from handeye_ros.cli.reading import inputs
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.formats.saved.results import as_json, load_result
from handeye_ros.report.text import printable


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "check",
        usage="%(prog)s RESULT INPUT [INPUT ...] [options]",
        description="Score a saved result on a new recording. Exits 0 if it fits, and 1 if the mount "
        "has moved or the recording cannot tell. The setup is taken from the result.",
    )
    parser.add_argument("result", type=Path, metavar="RESULT", help="A result document or a saved session.")
    parser.add_argument("--json", action="store_true", help="Print the verdict as JSON.")
    inputs.add_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from handeye_ros.estimation.check import Check, RigCheck, check, check_rig

    saved = load_result(args.result)
    sensors = saved.sensors if isinstance(saved, RigResult) else (saved,)
    if all(sensor.transform is None for sensor in sensors):
        raise InputError(f"{args.result} holds no transform to check: {sensors[0].message}")
    hand, eyes, options, _ = inputs.read_inputs(args, list(map(_options, sensors)))
    for sensor, own in zip(sensors, options, strict=True):
        if own.setup != sensor.setup:
            raise InputError(f"{args.result} is a calibration for the setup {sensor.setup}, not {own.setup}.")
    outcome: Check | RigCheck
    if isinstance(saved, RigResult):
        outcome = check_rig(saved, hand, eyes, options)
        each = zip(saved.sensors, outcome.sensors, strict=True)
        details = [f"  {sensor.child}: {one.verdict}. {one.message}" for sensor, one in each]
    else:
        outcome, details = check(saved, hand, eyes[0], options[0]), []
        if outcome.fresh.parent == saved.child or outcome.fresh.child == saved.parent:
            tell(
                f"note: the saved result is {saved.child} in {saved.parent}, but this recording gives "
                f"{outcome.fresh.child} in {outcome.fresh.parent}. Are the hand and the eye swapped?"
            )
    if args.json:
        print(as_json(outcome.as_dict()), end="")
    else:
        print(*map(printable, [f"{outcome.verdict.upper()}: {outcome.message}", *details]), sep="\n")
    return USABLE if outcome.verdict == "fits" else UNUSABLE


def _options(saved: Result) -> Options:
    """An estimated scale belongs to one run of the odometry; a known one holds for every recording."""
    estimated = saved.eye_scale_sigma is not None
    return Options(
        setup=saved.setup, estimate_scale=estimated, eye_scale=1.0 if estimated else saved.eye_scale
    )
