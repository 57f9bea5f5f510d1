"""`handeye board`: a board to print."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from handeye_ros.cli.console import USABLE, tell
from handeye_ros.cli.outputs import check_outputs
from handeye_ros.errors import InputError
from handeye_ros.formats.saved.atomic import write_atomically
from handeye_ros.vision.boards import Board
from handeye_ros.vision.sheet import Sheet


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("board", description="Write a calibration board to print, at true size.")
    parser.add_argument(
        "spec",
        metavar="SPEC",
        help="charuco:7x5:30mm:22mm (squares, square, marker), chessboard:9x6:25mm (inner corners), "
        "circles:7x5:25mm, acircles:4x11:30mm, aprilgrid:6x4:30mm:9mm (tags, tag, gap) or marker:80mm.",
    )
    parser.add_argument(
        "--output", "-o", type=Path, required=True, metavar="FILE", help="A .pdf or .svg file."
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    writer = {".pdf": Sheet.as_pdf, ".svg": Sheet.as_svg}.get(args.output.suffix.lower())
    if writer is None:
        raise InputError(f"The suffix of {args.output} must be .pdf or .svg.")
    check_outputs(args, args.output)
    sheet = Sheet.of(Board.parse(args.spec))
    write_atomically(args.output, writer(sheet))
    tell(f"saved {args.output}: {sheet.board} on {sheet.paper}. Print it at 100%, and measure its ruler.")
    return USABLE
