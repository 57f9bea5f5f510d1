"""A first camera, from the corners alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.pairing.streams import MIN_PAIRS
from handeye_ros.estimation.refinement.images.corners import Corners
from handeye_ros.estimation.refinement.images.optics import Optics, fit_with_optics
from handeye_ros.estimation.task import NotEnoughData
from handeye_ros.geometry import Array
from handeye_ros.geometry.arrays import norm
from handeye_ros.least_squares import Values
from handeye_ros.vision.camera import Camera, board_pose_candidates
from handeye_ros.vision.camera.pnp import spans_plane
from handeye_ros.vision.views import Views

_LENS_VIEWS = 40  # enough for a first lens, which the robot's poses then improve
_ROUGHLY = 0.05  # the share of its squared error that a pose may have yet to lose, in a lens that is a guess
_TRIAL_VIEWS = 5  # enough to tell focal lengths apart that differ by a factor of two
_FOCAL_LENGTHS = {
    "plumb_bob": (1.0, 0.5, 0.3, 2.5),
    "equidistant": (0.4, 0.25),
}  # in image widths, usual first
_WIDE = np.radians(35)  # off the axis; within it a fisheye's projection is a mild radial distortion
# The shares of the usual choice's error that another must stay under: before a fit, and after it.
_BETTER_GUESS, _BETTER_MODEL = 0.8, 0.95


@dataclass(frozen=True, eq=False)
class _Lens:
    optics: Optics
    values: Values
    noise_px: float

    @classmethod
    def fit(cls, optics: Optics, pixels: Array) -> _Lens:
        poses, rms_px = board_pose_candidates(optics.camera, optics.points, pixels, _ROUGHLY)
        solved = np.isfinite(rms_px[:, 0])
        require_views(int(solved.sum()), len(pixels))
        corners = Corners(optics, pixels[solved], poses[solved, 0])
        corners, solution, trusted = fit_with_optics(corners, optics, optics.blocks())
        return cls(replace(optics, given=trusted), solution.values, float(np.sqrt(corners.variances).mean()))


def first_optics(views: Views, points: Array) -> tuple[Optics, Values]:
    """Fit the given camera or, without one, a pinhole and if the views are wide also a fisheye."""
    pixels, size, given = views.corners[spans_plane(points, views.seen)], views.image_size, views.camera
    require_views(len(pixels), len(views), views.reasons)
    pixels = _spread(pixels, _LENS_VIEWS)
    if given is None:
        lens = _Lens.fit(_guess("plumb_bob", size, points, pixels), pixels)
        pinhole = lens.optics.camera_at(lens.values)[0].parameters
        if np.nanmax(norm((pixels - pinhole[2:4]) / pinhole[:2])) > np.tan(_WIDE):
            fisheye = _Lens.fit(_guess("equidistant", size, points, pixels), pixels)
            lens = fisheye if fisheye.noise_px < _BETTER_MODEL * lens.noise_px else lens
    elif other_resolution(views):  # resized or cropped, so only the model is a guide
        turned = replace(_guess(given.model, size, points, pixels).camera, rectification=given.rectification)
        lens = _Lens.fit(Optics(turned, points), pixels)
    else:
        lens = _Lens.fit(Optics(replace(given, size=size), points, given=True), pixels)
    return lens.optics, lens.values


def _spread(pixels: Array, count: int) -> Array:
    return pixels[np.unique(np.linspace(0, len(pixels) - 1, count).astype(int))]


def _guess(model: str, size: tuple[int, int], points: Array, pixels: Array) -> Optics:
    """Return the centred camera without distortion that explains a few views best."""
    focal_lengths = _FOCAL_LENGTHS.get(model, _FOCAL_LENGTHS["plumb_bob"])
    cameras = [Camera.pinhole(size, focal * max(size), model) for focal in focal_lengths]
    trial = _spread(pixels, _TRIAL_VIEWS)
    errors = np.array(
        [np.median(board_pose_candidates(camera, points, trial, _ROUGHLY)[1][:, 0]) for camera in cameras]
    )
    errors[0] *= _BETTER_GUESS
    return Optics(cameras[errors.argmin()], points)


def require_views(solved: int, count: int, reasons: Sequence[str] = ()) -> None:
    if solved < MIN_PAIRS:
        usual = Counter(filter(None, reasons)).most_common(1)
        raise NotEnoughData(
            f"The board's pose can be found in {solved} of {count} images, and {MIN_PAIRS} are needed.",
            *(f"In {times}: {reason}." for reason, times in usual),
            "Add images that show the whole board, sharp and evenly lit.",
        )


def other_resolution(views: Views) -> bool:
    """Whether the given intrinsics state a size, and not that of the images."""
    camera = views.camera
    return camera is not None and all(camera.size) and camera.size != tuple(views.image_size)
