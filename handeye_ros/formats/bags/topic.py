"""What one topic of a bag held."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from handeye_ros.errors import InputError
from handeye_ros.formats.bags.samples import SampleStore
from handeye_ros.formats.messages.kinds import kind_of
from handeye_ros.formats.messages.reader import TopicReader
from handeye_ros.formats.sources import Sample, read_header
from handeye_ros.formats.text import log


class Topic:
    """Samples by id and frames. Of images, only the stamps are kept."""

    def __init__(self, name: str, type_name: str) -> None:
        self.name, self.type, self.kind = name, type_name, kind_of(type_name)
        self._reader = TopicReader(name, self.kind)
        self._stores: dict[str, dict[tuple[str, str], SampleStore]] = {}
        self._undefined = False

    @property
    def is_barren(self) -> bool:
        """Whether its first messages show that reading on would give nothing."""
        return not self._stores and (self._undefined or self._reader.unreadable)

    def add(self, message: Any) -> None:
        if message is None:
            self._undefined, samples = True, {}
        elif self.kind == "images":
            stamp, frame = read_header(message)
            samples = {"": Sample(stamp, "", frame, ())}
        else:
            samples = self._reader.read_all(message)
        for member, sample in samples.items():
            stores = self._stores.setdefault(member, defaultdict(SampleStore))
            stores[sample.parent, sample.child].add(sample)

    def counts(self) -> dict[str, int]:
        """Count the samples of each id. A lone id needs no naming, and is left empty."""
        ids = self._reader.ids() if len(self._stores) > 1 else [""] * len(self._stores)
        return {member: sum(map(len, self._of(member))) for member in ids}

    def frames(self, member: str) -> tuple[str, str]:
        return max(self._of(member), key=len).frames

    def remark(self) -> str:
        """Say what a listing should say about a topic that gave no samples, if anything."""
        if self._undefined:
            return (
                f"The bag does not define {self.type}, the type of {self.name}. "
                f"To read it, source a ROS workspace that has {self.type.partition('/')[0]}."
            )
        return "" if self._stores or self._reader.unreadable else self._reader.problem()

    def store(self, member: str) -> SampleStore:
        """Return the samples of one id, which may be empty if there is only one."""
        if problem := self._reader.problem(member) or self.remark():
            raise InputError(problem)
        if not self._stores:
            raise InputError(f"No message on {self.name} holds a pose: its arrays are empty.")
        stores = self._of(member)
        largest = max(stores, key=len)
        if len(stores) > 1:
            log.warning(
                f"{self.name} changes its frames. Only the {len(largest)} of {sum(map(len, stores))} "
                f"messages with {' -> '.join(filter(None, largest.frames)) or 'no frame names'} are used."
            )
        return largest

    def _of(self, member: str) -> list[SampleStore]:
        return list((self._stores.get(member) or next(iter(self._stores.values()))).values())
