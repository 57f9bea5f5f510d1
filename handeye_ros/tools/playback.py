"""What `handeye play` sends, and when."""

from __future__ import annotations

import heapq
import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from handeye_ros.formats.bags.bag_files import Record
from handeye_ros.formats.sources import Sample
from handeye_ros.geometry import Trajectory

_CLOCK_PERIOD_S = 0.02  # near the 40 Hz of `ros2 bag play --clock`
_LONGEST_CATCH_UP_S = 0.2  # a longer burst could overflow a subscriber's queue


def records_of(topic: str, trajectory: Trajectory, offset_s: float = 0.0) -> Iterator[Record]:
    """Yield a trajectory as if it had been recorded `offset_s` after its stamps.

    `TransformStamped` is used where there is a child to name.
    """
    assert trajectory.stamps is not None
    kind = f"geometry_msgs/msg/{'TransformStamped' if trajectory.child else 'PoseStamped'}"
    rows = np.column_stack([trajectory.stamps, trajectory.poses.translation, trajectory.poses.rotation_xyzw])
    for row in rows[np.argsort(trajectory.stamps, kind="stable")]:
        stamp, *values = row.tolist()
        sample = Sample(stamp, trajectory.parent, trajectory.child, tuple(values))
        yield Record(topic, kind, stamp + offset_s, [sample])


def merged(*streams: Iterable[Record]) -> Iterator[Record]:
    return heapq.merge(*streams, key=lambda record: record.received_s)


def paced(
    records: Iterable[Record],
    rate: float,
    now: Callable[[], float] = time.monotonic,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[Record | float]:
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
