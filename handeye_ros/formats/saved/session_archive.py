"""What is inside a saved session: one JSON document, and the buffered rows as raw numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from handeye_ros.estimation.options import Options, specs
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.rig.result import MAX_SENSORS, RigResult
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.validity import LARGEST, fault
from handeye_ros.streaming import Mount, RigSession, Session
from handeye_ros.streaming.buffer.segment import Segment, moved_before
from handeye_ros.streaming.sensors import POSES, BoardSensor, ImuSensor, PositionSensor, Sensor, numbers_of
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera

VERSIONS = (1, 2)  # two pose streams are still written as version 1, which every release reads
_SIDES = ("hand", "eye")
_KINDS = {sensor.kind: sensor for sensor in (Sensor, ImuSensor, PositionSensor, BoardSensor)}
_LARGEST = 10 * LARGEST  # room for a restamped past
_UNIT_LENGTH = 1e-6  # the quaternions were normalised before they were saved

Document = dict[str, Any]
Members = Callable[[str], Array]  # the numbers in the member of that name


def encode(session: Session | RigSession) -> tuple[Document, dict[str, Array]]:
    """Return the document and the arrays by name."""
    if isinstance(session, Session):
        return _write_eye(session)
    eyes = [_write_eye(eye) for eye in session.eyes]
    document = {
        "format_version": 2,
        "names": session.names,
        "result": session.result and session.result.as_dict(),
        "mount": asdict(session.mount),
        "eyes": [own for own, _ in eyes],
    }
    return document, {f"{i}/{name}": rows for i, (_, own) in enumerate(eyes) for name, rows in own.items()}


def decode(document: Document, members: Members) -> Session | RigSession:
    """Raises `KeyError`, `TypeError` or `ValueError` on wrong content."""
    if "eyes" not in document:
        return _read_eye(document, members, "")
    names = tuple(map(str, document["names"]))
    if not 0 < len(names) == len(document["eyes"]) <= MAX_SENSORS:
        raise ValueError(f"a rig has 1 to {MAX_SENSORS} eyes, each with a name")
    return RigSession(
        names=names,
        eyes=tuple(_read_eye(own, members, f"{index}/") for index, own in enumerate(document["eyes"])),
        result=RigResult.from_dict(document["result"]) if document["result"] else None,
        mount=_read_mount(document["mount"]),
    )


def _write_eye(session: Session) -> tuple[Document, dict[str, Array]]:
    stations, sensors = session.stations, session.sensors
    document = {
        "format_version": 1 if all(sensor.kind == POSES.kind for sensor in sensors) else 2,
        "options": asdict(session.options),
        "result": session.result and session.result.as_dict(),
        "accepted": session.accepted and session.accepted.as_dict(),
        "mount": asdict(session.mount),
        "frames": dict(zip(_SIDES, session.frames, strict=True)),
        "sensors": dict(zip(_SIDES, map(_write_sensor, sensors), strict=True)),
        "stationary": session.stationary,
        "sample_stamps": stations.hand[:, 0].tolist(),
        "segments": [{"offset_s": segment.offset_s, "lag_s": segment.lag_s} for segment in session.segments],
    }
    arrays = {"samples": np.hstack([rows[:, 1:] for rows in stations.rows])}
    for index, segment in enumerate(session.segments):
        arrays.update({f"hand_{index}": segment.hand, f"eye_{index}": segment.eye})
    return document, arrays


def _read_eye(document: Document, members: Members, folder: str) -> Session:
    result, accepted = (
        Result.from_dict(entry) if entry else None for entry in (document["result"], document["accepted"])
    )
    if accepted and (accepted.transform is None or accepted.covariance is None):
        raise ValueError("the accepted result has no transform or covariance")
    kinds = dict(document.get("sensors", ()))
    hand, eye = (
        _read_sensor(kinds.get(side, {"kind": POSES.kind}), document["frames"][side]) for side in _SIDES
    )
    segments: list[Segment] = []
    for index, entry in enumerate(document["segments"]):
        rows = (
            _read_rows(members, f"{folder}hand_{index}", hand),
            _read_rows(members, f"{folder}eye_{index}", eye),
        )
        if segments and (end_s := segments[-1].hand[-1, 0]) > rows[0][0, 0]:  # version 1 need not restamp
            segments = moved_before(segments, end_s, rows[0][0, 0])
        segments.append(Segment(*rows, _seconds(entry["offset_s"]), _seconds(entry["lag_s"]), (hand, eye)))
    return Session(
        # Later releases may add options without a new format version.
        options=Options(
            **{name: value for name, value in dict(document["options"]).items() if name in specs(Options)}
        ),
        result=result,
        accepted=accepted,
        segments=tuple(segments),
        stations=_read_stations(members(f"{folder}samples"), document.get("sample_stamps"), hand, eye),
        stationary=bool(document["stationary"]),
        mount=_read_mount(document["mount"]) if accepted else Mount(),
    )


def _read_mount(entry: Document) -> Mount:
    return Mount(
        str(entry["state"]), str(entry["message"]), float(entry["shift_m"]), float(entry["shift_deg"])
    )


def _write_sensor(sensor: Sensor) -> Document:
    entry: Document = {"kind": sensor.kind}
    if sensor.sensor_T_frame:
        entry["sensor_T_frame"] = numbers_of(sensor.sensor_T_frame).tolist()
    if isinstance(sensor, BoardSensor):
        camera = sensor.camera and sensor.camera.as_dict()
        entry.update(board=str(sensor.board), image_size=list(map(int, sensor.image_size)), camera=camera)
    return entry


def _read_sensor(entry: Document, frames: Any) -> Sensor:
    parent, child = map(str, frames)
    kind, fields = _KINDS[entry["kind"]], dict[str, Any](frames=(parent, child))
    if "sensor_T_frame" in entry:
        if fault(numbers := entry["sensor_T_frame"]):
            raise ValueError("sensor_T_frame is no pose")
        fields["sensor_T_frame"] = Pose(numbers[:3], numbers[3:])
    if kind is BoardSensor:
        width, height = map(int, entry["image_size"])
        camera = Camera.from_dict(entry["camera"]) if entry["camera"] else None
        fields.update(board=Board.parse(entry["board"]), image_size=(width, height), camera=camera)
    return kind(**fields)


def _checked(rows: Array, name: str, sensor: Sensor) -> Array:
    numbers = rows[:, :8] if isinstance(sensor, BoardSensor) else rows  # unseen corners are NaN
    unnormalised = sensor.has_poses and (np.abs(norm(rows[:, 4:8]) - 1) > _UNIT_LENGTH).any()
    if unnormalised or not (np.abs(numbers) < _LARGEST).all():
        raise ValueError(f"{name} holds something other than {sensor}")
    return rows


def _read_rows(members: Members, name: str, sensor: Sensor) -> Array:
    rows = _checked(members(name).reshape(-1, 1 + sensor.width), name, sensor)
    if not len(rows) or (np.diff(rows[:, 0]) < 0).any():
        raise ValueError(f"the stamps of {name} are missing or out of order")
    return rows


def _read_stations(numbers: Array, stamps: Any, hand: Sensor, eye: Sensor) -> Segment:
    if not len(numbers):
        return Segment()
    table = numbers.reshape(-1, hand.width + eye.width)
    column = np.zeros(len(table)) if stamps is None else np.array(stamps, dtype=float).reshape(len(table))
    first, second = (np.column_stack([column, part]) for part in np.hsplit(table, [hand.width]))
    return Segment(_checked(first, "samples", hand), _checked(second, "samples", eye), sensors=(hand, eye))


def _seconds(value: Any) -> float | None:
    if value is not None and not abs(value) < _LARGEST:
        raise ValueError(f"{value} is not a clock offset")
    return None if value is None else float(value)
