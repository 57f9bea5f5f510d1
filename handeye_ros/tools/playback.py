"""What `handeye play` sends, and when."""

from __future__ import annotations

import heapq
import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from handeye_ros.formats.bags.bag_files import Message, Record
from handeye_ros.formats.messages.kinds import kind_of
from handeye_ros.formats.sources import POSE_TYPES, TF_TYPE, Sample, read_message
from handeye_ros.geometry import ImuReadings, Positions, Trajectory

_CLOCK_PERIOD_S = 0.02  # near the 40 Hz of `ros2 bag play --clock`
_LONGEST_CATCH_UP_S = 0.2  # a longer burst could overflow a subscriber's queue


def records_of(
    topic: str, stream: Trajectory | ImuReadings | Positions, offset_s: float = 0.0
) -> Iterator[Record]:
    """Yield a stream as if it had been recorded `offset_s` after its stamps."""
    assert stream.stamps is not None
    if isinstance(stream, ImuReadings):
        kind, columns = "sensor_msgs/msg/Imu", [stream.gyro, stream.accel]
    elif isinstance(stream, Positions):
        kind, columns = "geometry_msgs/msg/PointStamped", [stream.points]
    else:
        kind = f"geometry_msgs/msg/{'TransformStamped' if stream.child else 'PoseStamped'}"
        columns = [stream.poses.translation, stream.poses.rotation_xyzw]
    for row in np.column_stack([stream.stamps, *columns])[np.argsort(stream.stamps, kind="stable")]:
        stamp, *values = row.tolist()
        yield Record(
            topic, kind, stamp + offset_s, [Sample(stamp, stream.parent, stream.child, tuple(values))]
        )


def as_played(message: Message) -> Record | Message:
    """Poses and TF are rebuilt from their values, which serves ROS 1 too. The rest goes out as recorded."""
    topic, kind, received_s, content, _ = message
    if kind in POSE_TYPES:
        return Record(topic, kind, received_s, [read_message(content)])
    if kind_of(kind) == "tf":
        return Record(topic, TF_TYPE, received_s, list(map(read_message, content.transforms)))
    return message


def merged(*streams: Iterable[Record | Message]) -> Iterator[Record | Message]:
    return heapq.merge(*streams, key=lambda record: record.received_s)


def paced(
    records: Iterable[Record | Message],
    rate: float,
    now: Callable[[], float] = time.monotonic,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[Record | Message | float]:
    """Yield each record when it is due, and the recording's time in between, for /clock.

    After a stall, such as Ctrl-Z, it continues from where it was rather than catch up in a burst.
    """
    origin: tuple[float, float] | None = None  # a moment on the steady clock and in the recording
    clocked = -np.inf
    for record in records:
        origin = origin or (now(), record.received_s)
        while True:
            early_s = origin[0] + (record.received_s - origin[1]) / rate - now()
            if early_s < -_LONGEST_CATCH_UP_S:
                origin = now(), record.received_s
            if now() - clocked >= _CLOCK_PERIOD_S:
                clocked = now()
                yield record.received_s - max(early_s, 0.0) * rate
            if early_s <= 1e-6:
                break
            sleep(min(early_s, _CLOCK_PERIOD_S))
        yield record
