"""Which sensor of a rig each flag is for: all, one each in order, or the one named by `--sensor N`."""

from __future__ import annotations

import argparse
from typing import Any

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options, specs
from handeye_ros.formats.layout import Layout

_OF_A_SENSOR = {
    *(name for name in specs(Options) if name != "hand_frame"),
    *(f"eye_{name}" for name in specs(Layout)),
    *("eye", "board", "camera", "rectified", "prior_urdf"),
}


class Repeatable(argparse.Action):
    """Stores the last value, and notes all that come before any `--sensor`."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, flag: Any = None) -> None:
        setattr(namespace, self.dest, value)
        if self.dest in _OF_A_SENSOR and getattr(namespace, "sensor", None) is None:
            vars(namespace).setdefault("repeated", {}).setdefault(self.dest, []).append(value)


class SensorFlag(argparse.Action):
    """`--sensor N` sets aside the flags given so far, under the sensor that they were for."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, number: Any, flag: Any = None) -> None:
        namespace.set_aside, namespace.sensor = _scopes(namespace), number
        for name in _OF_A_SENSOR:
            vars(namespace).pop(name, None)


def _scopes(args: argparse.Namespace) -> list[tuple[int | None, dict[str, Any]]]:
    """Return each run of flags with its sensor's number. The first run is for all, and has None."""
    last = {name: value for name, value in vars(args).items() if name in _OF_A_SENSOR}
    return [*getattr(args, "set_aside", ()), (getattr(args, "sensor", None), last)]


def shared(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that were given for all sensors."""
    return _scopes(args)[0][1]


def values_of(args: argparse.Namespace, name: str) -> list[Any]:
    """Return each value that a flag was given, for whichever sensor."""
    if name not in _OF_A_SENSOR:
        return list(filter(None, [getattr(args, name, None)]))
    repeated = getattr(args, "repeated", {}).get(name, [])
    return [*repeated, *(flags[name] for _, flags in _scopes(args) if name in flags)]


def for_sensors(args: argparse.Namespace, count: int) -> list[argparse.Namespace]:
    """Return the arguments as each sensor sees them. Of `--eye`, it sees only its own."""
    common = {name: value for name, value in vars(args).items() if name not in _OF_A_SENSOR}
    sensors = [common | {k: v for k, v in shared(args).items() if k != "eye"} for _ in range(count)]
    for name, values in getattr(args, "repeated", {}).items() if count > 1 else ():
        if len(values) == count:
            for flags, value in zip(sensors, values, strict=True):
                flags[name] = value
        elif len(values) > 1 or name == "eye_frame":
            raise InputError(
                f"There are {count} eyes, but {len(values)} of --{name.replace('_', '-')}. "
                "Give one for each, or put it after --sensor N."
            )
    for number, flags in _scopes(args)[1:]:
        if number is None or not 1 <= number <= count:
            raise InputError(f"--sensor must be from 1 to {count}, the number of eyes; got {number}.")
        sensors[number - 1] |= flags
    return [argparse.Namespace(**flags) for flags in sensors]
