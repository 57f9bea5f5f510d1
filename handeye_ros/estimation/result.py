"""A judged calibration and its JSON document."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import SETUPS
from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import norm

FORMAT_VERSION = 1
STATUSES = ("good", "partial", "poor", "failed")
_OPTIONAL_NUMBERS = ("time_offset_sigma_s", "eye_scale_sigma", "cost", "residual_m", "residual_deg")
_COVARIANCES = ("covariance", "lasting_covariance")
_OPTIONAL_PARTS = {
    "point": str,
    "mount_moved": str,
    "validation": dict,
    "camera": dict,
    "board": dict,
    "views": list,
    "imu": dict,
}


@dataclass(frozen=True)
class WeakDirection:
    """A unit axis of the parent frame that the data leaves outside tolerance.

    `sigma` is what the data alone gives, in metres or radians. `from_prior` says a prior covers the axis.
    """

    kind: str
    axis: tuple[float, ...]
    sigma: float
    from_prior: bool = False


@dataclass(frozen=True, eq=False)
class Details:
    """The fit, pair by pair, for plots. It is neither public nor part of the document.

    Whatever the setup, `hand @ transform` should equal `alignment @ eye`; `eye` is in metres.
    """

    stamps: Array  # on the hand's clock; row numbers for stationary poses
    hand: Pose
    eye: Pose
    alignment: Pose  # one per pair: constant unless a stream drifts or jumps
    residual_m: Array
    residual_deg: Array
    inlier: Mask
    sigma: Array  # (N, 2): the worst translation (m) and rotation (rad) deviation from the data so far
    corners_px: Array | None = None  # with images: (V, P, 2) for every view, in the board's true order,
    residuals_px: Array | None = None  # and those less the fitted ones; NaN where there are none


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """`transform` is `parent_T_child`. `as_dict` gives the result document."""

    status: str
    message: str
    setup: str = "rig"
    parent: str = "hand"
    child: str = "eye"
    transform: Pose | None = None
    covariance: Array | None = None
    lasting_covariance: Array | None = None  # the part of it that more of the same data would not lower
    counterpart: Pose | None = None
    counterpart_frames: tuple[str, str] = ("base", "world")
    weak_directions: tuple[WeakDirection, ...] = ()
    time_offset_s: float = 0.0
    time_offset_sigma_s: float | None = None  # None unless the offset was estimated
    eye_scale: float = 1.0
    eye_scale_sigma: float | None = None  # None unless the scale was estimated
    cost: float | None = None
    residual_m: float | None = None
    residual_deg: float | None = None
    kept: int = 0
    rejected: dict[str, int] = field(default_factory=dict)
    solver: dict[str, Any] = field(default_factory=dict)
    noise: dict[str, Any] = field(default_factory=dict)
    prior_contradicted: bool = False
    advice: tuple[str, ...] = ()
    validation: dict[str, float] | None = None  # position_m and rotation_deg, on data unseen by the fit
    suggested_pose: Pose | None = None  # the best next base_T_hand, and the same in words
    suggestion: str = ""
    camera: dict[str, Any] | None = None  # these three with images
    board: dict[str, Any] | None = None
    views: list[dict[str, Any]] | None = None
    imu: dict[str, Any] | None = None
    point: str | None = None  # "parent" or "child", if that frame is a point with no axes of its own
    mount_moved: str | None = None  # set if the mount was seen to move after this was accepted
    details: Details | None = field(default=None, repr=False)

    @property
    def noise_covariance(self) -> Array | None:
        """The covariance without the lasting errors, for comparing two parts of one run."""
        if self.covariance is None or self.lasting_covariance is None:
            return self.covariance
        return self.covariance - self.lasting_covariance

    @property
    def hand_frames(self) -> tuple[str, str]:
        """The frames of the hand's poses: the base, and the frame that moves."""
        other = self.counterpart_frames[0]
        return (self.parent, other) if self.setup == "eye_to_hand" else (other, self.parent)

    def as_dict(self) -> dict[str, Any]:
        """Return the result document, ready for strict JSON."""
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "message": self.message,
            "setup": self.setup,
            "transform": _write_pose(self.transform, self.parent, self.child),
            "counterpart": _write_pose(self.counterpart, *self.counterpart_frames),
            **{name: None if (m := getattr(self, name)) is None else m.tolist() for name in _COVARIANCES},
            "weak_directions": [{**asdict(weak), "axis": list(weak.axis)} for weak in self.weak_directions],
            "time_offset_s": self.time_offset_s,
            "eye_scale": self.eye_scale,
            **{name: getattr(self, name) for name in _OPTIONAL_NUMBERS},
            "kept": self.kept,
            "rejected": dict(self.rejected),
            "solver": dict(self.solver),
            "noise": dict(self.noise),
            "prior_contradicted": self.prior_contradicted,
            "advice": list(self.advice),
            "suggested_pose": _write_pose(self.suggested_pose, *self.hand_frames),
            "suggestion": self.suggestion,
            **{name: getattr(self, name) for name in _OPTIONAL_PARTS},
        }

    @classmethod
    def from_dict(cls, document: Any) -> Result:
        """Read a result document, refusing one that is damaged or from a newer release."""
        check_version(document)
        try:
            return cls(**_read_fields(document))
        except KeyError as error:
            raise InputError(f"The result lacks the field {error}.") from None
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"The result is damaged: {error}") from None


def check_version(document: Any) -> None:
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError("This is not a handeye result: it has no format_version.")
    if document["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"The result has format_version {document['format_version']!r}; "
            f"this release reads version {FORMAT_VERSION}."
        )


def fits(result: Result) -> bool:
    """Whether the streams fit one rigid transform, however well it is known."""
    return result.status in ("good", "partial")


def _write_pose(pose: Pose | None, parent: str, child: str) -> dict[str, Any] | None:
    if pose is None:
        return None
    rotation = quaternion.canonical(pose.rotation_xyzw).tolist()
    translation = pose.translation.tolist()
    return {"parent": parent, "child": child, "translation": translation, "rotation_xyzw": rotation}


def read_numbers(value: Any, shape: tuple[int, ...], name: str) -> Array:
    array = np.array(value, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        size = " x ".join(map(str, shape)) or "1"
        raise ValueError(f"{name} must hold {size} finite number(s).")
    return array


def _read_pose(entry: dict[str, Any]) -> Pose:
    rotation = read_numbers(entry["rotation_xyzw"], (4,), "rotation_xyzw")
    if abs(norm(rotation) - 1) > 1e-2:
        raise ValueError(f"rotation_xyzw has length {norm(rotation):.3g}, not 1.")
    if abs(norm(rotation) - 1) > 1e-12:
        rotation = quaternion.normalise(rotation)
    return Pose(read_numbers(entry["translation"], (3,), "translation"), rotation)


def _read_fields(document: dict[str, Any]) -> dict[str, Any]:
    if document["status"] not in STATUSES:
        raise ValueError(f"status must be one of {', '.join(STATUSES)}.")
    if document.get("setup", "rig") not in SETUPS:
        raise ValueError(f"setup must be one of {', '.join(SETUPS)}.")
    values = {"status": document["status"], "message": str(document["message"])}
    plain = {"setup": str, "kept": int, "rejected": dict, "solver": dict, "noise": dict}
    for name, kind in {**plain, "prior_contradicted": bool, "advice": tuple, "suggestion": str}.items():
        if name in document:
            values[name] = kind(document[name])
    for name in ("time_offset_s", "eye_scale", *_OPTIONAL_NUMBERS):
        if document.get(name) is not None:
            values[name] = float(read_numbers(document[name], (), name))
    if (entry := document["transform"]) is not None:
        values.update(transform=_read_pose(entry), parent=str(entry["parent"]), child=str(entry["child"]))
    if (entry := document.get("counterpart")) is not None:
        frames = str(entry["parent"]), str(entry["child"])
        values.update(counterpart=_read_pose(entry), counterpart_frames=frames)
    if (entry := document.get("suggested_pose")) is not None:
        other = entry["child" if values.get("setup") == "eye_to_hand" else "parent"]
        values.setdefault("counterpart_frames", (str(other), "target"))
        values["suggested_pose"] = _read_pose(entry)
    for name in _COVARIANCES:
        if document.get(name) is not None:
            values[name] = read_numbers(document[name], (6, 6), name)
    for name, part in _OPTIONAL_PARTS.items():
        if document.get(name) is not None:
            values[name] = part(document[name])
    values["weak_directions"] = tuple(
        WeakDirection(
            str(weak["kind"]),
            tuple(read_numbers(weak["axis"], (3,), "axis").tolist()),
            float(read_numbers(weak["sigma"], (), "sigma")),
            bool(weak.get("from_prior", False)),
        )
        for weak in document.get("weak_directions", ())
    )
    return values
