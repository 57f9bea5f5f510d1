"""The figures in space: the paths and the axes of rotation."""

from __future__ import annotations

from xml.etree.ElementTree import Element

import numpy as np

from handeye_ros.estimation.diagnosis.advice import axis_name
from handeye_ros.estimation.pairing.track import Track
from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import relative_motions
from handeye_ros.report import wording
from handeye_ros.report.figures.scene import LIFT, Scene
from handeye_ros.report.markup import figure, legend, spread, tag

_MOST_POINTS, _MOST_TURNS = 1500, 600  # more would merge, and only lengthen the page
_NEAR_RADII = 2.0  # of the first path, within which the other is kept in the picture
_PATH_VIEW_DEG = 15.0, 40.0  # azimuth off the broad side, and elevation: both show depth
_JOINED_STEP = 0.05  # of the path's extent: a line through longer steps would invent a path
_GAP_INTERVALS = 10  # of the usual one, across which the pen is lifted
_REACH_QUANTILE = 0.99  # of the turns that the rings hold, so that one jump does not shrink the rest
_SMALLEST_TURN = np.radians(1)  # at full scale, so that noise does not look like motion
_RING_POINTS = 49  # smooth at the size drawn
_TURN_S = 1.0  # long enough for a turn to outgrow pose noise; for stationary poses, one row


def aligned_paths(result: Result, *, continuous: bool) -> Element:
    """One alignment serves the whole path: the fit's own, pair by pair, would hide drift and misfit."""
    details, transform = result.details, result.transform
    assert details is not None and transform is not None
    rows = np.flatnonzero(details.inlier) if details.inlier.any() else np.arange(len(details.inlier))
    rows = rows[spread(len(rows), _MOST_POINTS)]
    hand, eye, alignment = details.hand[rows], details.eye[rows], details.alignment[rows[len(rows) // 2]]
    if result.setup == "eye_to_hand":
        moving, fixed = result.counterpart_frames[1], result.parent
        by_hand, by_eye = hand.inverse() @ alignment, transform @ eye.inverse()
    else:
        moving, fixed = result.child, result.counterpart_frames[0]
        by_hand, by_eye = hand @ transform, alignment @ eye
    scene = _scene_of(by_hand.translation, by_eye.translation)
    caption = f"Where each stream puts {moving} in {fixed}."
    key = legend(hand="hand", eye="eye", grid=f"grid: {wording.length(scene.floor())}")
    if result.covariance is not None and result.counterpart is None:
        caption += " Drift and jumps part the paths; the fit allows for both."
    for css, poses in (("hand under", by_hand), ("eye", by_eye)):
        _draw(scene, css, details.stamps[rows], poses, continuous)
    return figure("paths", "Aligned trajectories", caption, scene.element(caption), key)


def recorded_path(name: str, track: Track, *, continuous: bool) -> Element:
    rows = spread(len(track.stamps), _MOST_POINTS)
    scene = _scene_of(track.poses.translation[rows])
    unit = "m" if name == "hand" else "eye units"
    key = legend(grid=f"grid: {scene.floor():g} {unit}")
    caption = "As recorded, in its own frame and units."
    _draw(scene, name, track.stamps[rows], track.poses[rows], continuous)
    return figure(f"{name}-path", f"Path of the {name}", caption, scene.element(caption), key)


def _scene_of(path: Array, *others: Array) -> Scene:
    """Frame `path` from its broad side, with as much of the others as stays near it."""
    centred = path - path.mean(axis=0)
    x, y = np.linalg.eigh(centred[:, :2].T @ centred[:, :2])[1][:, 0]
    near = [other[norm(other - path.mean(axis=0)) < _NEAR_RADII * norm(centred).max()] for other in others]
    azimuth_deg = np.degrees(np.arctan2(y, x)) + _PATH_VIEW_DEG[0]
    return Scene(np.vstack([path, *near]), azimuth_deg=azimuth_deg, elevation_deg=_PATH_VIEW_DEG[1])


def _draw(scene: Scene, css: str, stamps: Array, poses: Pose, continuous: bool) -> None:
    """Join the poses of a dense stream, and draw others as dots."""
    points = poses.translation
    steps, extent = norm(np.diff(points, axis=0)), np.ptp(points, axis=0).max()
    joined = continuous and len(steps) > 0 and bool(np.median(steps) < _JOINED_STEP * extent)
    if joined:
        intervals = np.diff(stamps)
        gaps = np.flatnonzero(intervals > _GAP_INTERVALS * np.median(intervals))
        points = np.insert(points, 1 + gaps, LIFT, axis=0)
    scene.path(css, points, dots=not joined)


def rotation_axes(stamps: Array, poses: Pose, parent: str) -> Element:
    """Take at least two hand poses as `as_rig` gives them, whose motions are in the parent frame."""
    start = spread(len(stamps) - 1, _MOST_TURNS)
    end = np.clip(np.searchsorted(stamps, stamps[start] + _TURN_S), start + 1, len(stamps) - 1)
    turns = quaternion.as_rotvec(relative_motions(poses, start, end).rotation_xyzw)
    reach = max(float(np.quantile(norm(turns), _REACH_QUANTILE)), _SMALLEST_TURN)
    scene = Scene(reach * np.vstack([np.eye(3), -np.eye(3)]))
    phase = np.linspace(0, 2 * np.pi, _RING_POINTS)
    ring = reach * np.column_stack([np.cos(phase), np.sin(phase), 0 * phase])
    for shift in range(3):
        scene.path("grid", np.roll(ring, shift, axis=1))
    scene.axes(np.zeros(3), reach * np.eye(3))
    scene.path("hand", turns, dots=True)

    squares, axes = np.linalg.eigh(turns.T @ turns / len(turns))
    sizes = np.sqrt(np.maximum(squares, 0))
    rows = []
    for size, axis in zip(sizes[::-1], axes.T[::-1], strict=True):
        bar = tag("i", style=f"width:{size / max(sizes[-1], _SMALLEST_TURN):.1%}")
        rows.append(tag("tr", tag("th", axis_name(axis)), tag("td", bar), tag("td", wording.angle(size))))
    bars = tag("table", tag("caption", "RMS turn about each principal axis"), *rows, css="bars")
    caption = (
        f"Each dot is one turn, as axis times angle in {parent}; the rings are at {wording.angle(reach)}. "
        "Dots on one line leave the position along it unknown."
    )
    return figure("coverage", "Coverage of rotation axes", caption, scene.element(caption), bars)
