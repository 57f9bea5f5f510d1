"""Changes to simulated recordings that the tests of an IMU and of positions share."""

from dataclasses import replace

import numpy as np

from handeye_ros import Pose
from handeye_ros.geometry.pose import from_tangent, scaled


def _from_the_middle_on(stream, tangent):
    return from_tangent(np.outer(np.arange(len(stream)) > len(stream) / 2, tangent))


def knocked(stream, tangent):
    return replace(stream, poses=stream.poses @ _from_the_middle_on(stream, tangent))


def relocalised(stream):
    return replace(stream, poses=_from_the_middle_on(stream, [2, 0, 1, 0.3, 0.1, 0.5]) @ stream.poses)


def in_units(stream, per_metre):
    return replace(stream, poses=scaled(stream.poses, per_metre))


def inverted(stream):
    return replace(stream, poses=stream.poses.inverse())


def w_first(stream):
    return replace(
        stream, poses=Pose(stream.poses.translation, np.roll(stream.poses.rotation_xyzw, 1, axis=1))
    )


def with_gaps(stream):
    """Lose two seconds in every six."""
    return stream[(stream.stamps - stream.stamps[0]) % 6 < 4]


def said(result):
    return " ".join([result.message, *result.advice])
