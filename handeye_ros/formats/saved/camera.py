"""Camera files: the YAML of ROS, OpenCV's FileStorage as YAML, JSON or XML, and named arrays."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.arrays.binary import is_binary, load_binary
from handeye_ros.formats.text import MAX_DOCUMENT_BYTES, NotTextError, read_lines
from handeye_ros.vision.camera import Camera

# What programs call each entry, in lower case and without separators.
_NAMES = {
    "matrix": ("cameramatrix", "k", "mtx", "intrinsicmatrix", "intrinsics"),
    "distortion": ("distortioncoefficients", "d", "dist", "distcoeffs", "distcoeff", "distortion"),
    "model": ("distortionmodel",),
    "fisheye": ("fisheyemodel",),
    "turn": ("rectificationmatrix", "r"),
    "projection": ("projectionmatrix", "p"),
    "width": ("imagewidth", "width"),
    "height": ("imageheight", "height"),
}


def read_camera(path: str | Path, rectified: bool = False) -> Camera:
    """Read the intrinsics of raw or `rectified` images. The size is 0 by 0 if the file gives none."""
    document = _read_mapping(Path(path))
    if isinstance(document.get("camera"), dict) and "fx" in document["camera"]:  # a result document
        return Camera.from_dict(document["camera"])
    plain = {re.sub(r"[\W_]", "", str(key).lower()): value for key, value in document.items()}
    found = {entry: plain[name] for entry, names in _NAMES.items() for name in names[::-1] if name in plain}
    if "matrix" not in found:
        raise InputError(
            f"{path} has no camera_matrix. Give a camera file of ROS, OpenCV's FileStorage, an earlier "
            "result, or arrays saved as by numpy.savez(file, mtx=mtx, dist=dist)."
        )
    try:
        size = (int(found.get("width", 0)), int(found.get("height", 0)))
        matrix, distortion, turn, projection = (
            _numbers(found.get(entry)) for entry in ("matrix", "distortion", "turn", "projection")
        )
        if matrix.size == 9 and matrix[6:8].any():  # transposed, as MATLAB's IntrinsicMatrix is
            raise InputError("The camera matrix must have cx and cy in its last column. Transpose it.")
        if rectified:
            return Camera.from_matrices(size, projection if projection.any() else matrix, turn=turn)
        model = "equidistant" if int(found.get("fisheye", 0)) else str(found.get("model") or "")
        return Camera.from_matrices(size, matrix, distortion, model)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{path}: the image size or a matrix does not hold the right numbers.") from None


def _read_mapping(path: Path) -> dict[Any, Any]:
    from xml.etree import ElementTree

    import yaml

    if is_binary(path):
        arrays = load_binary(path)
        return arrays if isinstance(arrays, dict) else {}
    try:
        text = "".join(read_lines(path, MAX_DOCUMENT_BYTES))
    except NotTextError:
        return {}
    try:
        if text.lstrip().startswith("<"):
            return {node.tag: node.findtext("data") or node.text for node in ElementTree.fromstring(text)}
        # OpenCV's header and tags are not standard YAML. `ros2 topic echo` ends with a separator.
        document = next(yaml.safe_load_all(re.sub(r"^%YAML.*|!!opencv-[\w-]+", "", text)), None)
    except (yaml.YAMLError, ElementTree.ParseError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML, JSON or XML: {str(error).splitlines()[0]}.") from None
    return document if isinstance(document, dict) else {}


def _numbers(entry: Any) -> np.ndarray:
    """Read an array, a list of rows, numbers in a string, or a mapping that has one of these as `data`."""
    if isinstance(entry, np.ndarray):
        return entry.astype(float).ravel()
    entry = entry.get("data") if isinstance(entry, dict) else entry
    rows = entry.split() if isinstance(entry, str) else entry or []
    return np.array([float(value) for row in rows for value in (row if isinstance(row, list) else [row])])


def as_ros_camera(camera: Camera, name: str = "camera") -> str:
    """Return the file that a driver's `camera_info_url` takes. Rectified images keep the camera matrix."""
    import yaml

    def entry(matrix: np.ndarray) -> dict[str, Any]:
        return {"rows": matrix.shape[0], "cols": matrix.shape[1], "data": matrix.ravel().tolist()}

    document = {
        "image_width": camera.size[0],
        "image_height": camera.size[1],
        "camera_name": name,
        "camera_matrix": entry(camera.matrix),
        "distortion_model": camera.model,
        "distortion_coefficients": entry(camera.distortion[None]),
        "rectification_matrix": entry(camera.rectification),
        "projection_matrix": entry(np.c_[camera.matrix, np.zeros(3)]),
    }
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None)
