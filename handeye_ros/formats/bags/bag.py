"""The pose streams of a bag, by their header stamps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag_files import Progress, read_records
from handeye_ros.formats.bags.samples import SampleStore
from handeye_ros.formats.bags.tf_tree import TfTree
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.sources import POSE_TYPES, TF_TYPE, Source
from handeye_ros.formats.text import log
from handeye_ros.geometry import Trajectory


class Bag:
    """Reads a bag once, keeping the poses that `sources` need, or all poses if none are given."""

    def __init__(self, path: Path, sources: Sequence[Source] = (), progress: Progress | None = None) -> None:
        self.path = path
        self.types: dict[str, str] = {}
        self.tf = TfTree()
        self._topics: dict[str, dict[tuple[str, str], SampleStore]] = {}
        wanted = {name for s in sources for name in ((TF_TYPE,) if s.is_tf else _spellings(s.topic))}
        for record in read_records(path, wanted or None, progress, self.types):
            for sample in record.samples:
                if record.type == TF_TYPE:
                    self.tf.add(sample, record.topic)
                else:
                    by_frames = self._topics.setdefault(record.topic, defaultdict(SampleStore))
                    by_frames[sample.parent, sample.child].add(sample)

    def candidates(self) -> dict[Source, int]:
        """Count the poses of each pose topic, then of each link of TF that moves."""
        topics = {Source(name): sum(map(len, self._topics[name].values())) for name in sorted(self._topics)}
        return topics | {Source("", *edge): count for edge, count in self.tf.moving_edges().items()}

    def trajectory(self, source: Source, layout: Layout) -> Trajectory:
        try:
            found = self.tf.trajectory(source.parent, source.child) if source.is_tf else self._topic(source)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        return layout.apply(found, self.path)

    def _topic(self, source: Source) -> Trajectory:
        topic = next((name for name in _spellings(source.topic) if name in self.types), source.topic)
        if topic not in self._topics:
            kind = self.types.get(topic)
            if kind is None or kind in POSE_TYPES:
                cause = f"There is no topic {topic}." if kind is None else f"{topic} has no messages."
            elif topic.endswith(("tf", "tf_static")) or kind == TF_TYPE:
                cause = f"{topic} holds many transforms; name one as tf:PARENT:CHILD."
            else:
                cause = f"{topic} is {kind}, not {', '.join(name.split('/')[-1] for name in POSE_TYPES)}."
            others = ", ".join(sorted(name for name, kind in self.types.items() if kind in POSE_TYPES))
            raise InputError(f"{cause} Topics with a pose type: {others or 'none'}.")
        stores = self._topics[topic]
        frames = max(stores, key=lambda pair: len(stores[pair]))
        if len(stores) > 1:
            total = sum(map(len, stores.values()))
            log.warning(
                f"{topic} changes its frames. Only the {len(stores[frames])} of {total} messages with "
                f"{' -> '.join(filter(None, frames)) or 'no frame names'} are used."
            )
        return stores[frames].trajectory(topic)


def _spellings(topic: str) -> tuple[str, str]:
    return "/" + topic.lstrip("/"), topic.lstrip("/")
