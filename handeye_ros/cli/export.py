"""`handeye export`: a saved result in the form that other software takes."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from handeye_ros.cli.console import UNUSABLE, USABLE, tell
from handeye_ros.cli.export_urdf import corrected_description
from handeye_ros.cli.outputs import check_outputs
from handeye_ros.errors import InputError
from handeye_ros.estimation.result import Result, fits
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.formats.saved.atomic import write_atomically
from handeye_ros.formats.saved.camera import as_ros_camera
from handeye_ros.formats.saved.exports import EXPORTS, check_frames
from handeye_ros.formats.saved.other_tools import as_easy_handeye2
from handeye_ros.formats.saved.results import load_result
from handeye_ros.formats.saved.urdf import Description
from handeye_ros.vision.camera import Camera

_EASY, _CAMERA = "easy_handeye2", "camera"
BY_SUFFIX = {
    ".urdf": "urdf",
    ".xacro": "urdf",
    ".sh": "command",
    ".py": "launch",
    ".txt": "matrix",
    ".calib": _EASY,
    ".yaml": _CAMERA,
    ".yml": _CAMERA,
}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "export",
        description="Correct a robot description with a saved result. Or write the result as a URDF joint, a "
        "command, a launch file or a matrix, or its intrinsics as a ROS camera file.",
    )
    add = parser.add_argument
    add("result", type=Path, metavar="RESULT", help="A result document or a saved session.")
    add("--urdf", type=Path, metavar="FILE", help="The description to correct. The new one goes to --output.")
    add(
        "--joint",
        action="append",
        metavar="NAME",
        help="The joint of --urdf to change; for a rig, once per sensor. Default: the sensor's mount.",
    )
    add(
        "--format",
        choices=[*EXPORTS, _EASY, _CAMERA],
        help="Default: from the suffix of --output, else urdf.",
    )
    add("--output", "-o", type=Path, metavar="FILE", help="Default: standard output.")
    for side in ("parent", "child"):
        add(
            f"--{side}",
            metavar="FRAME",
            help=f"Rename the {side} frame. For a rig, choose it among its frames.",
        )
    add("--inverse", action="store_true", help="Give the pose of the parent in the child.")
    add("--force", action="store_true", help="Export even a poor result.")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    check_outputs(args, args.output)
    if args.urdf and (args.format or args.inverse):
        raise InputError("--urdf writes the whole description, so --format and --inverse do not apply.")
    if args.joint and not args.urdf:
        raise InputError("--joint needs the description: give --urdf FILE.")
    suffix = args.output.suffix.lower() if args.output and not args.urdf else ".urdf"
    if (kind := args.format or BY_SUFFIX.get(suffix)) is None:
        raise InputError(f"The suffix of {args.output} is none of {', '.join(BY_SUFFIX)}. Give --format.")
    chosen = _chosen(args)
    results = [result for result in chosen if _is_exportable(result, args, several=len(chosen) > 1)]
    if not results:
        return UNUSABLE
    for result in results:
        check_frames(result.parent, result.child)
    data = corrected_description(results, args) if args.urdf else _text(results, kind, args).encode()
    if args.output:
        write_atomically(args.output, data)
        tell(f"saved {args.output}")
    elif not args.urdf:
        print(data.decode(), end="")
    return USABLE if len(results) == len(chosen) else UNUSABLE


def _chosen(args: argparse.Namespace) -> list[Result]:
    saved = load_result(args.result)
    if isinstance(saved, RigResult):
        return _of_rig(saved, args)
    parent, child = _renamed(saved.parent, args.parent, args), _renamed(saved.child, args.child, args)
    return [replace(saved, parent=parent, child=child)]


def _of_rig(rig: RigResult, args: argparse.Namespace) -> list[Result]:
    """Return the child, or else every frame, in the parent, or else in the hand."""
    if args.parent and args.child:
        return [rig.between(args.parent, args.child)]
    if not (name := args.parent or args.child):
        return list(rig.sensors)
    if children := [sensor for sensor in rig.sensors if sensor.parent == args.parent]:
        return children
    sensors = dict(zip(rig.names, rig.sensors, strict=True)) | {one.child: one for one in rig.sensors}
    if (named := sensors.get(name)) is None:
        raise InputError(
            f"The rig has no sensor {name!r}, only {', '.join(one.child for one in rig.sensors)}. "
            "Frames are named when calibrating, with --hand-frame and --eye-frame."
        )
    if args.child:
        return [named]
    others = [sensor for sensor in rig.sensors if sensor.parent == named.parent and sensor is not named]
    if args.urdf:  # the same description results, whichever frame it is seen from
        return [named, *others]
    placed = [rig.between(name, sensor.child) if fits(sensor) else sensor for sensor in others]
    return [rig.between(name, named.parent), *placed]


def _renamed(old: str, new: str | None, args: argparse.Namespace) -> str:
    if not new or "optical" not in old or "optical" in new:
        return new or old
    stays = args.urdf and old in Description(args.urdf).links
    remedy = (
        "It keeps its name, and the whole camera moves."
        if stays
        else "--urdf places the camera's body, given a description that has both frames."
    )
    tell(f"note: {old} is an optical frame, and calling it {new} does not turn it. {remedy}")
    return old if stays else new


def _is_exportable(result: Result, args: argparse.Namespace, *, several: bool) -> bool:
    verdict = f"{result.child if several else args.result} is {result.status}: {result.message}"
    if result.transform is None or (result.status == "poor" and not args.force):
        tell(f"not exported. {verdict}" + (" --force exports it anyway." if result.transform else ""))
        return False
    if result.status != "good":
        tell(f"note: {verdict}")
    return True


def _text(results: list[Result], kind: str, args: argparse.Namespace) -> str:
    if kind == _CAMERA and not (results := [result for result in results if result.camera]):
        raise InputError(
            f"{args.result} holds no intrinsics for a camera file, since it was not calibrated from images. "
            "Give --format for the transform."
        )
    if len(results) > 1 and (args.inverse or kind not in EXPORTS):
        names = ", ".join(result.child for result in results)
        raise InputError(f"This export takes one sensor. Choose it with --child: {names}.")
    if args.inverse and kind not in EXPORTS:
        raise InputError(f"The format {kind} leaves no choice of direction, so --inverse does not apply.")
    if kind == _CAMERA:
        return as_ros_camera(Camera.from_dict(results[0].camera), (args.output or Path("camera")).stem)
    if kind == _EASY:
        return as_easy_handeye2(results[0], (args.output or args.result).stem)
    links = [(result.transform, result.parent, result.child) for result in results if result.transform]
    return EXPORTS[kind]([(pose.inverse(), b, a) for pose, a, b in links] if args.inverse else links)
