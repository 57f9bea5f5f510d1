"""What the nodes can be told, and how parameter values become options."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options, Spec, check_fields, option, specs
from handeye_ros.formats.sources import Source, frame_name
from handeye_ros.node.packages import require
from handeye_ros.streaming import StreamOptions

UNSET = "unset"  # stands for None, which a ROS parameter cannot hold
# Changing one of these would mix data, or leave a transform on TF that cannot be taken back.
READ_ONLY = frozenset(
    {"hand.source", "eye.source", "hand.frame", "eye.frame", "setup", "sync.mode", "sync.slop_s"}
    | {"tf.publish", "tf.child_frame", "save.path", "file"}
)


@dataclass(frozen=True, kw_only=True)
class TfOptions:
    publish: bool | None = option(
        None,
        "tf.publish",
        bool,
        "Publish the transform on /tf_static.",
        unset="on where tf2_ros is installed",
    )
    child_frame: str = option(
        "", "tf.child_frame", str,
        "Frame to publish on TF, even if it has a parent. Empty: chosen so that the tree stays valid.",
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_fields(self)
        if self.publish:
            require("tf2_ros", "tf.publish=true")
        if self.child_frame:
            require("tf2_ros", f"tf.child_frame={self.child_frame}")


@dataclass(frozen=True, kw_only=True)
class NodeOptions:
    hand_source: str = option("hand", "hand.source", str, "The hand's poses: a topic or tf:PARENT:CHILD.")
    eye_source: str = option("eye", "eye.source", str, "The eye's poses: a topic or tf:PARENT:CHILD.")
    sync_mode: str = option(
        "interpolate", "sync.mode", str, "How poses are paired. The last two use message_filters.",
        choices=("interpolate", "approximate", "exact"),
    )  # fmt: skip
    slop_s: float = option(
        0.02, "sync.slop_s", float, "Largest difference between the stamps of an approximate pair.",
        limits=(1e-6, 10),
    )  # fmt: skip
    prior_from_tf: bool = option(
        False, "prior.from_tf", bool,
        "Take the prior from static transforms, such as a URDF's. A prior.* value that is set wins.",
    )  # fmt: skip
    save_path: str = option(
        "", "save.path", str,
        "Session file to save to and resume from. Empty: each save makes a new file in $ROS_HOME/handeye.",
    )  # fmt: skip
    save_period_s: float = option(
        0.0, "save.period_s", float, "Save to save.path this often, and on exit. Zero: only on request.",
        limits=(0, 86400),
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_fields(self)
        sources = self.sources
        if sources["hand"] == sources["eye"]:
            raise InputError(f"hand.source and eye.source must differ; both are {self.eye_source}.")
        for stream, source in sources.items():
            if source.is_tf:
                require("tf2_ros", f"{stream}.source={source}")
        if self.sync_mode != "interpolate":
            require("message_filters", f"sync.mode={self.sync_mode}")
        if self.prior_from_tf:
            require("tf2_ros", "prior.from_tf=true")
        if self.save_period_s and not self.save_path:
            raise InputError("save.period_s needs save.path, the file to save to.")

    @property
    def sources(self) -> dict[str, Source]:
        found = {}
        for stream, text in (("hand", self.hand_source), ("eye", self.eye_source)):
            try:
                found[stream] = Source.parse(text)
            except InputError as error:
                raise InputError(f"{stream}.source: {error}") from None
        return found


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    file: str = option("", "file", str, "A saved session or result document.")

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True)
class NodeSettings:
    """Every parameter of `handeye_node`."""

    node: NodeOptions = field(default_factory=NodeOptions)
    options: Options = field(default_factory=Options)
    stream: StreamOptions = field(default_factory=StreamOptions)
    tf: TfOptions = field(default_factory=TfOptions)


@dataclass(frozen=True)
class PublisherSettings:
    """Every parameter of `handeye_publisher`."""

    source: FileOptions = field(default_factory=FileOptions)
    tf: TfOptions = field(default_factory=TfOptions)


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


def _as_meant(spec: Spec, value: Any) -> Any:
    """Undo YAML's guesses: `1e-3` arrives as text, a frame called `1` as a number and `off` as false."""
    if value is None:
        raise InputError(f"{spec.parameter} must be {spec.allowed}; got no value.")
    if spec.unset and value == UNSET:
        return None
    if spec.kind is str:
        if value is False and "off" in spec.choices:
            return "off"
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
