"""From the values of ROS parameters to settings and back, also for each eye of a rig."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from itertools import product
from typing import Any, TypeVar

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options, Spec, specs
from handeye_ros.formats.sources import frame_name
from handeye_ros.node.settings.groups import ImageOptions, NodeSettings, PublisherSettings, list_entries

UNSET = "unset"  # stands for None, which a ROS parameter cannot hold
SHARED = "shared"  # the value of a parameter such as eye2.prior.z that follows prior.z
_ONE_PER_EYE = ("eye.source", "eye.frame", "tf.child_frame")  # lists, in a rig

Settings = TypeVar("Settings", NodeSettings, PublisherSettings)


def parameters(settings: NodeSettings | PublisherSettings) -> Iterator[tuple[Spec, Any]]:
    """Yield the `Spec` of each parameter with its value, as ROS holds it."""
    for group in (getattr(settings, item.name) for item in fields(settings)):
        for name, spec in specs(group).items():
            value = getattr(group, name)
            yield spec, UNSET if value is None else list(value) if isinstance(value, tuple) else value


def with_parameters(settings: Settings, values: Mapping[str, Any]) -> Settings:
    """Apply `values`, by parameter name. Names that are not settings are passed over."""
    groups = {}
    for item in fields(settings):
        group = getattr(settings, item.name)
        changes = {
            name: spec.check(spec.parameter, _as_meant(spec, values[spec.parameter]))
            for name, spec in specs(group).items()
            if spec.parameter in values
        }
        groups[item.name] = replace(group, **changes)
    return replace(settings, **groups)


def own_parameters(settings: NodeSettings | PublisherSettings) -> Iterator[tuple[str, str, Spec]]:
    """Yield each eye of a rig with the name and `Spec` of each parameter that it can have for itself."""
    if isinstance(settings, NodeSettings) and len(eyes := list(settings.node.sources)[1:]) > 1:
        for eye, spec in product(eyes, [*specs(Options).values(), *specs(ImageOptions).values()]):
            if not spec.parameter.endswith("frame"):
                yield eye, f"{eye}.{spec.parameter.removeprefix('eye.')}", spec


def for_eyes(settings: Settings, eyes: Sequence[str], values: Mapping[str, Any]) -> dict[str, Settings]:
    """Return the settings of each eye: its entry in each list, and its own parameters among `values`."""
    own: dict[str, dict[str, Any]] = {eye: {} for eye in eyes}
    for spec, value in parameters(settings):
        if spec.parameter in _ONE_PER_EYE and value and len(eyes) > 1:
            if len(entries := list_entries(value)) != len(eyes):
                raise InputError(f"{spec.parameter} must list one name for each of the {len(eyes)} sensors.")
            for eye, entry in zip(eyes, entries, strict=True):
                own[eye][spec.parameter] = entry
    for eye, name, spec in own_parameters(settings):
        if values.get(name, SHARED) != SHARED:
            spec.check(name, _as_meant(spec, values[name]))
            own[eye][spec.parameter] = values[name]
    return {eye: with_parameters(settings, changes) for eye, changes in own.items()}


def _as_meant(spec: Spec, value: Any) -> Any:
    """Undo YAML's guesses: `1e-3` arrives as text, a frame called `1` as a number and `off` as false."""
    if value is None:
        raise InputError(f"{spec.parameter} must be {spec.allowed}; got no value.")
    if spec.unset and value == UNSET:
        return None
    if spec.kind is str:
        if value is False and "off" in spec.choices:
            return "off"
        if spec.parameter in _ONE_PER_EYE and isinstance(value, list):
            value = ", ".join(map(str, value))
        if type(value) not in (str, int):
            return value
        return frame_name(str(value)) if spec.parameter.endswith("frame") else str(value).strip()
    if spec.kind is bool:
        return {"true": True, "false": False}.get(value.lower(), value) if isinstance(value, str) else value
    with contextlib.suppress(ValueError, TypeError):
        if isinstance(value, str):
            numbers = [float(part) for part in value.strip("[] ").split(",")]
            return numbers if len(numbers) > 1 else numbers[0]
        return [float(part) if isinstance(part, str) else part for part in value]
    return value
