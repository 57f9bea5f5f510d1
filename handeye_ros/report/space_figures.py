"""The figures in space: the mount, the paths and the axes of rotation."""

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
from handeye_ros.report.markup import figure, legend, spread, tag
from handeye_ros.report.scene import LIFT, Scene, clearest_azimuth

_MOST_POINTS = 1500
_MOST_TURNS = 600
_TURN_S = 1.0  # long enough for a turn to outgrow pose noise; for stationary poses, one row


def frames(result: Result) -> Element:
    assert result.transform is not None
    origin, position = np.zeros(3), result.transform.translation
    distance = float(norm(position))
    size = max(0.5 * distance, 0.03)
    parent_tips = size * np.eye(3)
    child_tips = 0.8 * size * quaternion.as_matrix(result.transform.rotation_xyzw).T
    weak = [size * np.array(w.axis) for w in result.weak_directions if w.kind == "translation"]
    bands = [np.array([position - reach, position + reach]) for reach in weak]
    # Each name stands behind its frame, clear of the axes.
    parent_name, child_name = -0.2 * parent_tips.sum(axis=0), position - 0.25 * child_tips.sum(axis=0)
    marks = np.vstack([origin, position, parent_tips, position + child_tips, parent_name, child_name])
    scene = Scene(np.vstack([marks, *bands]), azimuth_deg=clearest_azimuth(marks))
    key = legend(
        grid=f"grid: {wording.length(scene.floor())}", **({"weak": "weak direction"} if bands else {})
    )
    for band in bands:
        scene.path("weak", band)
    scene.path("link", np.array([origin, position]))
    scene.axes(origin, parent_tips, "frame")
    scene.axes(position, child_tips, "frame")
    scene.label("name", parent_name, result.parent)
    scene.label(
        "name" if norm(child_name - parent_name) > size / 2 else "name below", child_name, result.child
    )
    caption = f"Their origins are {wording.length(distance)} apart."
    return figure("frames", "The two frames", caption, scene.element(wording.heading(result)), key)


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
    if wording.drifts(result):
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
    near = [other[norm(other - path.mean(axis=0)) < 2 * norm(centred).max()] for other in others]
    return Scene(np.vstack([path, *near]), azimuth_deg=np.degrees(np.arctan2(y, x)) + 15, elevation_deg=40)


def _draw(scene: Scene, css: str, stamps: Array, poses: Pose, continuous: bool) -> None:
    """Join the poses, unless they lie so far apart that a line would invent a path."""
    points = poses.translation
    joined = continuous and len(points) > 1
    joined = joined and bool(np.median(norm(np.diff(points, axis=0))) < 0.05 * np.ptp(points, axis=0).max())
    if joined:
        intervals = np.diff(stamps)
        points = np.insert(points, 1 + np.flatnonzero(intervals > 10 * np.median(intervals)), LIFT, axis=0)
    scene.path(css, points, dots=not joined)


def rotation_axes(stamps: Array, poses: Pose, parent: str) -> Element:
    """Take at least two hand poses as `as_rig` gives them, whose motions are in the parent frame."""
    start = spread(len(stamps) - 1, _MOST_TURNS)
    end = np.clip(np.searchsorted(stamps, stamps[start] + _TURN_S), start + 1, len(stamps) - 1)
    turns = quaternion.as_rotvec(relative_motions(poses, start, end).rotation_xyzw)
    reach = max(float(np.quantile(norm(turns), 0.99)), np.radians(1))
    scene = Scene(reach * np.vstack([np.eye(3), -np.eye(3)]))
    phase = np.linspace(0, 2 * np.pi, 49)
    ring = reach * np.column_stack([np.cos(phase), np.sin(phase), 0 * phase])
    for shift in range(3):
        scene.path("grid", np.roll(ring, shift, axis=1))
    scene.axes(np.zeros(3), reach * np.eye(3))
    scene.path("hand", turns, dots=True)

    squares, axes = np.linalg.eigh(turns.T @ turns / len(turns))
    sizes = np.sqrt(np.maximum(squares, 0))
    rows = []
    for size, axis in zip(sizes[::-1], axes.T[::-1], strict=True):
        bar = tag("i", style=f"width:{size / max(sizes[-1], np.radians(1)):.1%}")
        rows.append(tag("tr", tag("th", axis_name(axis)), tag("td", bar), tag("td", wording.angle(size))))
    bars = tag("table", tag("caption", "RMS turn about each principal axis"), *rows, css="bars")
    caption = (
        f"Each dot is one turn, as axis times angle in {parent}; the rings are at {wording.angle(reach)}. "
        "Dots on one line leave the position along it unknown."
    )
    return figure("coverage", "Coverage of rotation axes", caption, scene.element(caption), bars)
