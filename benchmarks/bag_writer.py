"""Writes simulated streams into real bags, for the tests and the bag benchmark."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from handeye_ros.formats.sources import POSE_TYPES, TF_TYPE
from handeye_ros.geometry import ImuReadings, Positions, Trajectory

Message = tuple[int, str, Any]  # time of arrival in ns, topic, message
_LATENCY_NS = 250_000_000  # so that a reader that takes the time of arrival is found out


class BagWriter:
    """`storage` is mcap, sqlite3 or ros1. `compression` is file, message, storage, bz2 or lz4."""

    def __init__(self, storage: str = "mcap", compression: str = "") -> None:
        self.storage, self.compression = storage, compression
        self.store = get_typestore(Stores.ROS1_NOETIC if storage == "ros1" else Stores.ROS2_HUMBLE)
        if TF_TYPE not in self.store.types:
            self.store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF_TYPE))

    def _new(self, name: str, *values: Any) -> Any:
        return self.store.types[name if "/" in name else f"geometry_msgs/msg/{name}"](*values)

    def _header(self, stamp_ns: int, frame: str) -> Any:
        stamp = self._new("builtin_interfaces/msg/Time", *divmod(stamp_ns, 10**9))
        return self._new("std_msgs/msg/Header", *([0] if self.storage == "ros1" else []), stamp, frame)

    def poses(self, topic: str, trajectory: Trajectory, kind: str = POSE_TYPES[0]) -> Iterator[Message]:
        new, child, poses = self._new, trajectory.child, trajectory.poses
        assert trajectory.stamps is not None
        for stamp, t, q in zip(trajectory.stamps, poses.translation, poses.rotation_xyzw, strict=True):
            stamp_ns = int(stamp) * 10**9 + round(stamp % 1 * 1e9)
            header, rotation = self._header(stamp_ns, trajectory.parent), new("Quaternion", *q)
            pose = new("Pose", new("Point", *t), rotation)
            uncertain = new("PoseWithCovariance", pose, np.zeros(36))
            still = new("Twist", new("Vector3", 0, 0, 0), new("Vector3", 0, 0, 0))
            odometry = (header, child, uncertain, new("TwistWithCovariance", still, np.zeros(36)))
            transform = (header, child, new("Transform", new("Vector3", *t), rotation))
            fields = dict(
                zip(POSE_TYPES, (odometry, (header, pose), (header, uncertain), transform), strict=True)
            )
            values = fields.get(kind) or ([new("TransformStamped", *transform)],)
            yield stamp_ns + _LATENCY_NS, topic, new(kind, *values)

    def messages(
        self, topic: str, stamps: Iterable[float], build: Callable[[float, int], Any]
    ) -> Iterator[Message]:
        """`build` makes the message from its stamp and its row."""
        for row, stamp in enumerate(stamps):
            yield round(stamp * 1e9) + _LATENCY_NS, topic, build(stamp, row)

    def imu(self, topic: str, imu: ImuReadings) -> Iterator[Message]:
        def build(stamp: float, row: int) -> Any:
            header, unknown = self._header(round(stamp * 1e9), imu.child), np.zeros(9)
            gyro, accel = self._new("Vector3", *imu.gyro[row]), self._new("Vector3", *imu.accel[row])
            level = self._new("Quaternion", 0, 0, 0, 1)
            return self._new("sensor_msgs/msg/Imu", header, level, unknown, gyro, unknown, accel, unknown)

        return self.messages(topic, imu.stamps, build)

    def points(self, topic: str, positions: Positions) -> Iterator[Message]:
        def build(stamp: float, row: int) -> Any:
            header = self._header(round(stamp * 1e9), positions.parent)
            return self._new("PointStamped", header, self._new("Point", *positions.points[row]))

        return self.messages(topic, positions.stamps, build)

    def images(self, stamps: Iterable[float], size: int) -> Iterator[Message]:
        pixels = np.zeros(size, np.uint8)
        for stamp_ns in (int(stamp * 1e9) for stamp in stamps):
            values = (self._header(stamp_ns, "camera"), 1, size, "mono8", 0, size, pixels)
            yield stamp_ns, "/image", self._new("sensor_msgs/msg/Image", *values)

    def write(self, path: Path, *streams: Iterable[Message]) -> Path:
        writer: Any
        if self.storage == "ros1":
            writer, serialize = rosbag1.Writer(path), self.store.serialize_ros1
            if self.compression:
                writer.set_compression(writer.CompressionFormat[self.compression.upper()])
        else:
            plugin = rosbag2.StoragePlugin[self.storage.upper()]
            writer, serialize = (
                rosbag2.Writer(path, version=9, storage_plugin=plugin),
                self.store.serialize_cdr,
            )
            if self.compression:
                mode = rosbag2.CompressionMode[self.compression.upper()]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        connections = {}
        with writer:
            for arrival_ns, topic, message in heapq.merge(*streams, key=lambda item: item[0]):
                if topic not in connections:
                    connections[topic] = writer.add_connection(
                        topic, message.__msgtype__, typestore=self.store
                    )
                writer.write(connections[topic], arrival_ns, serialize(message, message.__msgtype__))
        return path
