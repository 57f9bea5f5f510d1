"""The streams of a bag, by their header stamps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag_files import Progress, read_messages
from handeye_ros.formats.bags.images import find_camera, read_views
from handeye_ros.formats.bags.tf_tree import TfTree
from handeye_ros.formats.bags.topic import Topic
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.messages.kinds import KINDS, kind_of
from handeye_ros.formats.sources import Source, read_message
from handeye_ros.geometry import ImuReadings, Positions, Trajectory
from handeye_ros.vision.boards import Board
from handeye_ros.vision.views import Views

STREAM_KINDS = ("poses", "imu", "positions", "images")


class Bag:
    """Reads a bag once, keeping the samples that `sources` need, or all if none are given.

    Images are read only when their stream is asked for, or, with `count_images`, for their stamps.
    """

    def __init__(
        self,
        path: Path,
        sources: Sequence[Source] = (),
        progress: Progress | None = None,
        *,
        count_images: bool = False,
    ) -> None:
        self.path = path
        self.types: dict[str, str] = {}
        self.topics: dict[str, Topic] = {}
        self._tf: TfTree | None = None
        self._in_use = [source.topic for source in sources]
        names = {source.topic.lstrip("/") for source in sources}
        kinds = STREAM_KINDS if count_images else STREAM_KINDS[:-1]
        self._read(names, (*kinds, "tf") if not sources or "" in names else kinds, progress)

    @property
    def tf(self) -> TfTree:
        """The TF tree, which is read now if no source needed it."""
        return self._tf or self._read(set(), ("tf",), None)

    def kind(self, source: Source) -> str:
        """Return one of `STREAM_KINDS`, or say why the bag has no such stream."""
        if source.is_tf:
            return "poses"
        topic = self._spelling(source.topic)
        if (type_name := self.types.get(topic)) is None:
            cause = f"There is no topic {topic}."
        elif (kind := kind_of(type_name)) in STREAM_KINDS:
            return kind
        elif kind == "tf":
            cause = f"{topic} holds many transforms; name one as tf:PARENT:CHILD."
        else:
            cause = f"{topic} is {type_name}, which is no stream of poses, IMU readings, positions or images."
        others = sorted(name for name in self.types if KINDS.get(self.types[name]) in STREAM_KINDS)
        raise InputError(f"{self.path}: {cause} Topics with a stream: {', '.join(others) or 'none'}.")

    def candidates(self, *kinds: str) -> dict[Source, int]:
        """Count the samples of each stream of `kinds` (default: poses): topics, then moving TF links."""
        kinds, found = kinds or ("poses",), {}
        for name in sorted(name for name, type_name in self.types.items() if kind_of(type_name) in kinds):
            if name in self.topics:
                found.update({Source(name, id=member): n for member, n in self.topics[name].counts().items()})
            elif kind_of(self.types[name]) == "images":
                found[Source(name)] = 0  # not counted
        if "poses" in kinds and self._tf:
            found.update({Source("", *edge): count for edge, count in self._tf.moving_edges().items()})
        return found

    def frames(self, source: Source) -> tuple[str, str]:
        """Return the parent and the child that a source's messages name."""
        return (source.parent, source.child) if source.is_tf else self.topic(source).frames(source.id)

    def topic(self, source: Source) -> Topic:
        if (name := self._spelling(source.topic)) not in self.topics:
            raise InputError(f"{name} has no messages.")
        return self.topics[name]

    def stream(
        self,
        source: Source,
        layout: Layout,
        board: Board | None = None,
        camera: str | None = None,
        progress: Progress | None = None,
    ) -> Trajectory | ImuReadings | Positions | Views:
        """Return a stream of any kind. Images need `board`; `camera` is a file or a `CameraInfo` topic."""
        kind, topic = self.kind(source), self._spelling(source.topic)
        with self._named():
            if kind == "images":
                if board is None:
                    raise InputError(f"{topic} holds images. Say which board they show, with --board SPEC.")
                intrinsics = find_camera(self.path, topic, camera, self.types)
                return read_views(self.path, topic, board, intrinsics, progress)
            if source.is_tf:
                stream: Any = self.tf.trajectory(source.parent, source.child)
            else:
                store = self.topic(source).store(source.id)
                read = {"poses": store.trajectory, "imu": store.imu_readings, "positions": store.positions}
                stream = read[kind](str(source))
        return layout.apply(stream, self.path)

    def _read(self, names: set[str], kinds: Sequence[str], progress: Progress | None) -> TfTree:
        """Read the topics of `kinds` that are among `names`, or all of them if that is empty."""

        def wanted(topic: str, type_name: str) -> bool:
            kind, known = kind_of(type_name), self.topics.get(topic)
            if kind not in kinds or (known and known.is_barren):
                return False
            return kind == "tf" or not names or topic.lstrip("/") in names

        tree = TfTree(self._in_use)
        for topic, type_name, _, message, _ in read_messages(self.path, wanted, progress, self.types):
            if kind_of(type_name) == "tf":
                for transform in message.transforms if message else ():
                    tree.add(read_message(transform), topic)
            else:
                if topic not in self.topics:
                    self.topics[topic] = Topic(topic, type_name)
                self.topics[topic].add(message)
        if "tf" in kinds:
            self._tf = tree
        return tree

    def _spelling(self, topic: str) -> str:
        """ROS 1 bags may lack the leading slash."""
        bare = topic.lstrip("/")
        return next((name for name in (f"/{bare}", bare) if name in self.types), topic)

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
