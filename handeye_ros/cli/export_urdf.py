"""`handeye export --urdf`: correct a description, and say what changed."""

from __future__ import annotations

import argparse

import numpy as np

from handeye_ros.cli.console import tell
from handeye_ros.errors import InputError
from handeye_ros.estimation.result import Result
from handeye_ros.formats.saved.exports import as_origin
from handeye_ros.formats.saved.urdf import Description
from handeye_ros.formats.saved.urdf_correction import Correction, correct, open_directions
from handeye_ros.geometry.pose import difference, lengths
from handeye_ros.report.text import printable

_SUSPECT_TURN_DEG = 45  # more than any mount is off; an optical frame is 120 from its body


def corrected_description(results: list[Result], args: argparse.Namespace) -> bytes:
    description = Description(args.urdf)
    for result in results:
        if open_directions(result, "rotation") and not args.force:
            raise InputError(
                f"The motion left an angle of {result.child} unmeasured, so the description's own value is "
                "better. Record more turns, or calibrate with --prior-urdf. --force writes it anyway."
            )
    try:
        corrected, corrections = correct(description, results, args.joint or ())
    except InputError as error:
        if not description.is_xacro:
            if all({result.parent, result.child} <= description.links for result in results):
                raise
            flags = "--parent or --child" if len(results) == 1 else "--hand-frame or --eye-frame of calibrate"
            raise InputError(f"{error} If it has another name there, give that with {flags}.") from None
        for result in results:
            assert result.transform is not None
            print(printable(f"For a joint straight from {result.parent} to {result.child}:"))
            print(f"  {as_origin(result.transform)}")
        raise InputError(
            f"{description.how_to_expand} and give that to --urdf, which prints the origin to paste for the "
            f"joint that your robot has. Unexpanded: {error}"
        ) from None
    for correction in corrections:
        print(printable(_report(correction)))
    if description.is_xacro and args.output:
        raise InputError(
            f"{args.output} was not written. {description.how_to_expand} and give that to --urdf, "
            "or paste the origin above into it."
        )
    return corrected.data


def _report(correction: Correction) -> str:
    result, joint, origin = correction
    lines = [f"{joint.name} ({joint.parent} -> {joint.child})", as_origin(origin)]
    if not joint.is_computed:
        moved_m, turned = lengths(difference(origin, joint.origin))
        lines[0] += f" moves by {1e3 * moved_m:.1f} mm and {np.degrees(turned):.2f} deg:"
        if np.degrees(turned) > _SUSPECT_TURN_DEG:
            tell(
                f"note: {joint.name} turns a long way. Unless its origin was a placeholder, check that the "
                f"streams were about {result.parent} and {result.child}. A detector measures in the "
                "optical frame."
            )
    if result.point:
        lines.append("Its rotation stays, since a position has no orientation.")
    for weak in open_directions(result, "translation"):
        axis = ", ".join(f"{round(part, 2) + 0.0:g}" for part in weak.axis)
        lines.append(f"Along ({axis}) of {result.parent}, which the motion left open, it stays put.")
    return "\n  ".join(lines)
