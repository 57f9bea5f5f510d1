"""The options that only the nodes have, and the whole set that each node takes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options, check_fields, option
from handeye_ros.estimation.rig.result import MAX_SENSORS
from handeye_ros.formats.sources import Source
from handeye_ros.node.packages import require
from handeye_ros.streaming import StreamOptions
from handeye_ros.vision.boards import Board

# Changing one of these would mix data, or leave a transform on TF that cannot be taken back.
READ_ONLY = frozenset(
    {"hand.source", "eye.source", "hand.frame", "eye.frame", "setup", "sync.mode", "sync.slop_s"}
    | {"tf.publish", "tf.child_frame", "save.path", "file", "board", "camera"}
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
        "",
        "tf.child_frame",
        str,
        "Frame to publish on TF, even if it has a parent. Empty: chosen so that the tree stays valid.",
    )

    def __post_init__(self) -> None:
        check_fields(self)
        if self.publish:
            require("tf2_ros", "tf.publish=true")
        if self.child_frame:
            require("tf2_ros", f"tf.child_frame={self.child_frame}")


@dataclass(frozen=True, kw_only=True)
class NodeOptions:
    hand_source: str = option("hand", "hand.source", str, "The hand: TOPIC, TOPIC:ID or tf:PARENT:CHILD.")
    eye_source: str = option(
        "eye", "eye.source", str, "The eye: TOPIC, TOPIC:ID or tf:PARENT:CHILD. A list of them is a rig."
    )
    sync_mode: str = option(
        "interpolate",
        "sync.mode",
        str,
        "How poses are paired. The last two use message_filters.",
        choices=("interpolate", "approximate", "exact"),
    )
    slop_s: float = option(
        0.02,
        "sync.slop_s",
        float,
        "Largest difference between the stamps of an approximate pair.",
        limits=(1e-6, 10),
    )
    prior_from_tf: bool = option(
        False,
        "prior.from_tf",
        bool,
        "Take the prior from static transforms, such as a URDF's. A prior.* value that is set wins.",
    )
    save_path: str = option(
        "",
        "save.path",
        str,
        "Session file to save to and resume from. Empty: each save makes a new file in $ROS_HOME/handeye.",
    )
    save_period_s: float = option(
        0.0,
        "save.period_s",
        float,
        "Save to save.path this often. Zero: on request and on exit.",
        limits=(0, 86400),
    )

    def __post_init__(self) -> None:
        check_fields(self)
        sources = self.sources
        require_distinct({stream: str(source) for stream, source in sources.items()})
        if len(sources) - 1 > MAX_SENSORS:
            raise InputError(f"eye.source lists {len(sources) - 1} sensors; the limit is {MAX_SENSORS}.")
        for stream, source in sources.items():
            if source.is_tf:
                require("tf2_ros", f"{stream}.source={source}")
        if self.sync_mode != "interpolate":
            if "eye" not in sources:
                raise InputError(f"sync.mode {self.sync_mode} pairs two streams. A rig needs interpolate.")
            require("message_filters", f"sync.mode={self.sync_mode}")
        if self.prior_from_tf:
            require("tf2_ros", "prior.from_tf=true")
        if self.save_period_s and not self.save_path:
            raise InputError("save.period_s needs save.path, the file to save to.")

    @property
    def sources(self) -> dict[str, Source]:
        """The sources by stream: `hand`, then `eye` or else `eye1`, `eye2` and so on."""
        eyes, found = list_entries(self.eye_source), {}
        for stream, text in zip(("hand", *eye_names(len(eyes))), (self.hand_source, *eyes), strict=True):
            try:
                found[stream] = Source.parse(text)
            except InputError as error:
                raise InputError(f"{stream}.source: {error}") from None
        return found


@dataclass(frozen=True, kw_only=True)
class ImageOptions:
    board: str = option(
        "", "board", str, "What the eye's images show, such as charuco:7x5:30mm:22mm. Empty: no images."
    )
    camera: str = option(
        "",
        "camera",
        str,
        "Intrinsics: a file or a CameraInfo topic. Empty: the topic beside the images, or else estimated.",
    )

    def __post_init__(self) -> None:
        check_fields(self)
        if self.board:
            Board.parse(self.board)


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
    images: ImageOptions = field(default_factory=ImageOptions)
    stream: StreamOptions = field(default_factory=StreamOptions)
    tf: TfOptions = field(default_factory=TfOptions)


@dataclass(frozen=True)
class PublisherSettings:
    """Every parameter of `handeye_publisher`."""

    source: FileOptions = field(default_factory=FileOptions)
    tf: TfOptions = field(default_factory=TfOptions)


def eye_names(count: int) -> list[str]:
    return ["eye"] if count == 1 else [f"eye{number}" for number in range(1, count + 1)]


def eye_topic(eye: str, name: str, prefix: str = "~") -> str:
    """In a rig, each eye's topics have a namespace of their own."""
    return f"{prefix}/{name}" if eye == "eye" else f"{prefix}/{eye}/{name}"


def require_distinct(sources: Mapping[str, str]) -> None:
    for (first, source), (second, other) in combinations(sources.items(), 2):
        if source == other:
            raise InputError(f"{first}.source and {second}.source must differ; both are {source}.")


def list_entries(text: str) -> list[str]:
    return [entry.strip() for entry in text.strip("[]").split(",")]
