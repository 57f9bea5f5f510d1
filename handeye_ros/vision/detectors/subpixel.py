"""Corners and edges to a fraction of a pixel, each with a test that it is what the board has there."""

from __future__ import annotations

import cv2
import numpy as np

from handeye_ros.geometry import Array, Mask
from handeye_ros.geometry.arrays import norm
from handeye_ros.vision.detectors import homography
from handeye_ros.vision.images import Image

SMOOTHING_PX = 0.8  # the least blur under which interpolation no longer favours whole pixels
KERNEL_SIGMAS = 4  # the reach of OpenCV's Gaussian blur
HALVED_BLUR_PX = 2.0  # more than this still leaves that much in an image of half the size
WINDOW_PX = (2.5, 20.0)  # half a corner's window: enough pixels to fit, and few enough to sample densely
WINDOW_SAMPLES = 19  # along each side of it
WINDOW_DIAGONAL = 1.5  # of its half width: the room that a turned window needs inside the image
ANTI_ALIAS = 0.7  # of the spacing of its samples: the blur under which they miss no detail
MAX_STEP = 0.5  # of its half width, beyond which the linear model fails
ITERATIONS = 10  # a corner settles in three or four, and gains about a pixel in each from further off
SETTLED_PX = 0.02  # the step after one this small is far under the noise of any corner
SHADING_PRIOR = 0.01  # keeps shading apart from a shift where blur leaves no flat squares to show it
MIN_LIKENESS = 0.4  # correlation with four plain squares; ChArUco with large markers has little more
MAX_ASYMMETRY = 0.4  # of the window's contrast; the corner of a lone square has over 0.7
STRAY_RATIO, STRAY_FLOOR = 3.5, 0.12  # asymmetry above both this many medians and this is something in front
EDGE_SAMPLES = 25  # across an edge
EDGE_TAILS = 0.25  # of the steepest rise; below it the gradient is mostly noise
TRIM_RATIO, TRIM_ROUNDS = 2.5, 3  # times the upper quartile, about three deviations; the set settles by then


class Sampler:
    """The smoothed part of an image about some pixels, to be read between pixels."""

    def __init__(self, grey: Image, pixels: Array, margin_px: float = 0.0, blur_px: float = SMOOTHING_PX):
        self.last = np.array(grey.shape[::-1]) - 1
        flat, margin_px = pixels.reshape(-1, 2), margin_px + KERNEL_SIGMAS * blur_px + 1
        self.start = np.clip(flat.min(axis=0) - margin_px, 0, self.last).astype(int)
        end = np.clip(flat.max(axis=0) + margin_px, 0, self.last).astype(int) + 1
        part, self.scale = grey[self.start[1] : end[1], self.start[0] : end[0]], 1
        while blur_px > HALVED_BLUR_PX:  # halving blurs by one pixel, and costs far less than a wide kernel
            part, self.scale, blur_px = cv2.pyrDown(part), 2 * self.scale, np.sqrt(blur_px**2 - 1) / 2
        self.part = cv2.GaussianBlur(part.astype(np.float32), (0, 0), blur_px)

    def __call__(self, pixels: Array) -> Array:
        within = np.array(pixels, dtype=np.float32)
        within[..., 0] -= self.start[0]
        within[..., 1] -= self.start[1]
        return sample(self.part, within / self.scale)

    def holds(self, pixels: Array) -> Mask:
        """Tell which pixels lie in the whole image."""
        return ((pixels >= 0) & (pixels <= self.last)).all(axis=-1)


def sample(image: Image | Array, pixels: Array) -> Array:
    """Interpolate at `(N, ..., 2)` pixels."""
    where = np.ascontiguousarray(pixels, dtype=np.float32).reshape(len(pixels), -1, 2)
    values = cv2.remap(image, where, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore
    return values.astype(np.float32, copy=False).reshape(pixels.shape[:-1])


def saddles(grey: Image, maps: Array, window: float) -> tuple[Array, Array]:
    """Move the origin of each map to where four squares meet: the centre of symmetry of a window about it.

    `window` is its half width in cells. Returns the pixels, NaN where there is no such corner, and a sign
    that is positive where the top left square is dark.
    """
    axes, start = homography.jacobians(maps), homography.origins(maps)
    cell_px = norm(axes.transpose(0, 2, 1))[:, None] + 1e-9
    room_px = np.minimum(start, np.array(grey.shape[::-1]) - 1 - start).min(axis=1)[:, None, None]
    axes = axes / cell_px * np.clip(np.minimum(window * cell_px, room_px / WINDOW_DIAGONAL), *WINDOW_PX)
    steps = np.linspace(-1, 1, WINDOW_SAMPLES, dtype=np.float32)
    x, y = np.meshgrid(steps, steps)
    offsets = (np.stack([x, y], axis=-1).reshape(-1, 2) @ axes.transpose(0, 2, 1)).astype(np.float32)
    weights = np.exp(-(x**2 + y**2)).astype(np.float32).ravel()
    weights /= weights.sum()
    spacing_px = float(np.median(norm(axes.transpose(0, 2, 1)))) * (steps[1] - steps[0])
    image, corners = (
        Sampler(grey, start, 3 * WINDOW_PX[1], max(SMOOTHING_PX, ANTI_ALIAS * spacing_px)),
        start.copy(),
    )
    patches, moving = np.empty(offsets.shape[:2], np.float32), np.arange(len(maps))
    for _ in range(ITERATIONS):
        patch = image(corners[moving, None] + offsets[moving])
        even, odd = patch + patch[:, ::-1], patch - patch[:, ::-1]
        square = even.reshape(-1, *x.shape)
        # A shift makes the window asymmetric, and so does light that changes across it.
        columns = [*np.gradient(square, steps[1] - steps[0], axis=(2, 1)), square * x, square * y]
        jacobian = np.stack(columns, axis=1).reshape(len(patch), 4, -1)
        prior = SHADING_PRIOR * (even**2 @ weights)[:, None, None] * np.diag([0, 0, 1, 1]) + 1e-3 * np.eye(4)
        normal = (jacobian * weights) @ jacobian.transpose(0, 2, 1) + prior
        step = np.linalg.solve(normal, -jacobian @ (weights * odd)[..., None]).astype(np.float32)
        patches[moving] = patch + (step[:, 2:] * jacobian[:, 2:]).sum(axis=1) / 2
        step_px = (axes[moving] @ np.clip(step[:, :2], -MAX_STEP, MAX_STEP))[..., 0]
        corners[moving] += step_px
        moving = moving[norm(step_px) > SETTLED_PX]
        if not len(moving):
            break
    patches -= (patches @ weights)[:, None]
    contrast = np.sqrt(patches**2 @ weights) + 1e-3
    likeness = -(patches @ (weights * np.sign(x * y).ravel())) / contrast
    asymmetry = np.sqrt((patches - patches[:, ::-1]) ** 2 @ weights) / (2 * contrast)
    good = (np.abs(likeness) > MIN_LIKENESS) & (asymmetry < MAX_ASYMMETRY)
    good[moving] = False
    good &= image.holds(corners[:, None] + offsets).all(axis=1)
    if good.any():
        good &= asymmetry < max(STRAY_RATIO * float(np.median(asymmetry[good])), STRAY_FLOOR)
    return np.where(good[:, None], corners, np.nan), np.sign(likeness)


def edge_blur_px(range_px: float) -> float:
    """Return the blur under which the samples within `range_px` of an edge cannot step over it."""
    return max(SMOOTHING_PX, 2 * range_px / EDGE_SAMPLES)


def edges(image: Sampler, dark: Array, light: Array) -> Array:
    """Return how far along each segment, from 0 to 1, the image rises from `dark` to `light` pixels."""
    along = np.linspace(0, 1, EDGE_SAMPLES, dtype=np.float32)
    start, span = dark.astype(np.float32), (light - dark).astype(np.float32)
    pixels = np.stack([start[..., axis, None] + along * span[..., axis, None] for axis in (0, 1)], axis=-1)
    rise = np.diff(image(pixels), axis=-1)
    peak = np.maximum(rise - rise.max(axis=-1, keepdims=True) * EDGE_TAILS, 0) + 1e-9
    return peak @ (along[1:] + along[:-1]) / (2 * peak.sum(axis=-1))


def fit_trimmed(design: Array, values: Array) -> tuple[Array, Array]:
    """Fit each row of `values` to the columns of `design`, giving no weight to a few that lie far off.

    Returns the coefficients, and the residual that three quarters of each row stay under.
    """
    weights = np.ones_like(values)
    for _ in range(TRIM_ROUNDS):
        weighted = design.T * weights[..., None, :]
        coefficients = np.linalg.solve(weighted @ design, weighted @ values[..., None])[..., 0]
        residuals = np.abs(values - coefficients @ design.T)
        usual = np.sort(residuals, axis=-1)[..., 3 * len(design) // 4]
        weights = (residuals <= TRIM_RATIO * usual[..., None]).astype(float)
    return coefficients, usual
