"""The frames of a result, or of a whole rig, in one picture."""

from __future__ import annotations

from xml.etree.ElementTree import Element

import numpy as np

from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.report import wording
from handeye_ros.report.figures.scene import Scene, clearest_azimuth
from handeye_ros.report.markup import figure, legend

_AXIS_SHARE = 0.5  # of the longest link, for one sensor; more sensors get shorter axes, to stay apart
_SHORTEST_AXIS_M = 0.03  # frames that coincide still show their axes
_CHILD_SHARE = 0.8  # of the parent's axes, so that aligned ones do not hide each other
_NAME_SHARE = 0.25  # of each axis, by which a name stands behind its frame


def two_frames(result: Result) -> Element:
    assert result.transform is not None
    caption = f"Their origins are {wording.length(float(norm(result.transform.translation)))} apart."
    return figure("frames", "The two frames", caption, *_drawing([result], wording.heading(result)))


def all_frames(parent: str, sensors: list[Result]) -> Element:
    """Take the sensors that have a transform in `parent`."""
    title, caption = f"The sensors in {parent}", "Each frame's x is red, its y green and its z blue."
    return figure("frames", title, caption, *_drawing(sensors, title), css="large")


def _drawing(sensors: list[Result], description: str) -> tuple[Element, Element]:
    poses = [Pose.identity(), *(sensor.transform for sensor in sensors if sensor.transform is not None)]
    names = [sensors[0].parent, *(sensor.child for sensor in sensors)]
    is_point = [sensors[0].point == "parent", *(sensor.point == "child" for sensor in sensors)]
    origins = np.array([pose.translation for pose in poses])
    size = max(_AXIS_SHARE * float(norm(origins).max()) / np.sqrt(len(sensors)), _SHORTEST_AXIS_M)
    tips = size * np.array([quaternion.as_matrix(pose.rotation_xyzw).T for pose in poses])
    tips[1:] *= _CHILD_SHARE
    name_places = origins - _NAME_SHARE * tips.sum(axis=1)
    bands = [
        origin + np.outer([-size, size], weak.axis)
        for origin, sensor in zip(origins[1:], sensors, strict=True)
        for weak in sensor.weak_directions
        if weak.kind == "translation"
    ]
    marks = np.vstack([origins, *(origins[:, None] + tips), name_places])
    scene = Scene(np.vstack([marks, *bands]), azimuth_deg=clearest_azimuth(marks))
    key = {"grid": f"grid: {wording.length(scene.floor())}"} | ({"weak": "weak direction"} if bands else {})
    for band in bands:
        scene.path("weak", band)
    for origin in origins[1:]:
        scene.path("link", np.array([origins[0], origin]))
    for origin, own_tips, point in zip(origins, tips, is_point, strict=True):
        if point:
            scene.path("point", origin[None], dots=True)
        else:
            scene.axes(origin, own_tips, "frame", lettered=len(sensors) == 1)
    for number, name in enumerate(names):
        scene.label("name", name_places[number], name, lines_down=_crowd(name_places[: number + 1], size))
    return scene.element(description), legend(**key)


def _crowd(places: Array, size: float) -> int:
    """Count the earlier names that stand so near the last one that it must go below them."""
    return int((norm(places[:-1] - places[-1]) < size / 2).sum())
