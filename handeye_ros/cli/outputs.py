"""Checks that an output can be written without harm, before any work is done."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

from handeye_ros.cli.reading.sensor_flags import values_of
from handeye_ros.errors import InputError
from handeye_ros.formats.arrays.loading import POSE_SUFFIXES
from handeye_ros.formats.bags.bag_files import bag_files, is_bag
from handeye_ros.formats.folders import is_many, list_files
from handeye_ros.formats.photographs import list_photographs


def check_outputs(args: argparse.Namespace, *outputs: Path | None) -> None:
    paths = [path for path in outputs if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"Two outputs would both be written to {paths[0]}.")
    for path in paths:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder.")
        if not path.resolve().parent.is_dir():
            raise InputError(f"Cannot write {path}: its folder does not exist.")
        if path.exists() and any(os.path.samefile(path, read) for read in _inputs(args) if read.exists()):
            raise InputError(f"{path} is an input, and is never overwritten. Choose another name.")


def _inputs(args: argparse.Namespace) -> Iterator[Path]:
    named = ("result", "hand_times", "eye_times", "camera", "urdf", "prior_urdf")
    for path in map(
        Path, (*getattr(args, "inputs", ()), *(v for name in named for v in values_of(args, name)))
    ):
        yield path
        if is_bag(path):
            yield from bag_files(path)
            yield bag_files(path)[0].with_name("metadata.yaml")
        elif is_many(path):
            yield from list_files(path, POSE_SUFFIXES)
            yield from list_photographs(path)
