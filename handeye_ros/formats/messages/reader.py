"""From the messages of one topic to samples."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from handeye_ros.formats.messages.poses import find_pose, is_array, members
from handeye_ros.formats.messages.sensors import Fixes, Px4Odometry, read_imu
from handeye_ros.formats.sources import Sample, read_header

_MAX_IDS = 1000  # a large dictionary of markers; a tracker of objects makes up new ids without end
_MAX_MEMBERS = 200  # more than a camera resolves at once: such an array is a path or a cloud of particles
_LISTED_IDS = 12


class TopicReader:
    """Reads poses, IMU readings or positions, and remembers what it saw in order to explain their absence."""

    def __init__(self, topic: str, kind: str = "poses") -> None:
        self.topic, self.kind = topic, kind
        self.seen: Counter[str] = Counter()  # samples by id; the id is empty unless the messages are arrays
        self.unreadable = False
        self._tags: dict[str, str] = {}  # by id, the TF source of each tag that came without a pose
        self._fault, self._any_usable, self._indexed = "", False, False
        self._fixes, self._px4 = Fixes(), Px4Odometry()

    def read(self, message: Any, member: str = "") -> Sample | None:
        """Return the sample of `member`, the ID of `TOPIC:ID`. It may be empty while only one was seen."""
        samples = self.read_all(message)
        return samples.get(member or self._only_id())

    def read_all(self, message: Any) -> dict[str, Sample]:
        """Return the message's samples by id."""
        try:
            sample = self._single(message)
            samples = {"": sample} if sample else self._array(message)
        except (AttributeError, TypeError):  # the same field names, put to another use
            self.unreadable, samples = True, {}
        for member in samples:
            if member in self.seen or len(self.seen) < _MAX_IDS:
                self.seen[member] += 1
        return samples

    def ids(self) -> list[str]:
        """List the ids seen, with 2 before 10."""
        return sorted(self.seen, key=lambda member: (0, int(member)) if member.isdecimal() else (1, member))

    def problem(self, member: str = "") -> str:
        """Say why the messages so far give nothing usable for `member`. Empty if they do, or none came."""
        if not self.seen:
            if self._tags:
                sources = [self._tags[member]] if member in self._tags else sorted(self._tags.values())
                return (
                    f"{self.topic} holds no poses: its detector publishes them on TF. "
                    f"Use {_listing(sources)}, or the tag's frame from the detector's configuration."
                )
            return (
                f"The messages on {self.topic} hold no pose of a marker or body." if self.unreadable else ""
            )
        if (member or self._only_id()) in self.seen:
            return "" if self._any_usable else self._fault
        if "" in self.seen:
            return f"{self.topic} holds no array, so leave out :{member}."
        choices = _listing([f"{self.topic}:{name}" for name in self.ids()])
        cause = f"has shown no id {member}" if member else "holds several poses"
        caveat = " These are places in the array, so its order must not change." if self._indexed else ""
        return f"{self.topic} {cause}. Choose one of those seen: {choices}.{caveat}"

    def _only_id(self) -> str:
        return next(iter(self.seen)) if len(self.seen) == 1 else ""

    def _single(self, message: Any) -> Sample | None:
        if self.kind == "imu":
            return self._judge(read_imu(message), "declares its gyro or its accelerometer absent")
        if self.kind == "positions" and hasattr(message, "latitude"):
            return self._judge(self._fixes.read(message), "has had no fix")
        if self.kind == "positions":
            return Sample(*read_header(message), "", (message.point.x, message.point.y, message.point.z))
        if hasattr(message, "q") and hasattr(message, "pose_frame"):
            return self._judge(self._px4.read(message), "marks every pose as invalid")
        return None if is_array(message) else find_pose(message)

    def _judge(self, sample: Sample, fault: str) -> Sample:
        if math.isnan(sum(sample.values)):
            self._fault = f"{self.topic} {fault}."
        else:
            self._any_usable = True
        return sample

    def _array(self, message: Any) -> dict[str, Sample]:
        self.unreadable = not is_array(message)
        stamp, parent = read_header(message) if hasattr(message, "header") else (0.0, "")
        found: list[tuple[str, Sample]] = []
        for member, item in members(message):
            self._indexed = self._indexed or not member
            if len(found) == _MAX_MEMBERS:
                self.unreadable = True
                return {}
            if sample := find_pose(item, stamp, parent, f"marker_{member}" if member.isdecimal() else member):
                found.append((member or str(len(found)), sample))
            elif hasattr(item, "family"):
                self._tags[member] = f"tf:{parent}:{item.family}:{member}"
            else:
                self.unreadable = True
        counts = Counter(member for member, _ in found)  # two markers with one id cannot be told apart
        return {member: sample for member, sample in found if counts[member] == 1}


def _listing(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED_IDS} more" if len(names) > _LISTED_IDS else ""
    return ", ".join(names[:_LISTED_IDS]) + more
