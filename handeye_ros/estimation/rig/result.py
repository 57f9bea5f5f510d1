"""A calibrated rig and its JSON document."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import FORMAT_VERSION, STATUSES, Result, check_version, fits, read_numbers
from handeye_ros.estimation.setups import Frames
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.pose import inverse_jacobian, product_jacobians

MAX_SENSORS = 16  # beside the hand. Placing a stream that fits nothing takes a fit to each of the others.


@dataclass(frozen=True, eq=False, kw_only=True)
class RigResult:
    """One result per sensor, in the order given. `as_dict` gives the rig's document.

    `covariance` joins their transforms, six columns to a sensor, with zeros for those that do not fit.
    `noise` holds, by frame, the part of the validation errors that is a stream's own, where loops show it.
    """

    sensors: tuple[Result, ...]
    names: tuple[str, ...]
    message: str = ""
    advice: tuple[str, ...] = ()
    covariance: Array | None = None
    noise: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def status(self) -> str:
        """That of the worst sensor."""
        return max((sensor.status for sensor in self.sensors), key=STATUSES.index)

    def between(self, parent: str, child: str) -> Result:
        """Express one frame of the rig in another. A sensor goes by its frame or by its name."""
        # These load scipy, which a program that only reads or publishes a result need not wait for.
        from handeye_ros.estimation.diagnosis.advice import describe
        from handeye_ros.estimation.uncertainty.covariance import weak_directions

        ends = [self._find(parent), self._find(child)]
        (first, root), (second, other_root) = ends
        if root != other_root:
            raise InputError(f"{parent} is fixed to {root} and {child} to {other_root}, so they move apart.")
        if first == second:
            raise InputError(f"{parent} and {child} are one frame.")
        if first is None and second is not None:
            return self.sensors[second]
        one, other = (self._sensor(*end) for end in ends)
        assert one.transform and other.transform
        by_inverse, by_other = product_jacobians(one.transform.inverse(), other.transform)
        jacobian = np.zeros((6, len(self.sensors), 6))
        for index, part in ((first, by_inverse @ inverse_jacobian(one.transform)), (second, by_other)):
            if index is not None:
                jacobian[:, index] = part
        covariance = jacobian.reshape(6, -1) @ self._joint_covariance() @ jacobian.reshape(6, -1).T
        weak = tuple(weak_directions(covariance, Options()))
        frames = Frames(one.child, other.child, other.counterpart_frames, one.child)
        doubts = [end.message for end in (one, other) if end.status != "good" and not end.weak_directions]
        return Result(
            status="partial" if weak or doubts else "good",
            message=describe(weak, frames) if weak else next(iter(doubts), "Known within tolerance."),
            parent=one.child,
            child=other.child,
            transform=one.transform.inverse() @ other.transform,
            covariance=covariance,
            weak_directions=weak,
            time_offset_s=other.time_offset_s - one.time_offset_s,
            eye_scale=other.eye_scale,
            point="child" if other.point else "parent" if one.point else None,
        )

    def _find(self, frame: str) -> tuple[int | None, str]:
        """Return the index of the sensor, or None for the hand, and the frame that it is given in."""
        frames = [sensor.child for sensor in self.sensors]
        if frame in (sensor.parent for sensor in self.sensors):
            return None, frame
        for known in (frames, self.names):
            if frame in known:
                return known.index(frame), self.sensors[known.index(frame)].parent
        every = dict.fromkeys([*(sensor.parent for sensor in self.sensors), *frames])
        raise InputError(f"The rig has no frame {frame!r}. It has {', '.join(every)}.")

    def _sensor(self, index: int | None, root: str) -> Result:
        if index is None:
            return Result(status="good", message="", child=root, transform=Pose.identity())
        sensor = self.sensors[index]
        if not fits(sensor):
            raise InputError(f"{sensor.child} has no place in the rig: {sensor.message}")
        return sensor

    def _joint_covariance(self) -> Array:
        """A rig that was put together from single results has independent sensors."""
        if self.covariance is not None:
            return self.covariance
        joint = np.zeros((6 * len(self.sensors),) * 2)
        for start, sensor in zip(range(0, len(joint), 6), self.sensors, strict=True):
            if sensor.covariance is not None:
                joint[start : start + 6, start : start + 6] = sensor.covariance
        return joint

    def as_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "message": self.message,
            "advice": list(self.advice),
            "names": list(self.names),
            "frames": [[sensor.parent, sensor.child] for sensor in self.sensors],
            "sensors": [sensor.as_dict() for sensor in self.sensors],
            "covariance": None if self.covariance is None else self.covariance.tolist(),
            "noise": self.noise,
        }

    @classmethod
    def from_dict(cls, document: Any) -> RigResult:
        """Read a rig's document, refusing one that is damaged or from a newer release."""
        check_version(document)
        entries = document.get("sensors")
        if not isinstance(entries, list) or not entries:
            raise InputError("This is not the result of a rig: it has no sensors.")
        sensors = [Result.from_dict(entry) for entry in entries]
        try:
            # A sensor without a transform has no other place for the names of its frames.
            frames = document.get("frames") or [(sensor.parent, sensor.child) for sensor in sensors]
            names = document.get("names") or [child for _, child in frames]
            sensors = [
                sensor if sensor.transform else replace(sensor, parent=str(parent), child=str(child))
                for sensor, (parent, child), _ in zip(sensors, frames, names, strict=True)
            ]
            covariance, shape = document.get("covariance"), (6 * len(sensors),) * 2
            return cls(
                sensors=tuple(sensors),
                names=tuple(map(str, names)),
                message=str(document.get("message", "")),
                advice=tuple(map(str, document.get("advice", ()))),
                covariance=None if covariance is None else read_numbers(covariance, shape, "covariance"),
                noise={
                    str(frame): {unit: float(own[unit]) for unit in ("position_m", "rotation_deg")}
                    for frame, own in dict(document.get("noise", {})).items()
                },
            )
        except (TypeError, ValueError, KeyError, OverflowError) as error:
            raise InputError(f"The rig's result is damaged: {error}") from None
