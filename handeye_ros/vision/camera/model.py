"""A camera's intrinsics."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from handeye_ros.errors import InputError
from handeye_ros.geometry.arrays import Array, norm
from handeye_ros.vision.camera import lens

MODELS = tuple(lens.TERMS)
_OTHER_NAMES = {"": "plumb_bob", "radtan": "plumb_bob", "fisheye": "equidistant"}
_ROTATION_TOLERANCE = 1e-3  # camera files print about six decimals


@dataclass(frozen=True, eq=False)
class Camera:
    """Maps points in the optical frame (x right, y down, z forward) to pixels, whose centres are integers.

    `size` is width and height. `parameters` are fx, fy, cx, cy, then the model's distortion in the order
    of ROS. `rectification` turns points before they are projected: `R` of a rectified image.
    """

    model: str
    size: tuple[int, int]
    parameters: Array
    rectification: Array = field(default_factory=lambda: np.eye(3))

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"The distortion model {self.model!r} is none of {', '.join(MODELS)}.")
        parameters, count = np.asarray(self.parameters, dtype=float), 4 + len(lens.TERMS[self.model])
        if parameters.shape != (count,) or not np.isfinite(parameters).all():
            raise InputError(f"A {self.model} camera needs {count} finite parameters.")
        object.__setattr__(self, "parameters", parameters)
        object.__setattr__(self, "size", (int(self.size[0]), int(self.size[1])))

    @classmethod
    def pinhole(cls, size: tuple[int, int], focal_px: float, model: str = "plumb_bob") -> Camera:
        """Build a centred camera without distortion."""
        centre = (np.array(size) - 1) / 2
        return cls(model, size, np.r_[focal_px, focal_px, centre, np.zeros(len(lens.TERMS[model]))])

    @classmethod
    def from_matrices(
        cls, size: Any, matrix: ArrayLike, distortion: ArrayLike = (), model: str = "", turn: Any = None
    ) -> Camera:
        """Build from `K` and `D`, or from `P` and the `turn` `R` for rectified images."""
        k, d = (
            np.reshape(np.asarray(matrix, dtype=float), (3, -1)),
            np.asarray(distortion, dtype=float).ravel(),
        )
        if k.shape[1] not in (3, 4):
            raise InputError(f"A camera matrix has 9 entries, or 12 for a projection; got {k.size}.")
        if not (k[0, 0] > 0 and k[1, 1] > 0):
            raise InputError("The camera is not calibrated: its focal length is not positive.")
        model = _OTHER_NAMES.get(model.lower(), model.lower())
        if model == "plumb_bob" and d[5:].any():  # OpenCV's files name no model
            model = "rational_polynomial"
        count = len(lens.TERMS.get(model, d))
        if d[count:].any():
            raise InputError(f"The {model} model has {count} distortion coefficients; got {len(d)}.")
        rotation = np.reshape(np.asarray(turn, dtype=float), (3, 3)) if np.any(turn) else np.eye(3)
        if not np.abs(rotation @ rotation.T - np.eye(3)).max() < _ROTATION_TOLERANCE:
            raise InputError("The rectification matrix is not a rotation.")
        parameters = np.r_[k[0, 0], k[1, 1], k[0, 2], k[1, 2], np.r_[d, np.zeros(count)][:count]]
        return cls(model, size, parameters, rotation)

    @classmethod
    def from_camera_info(cls, message: Any, rectified: bool = False) -> Camera | None:
        """Read a `CameraInfo` of ROS 1 or 2, with its binning and region. None means uncalibrated."""
        k, d, r, p = (getattr(message, n if hasattr(message, n) else n.upper()) for n in "kdrp")
        if k[0] == 0:
            return None
        size = (message.width, message.height)
        if rectified:
            camera = cls.from_matrices(size, p if p[0] else k, turn=r)
        else:
            camera = cls.from_matrices(size, k, d, message.distortion_model)
        roi, binning = message.roi, np.maximum([message.binning_x, message.binning_y], 1)
        parameters = camera.parameters.copy()
        parameters[:2] /= binning
        parameters[2:4] = (parameters[2:4] - [roi.x_offset, roi.y_offset] + 0.5) / binning - 0.5
        size = ((roi.width or size[0]) // binning[0], (roi.height or size[1]) // binning[1])
        return cls(camera.model, size, parameters, camera.rectification)

    @classmethod
    def from_dict(cls, document: Any) -> Camera:
        try:
            size = (document["width"], document["height"])
            matrix = [[document["fx"], 0, document["cx"]], [0, document["fy"], document["cy"]], [0, 0, 1]]
            turn = document.get("rectification")
            return cls.from_matrices(size, matrix, document["distortion"], document["model"], turn)
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(f"The camera's intrinsics are damaged: {error}") from None

    def as_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "width": self.size[0],
            "height": self.size[1],
            **dict(zip(("fx", "fy", "cx", "cy"), self.parameters[:4].tolist(), strict=True)),
            "distortion": self.distortion.tolist(),
            "rectification": self.rectification.ravel().tolist(),
        }

    @property
    def matrix(self) -> Array:
        fx, fy, cx, cy = self.parameters[:4]
        return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])

    @property
    def distortion(self) -> Array:
        return self.parameters[4:]

    def project(self, points: Array) -> Array:
        """Return the `(..., 2)` pixels of `(..., 3)` points."""
        return self.linearise(points)[0]

    def linearise(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the pixels, and their Jacobians by the points and by `parameters`."""
        ideal = lens.equidistant if self.model == "equidistant" else lens.perspective
        plane, plane_by_point = ideal(points @ self.rectification.T)
        distorted, by_plane, by_terms = lens.distort(plane, self._terms())
        focal, centre = self.parameters[:2], self.parameters[2:4]
        by_parameters = np.zeros((*plane.shape, len(self.parameters)))
        by_parameters[..., [0, 1], [0, 1]], by_parameters[..., [0, 1], [2, 3]] = distorted, 1
        by_parameters[..., 4:] = focal[:, None] * by_terms[..., lens.TERMS[self.model]]
        by_point = (focal[:, None] * by_plane @ plane_by_point).reshape(-1, 3) @ self.rectification
        return distorted * focal + centre, by_point.reshape(*plane.shape, 3), by_parameters

    def unproject(self, pixels: Array) -> Array:
        """Return the `(..., 3)` unit rays through `(..., 2)` pixels; NaN where the lens has no inverse."""
        plane = lens.undistort((pixels - self.parameters[2:4]) / self.parameters[:2], self._terms())
        radius = norm(plane)[..., None]
        angle = radius if self.model == "equidistant" else np.arctan(radius)
        rays = np.concatenate([plane * np.sin(angle) / np.maximum(radius, 1e-100), np.cos(angle)], axis=-1)
        return rays @ self.rectification

    def _terms(self) -> Array:
        terms = np.zeros(9)
        terms[lens.TERMS[self.model]] = self.distortion
        return terms
