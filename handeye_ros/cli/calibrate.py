"""`handeye calibrate`: estimate the transforms from a recording."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from handeye_ros.cli.console import UNUSABLE, USABLE, tell
from handeye_ros.cli.outputs import check_outputs
from handeye_ros.cli.reading import inputs
from handeye_ros.cli.reading.sensor_flags import Repeatable, for_sensors
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.geometry import Positions


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "calibrate",
        usage="%(prog)s HAND EYE [EYE ...] [options]\n"
        "       %(prog)s HAND PHOTOS --board SPEC --setup SETUP [options]\n"
        "       %(prog)s BAG [--hand SOURCE --eye SOURCE [--eye SOURCE ...]] [options]\n"
        "       %(prog)s SAMPLES_OR_SESSION [options]",
        description="Estimate the transform of one sensor, or of each sensor of a rig. "
        "Exits 0 if all are good or partial, and 1 if one is poor or failed.",
    )
    parser.add_argument("--json", action="store_true", help="Print the result document instead of a summary.")
    parser.add_argument("--output", "-o", type=Path, metavar="FILE", help="Save the result document.")
    parser.add_argument("--report", type=Path, metavar="FILE", help="Write a self-contained HTML page.")
    parser.add_argument(
        "--prior-urdf",
        action=Repeatable,
        type=Path,
        metavar="FILE",
        default=argparse.SUPPRESS,
        help="Take the prior from a robot description. The other --prior flags override it.",
    )
    inputs.add_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from handeye_ros.formats.saved.results import as_json, save_result

    check_outputs(args, args.output, args.report)
    recording = inputs.read_inputs(args)
    result = _calibrate(recording, args)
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

            page = render(result, recording.hand, *recording.eyes)
            write_atomically(args.report, page.encode(errors="replace"))
            tell(f"saved {args.report}")
    return USABLE if result.status in ("good", "partial") else UNUSABLE


def _calibrate(recording: inputs.Recording, args: argparse.Namespace) -> Any:
    hand, eyes, options, names = recording
    options = [
        _with_described_prior(one, own.prior_urdf, hand, eye) if hasattr(own, "prior_urdf") else one
        for one, own, eye in zip(options, for_sensors(args, len(eyes)), eyes, strict=True)
    ]
    if len(eyes) > 1:
        from handeye_ros.estimation.rig.calibration import calibrate_rig

        return calibrate_rig(hand, eyes, options, names=names, plots=bool(args.report))

    from handeye_ros.estimation.pipeline import calibrate

    return calibrate(hand, eyes[0], options[0], plots=bool(args.report))


def _with_described_prior(options: Options, description: Path, hand: Any, eye: Any) -> Options:
    from handeye_ros.estimation.setups import Frames
    from handeye_ros.estimation.uncertainty.nominal import with_prior
    from handeye_ros.formats.saved.urdf import read_pose

    frames = Frames.of(hand, eye, options)
    try:
        nominal = read_pose(description, frames.parent, frames.child)
    except InputError as error:
        raise InputError(f"{error} Name the two links with --hand-frame and --eye-frame.") from None
    point = "child" if isinstance(eye, Positions) else "parent" if isinstance(hand, Positions) else None
    return with_prior(options, nominal, point)
