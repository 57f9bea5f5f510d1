"""The hand pose that would shrink the uncertainty most, and the way there in words."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.guidance.design import Design
from handeye_ros.estimation.guidance.visibility import DISTANCE_RATIO, MAX_BEARING, Visibility
from handeye_ros.estimation.result import Result, fits
from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import concatenate
from handeye_ros.vision.camera import Camera

MAX_TURN = np.radians(60)  # from a pose already visited, which the arm is known to reach
MAX_TRAVEL = 0.9  # likewise, as a share of the distance to the target
MAX_TOTAL_TURN = np.radians(120)  # from the first pose, so that suggestions do not wind up the cables
LITTLE_GAIN = 0.05  # share of the deviation: what one more gives after ten poses that are as good
_EFFORT = 0.15  # of the gain, for half a turn from the last pose: of two like poses, the nearer wins
_TURN_STEP, _SHIFT_STEP = np.radians(5), 0.005  # a suggestion is a round number of these from the last pose
# The candidates in each round, and their spread. The best views lie in corners of what is allowed.
_SEARCH = ((1200, 1.0), (600, 0.6), (500, 0.3), (400, 0.15), (400, 0.1), (300, 0.05))
_SURVIVORS = 8  # candidates that the next round varies
_MARGIN_SIGMAS = 3.0  # a view keeps this far from its limits, since the transform is still uncertain
_MAX_NOISE_LEVEL = 10.0  # times a typical detector's; above it a poor result is no matter of too few poses
_FEWEST_SAMPLES = 3  # fewer leave the transform open, and with it the views
_MAX_ANCHORS = 40  # the latest samples, to which nearness is judged; bounds the time


@dataclass(frozen=True, eq=False)
class Stations:
    """Stationary samples, in metres and in the order taken, and the `transform` that fits them so far.

    `kept` marks those that are no outliers. With a `camera`, the target's `outline` stays inside its image.
    """

    base_T_hand: Pose
    camera_T_target: Pose
    kept: Mask
    transform: Pose
    camera: Camera | None = None
    outline: Array | None = None


def next_pose(result: Result, stations: Stations) -> tuple[Pose | None, str]:
    """Return the best next `base_T_hand`, and how to get there from the last sample."""
    kept, fixed_camera = stations.kept, result.setup == "eye_to_hand"

    def oriented(hand: Pose) -> Pose:
        return hand.inverse() if fixed_camera else hand

    visited, views, last = (
        stations.base_T_hand[kept],
        stations.camera_T_target[kept],
        stations.base_T_hand[-1],
    )
    if len(views) < _FEWEST_SAMPLES or not norm(views.translation).all():
        return None, ""
    design = Design.fit(oriented(visited), views, stations.transform, fixed_camera)
    if not fits(result) and design.noise_level > _MAX_NOISE_LEVEL:
        return None, ""
    visibility = Visibility.of(views, stations.camera, stations.outline)

    rng, best = np.random.default_rng(0), views[:0]
    for count, spread in _SEARCH:
        tried = concatenate([best, _varied(best or views[-_MAX_ANCHORS:], count, spread, rng)])
        tried = tried[visibility.allows(tried, np.zeros((len(tried), 2)))]
        hands = _moved(last, *_round_move(last, oriented(design.hand_for(tried))))
        hands = hands[_near(hands, visited, visibility.distance)]
        tried = design.view_from(oriented(hands))
        gains, sigma = design.assess(tried, visibility.distance)
        gains[~visibility.allows(tried, _MARGIN_SIGMAS * sigma)] = 0
        effort = _EFFORT * quaternion.angle((last.inverse() @ hands).rotation_xyzw) / np.pi
        best = tried[np.argsort(gains * (effort - 1))[: min(_SURVIVORS, np.count_nonzero(gains))]]
    if not best:
        return None, ""
    hand, gain = oriented(design.hand_for(best[0])), 1 - np.sqrt(1 - gains.max())
    if result.status == "good" and gain < LITTLE_GAIN:
        return hand, f"More poses would add little: the best would lower the uncertainty by {gain:.1%}."
    return hand, _in_words(*_round_move(last, hand), *result.hand_frames)


def _varied(views: Pose, count: int, spread: float, rng: np.random.Generator) -> Pose:
    """Return random variations of `camera_T_target`: turned about the target, panned, nearer or further."""
    views = views[rng.integers(len(views), size=count)]
    draws = rng.uniform(-spread, spread, (count, 7)) * rng.random((count, 1)) ** 0.3
    turn, pan = (
        quaternion.from_rotvec(draws[:, :3] * MAX_TURN),
        quaternion.from_rotvec(draws[:, 3:6] * MAX_BEARING),
    )
    position = quaternion.rotate(pan, views.translation) * DISTANCE_RATIO ** draws[:, 6:]
    return Pose(position, quaternion.multiply(pan, quaternion.multiply(turn, views.rotation_xyzw)))


def _near(hands: Pose, visited: Pose, distance: float) -> Mask:
    anchors = visited[-_MAX_ANCHORS:]
    turned = np.abs(hands.rotation_xyzw @ anchors.rotation_xyzw.T) >= np.cos(MAX_TURN / 2)
    shifted = norm(hands.translation[:, None] - anchors.translation) <= MAX_TRAVEL * distance
    unwound = np.abs(hands.rotation_xyzw @ visited.rotation_xyzw[0]) >= np.cos(MAX_TOTAL_TURN / 2)
    return (turned & shifted).any(axis=1) & unwound


def _round_move(start: Pose, end: Pose) -> tuple[Array, Array]:
    """Return the shift in the base, and the turn in the hand's own frame as roll, pitch and yaw."""
    rpy = quaternion.as_rpy((start.inverse() @ end).rotation_xyzw)
    shift = end.translation - start.translation
    return np.round(shift / _SHIFT_STEP) * _SHIFT_STEP, np.round(rpy / _TURN_STEP) * _TURN_STEP


def _moved(start: Pose, shift: Array, rpy: Array) -> Pose:
    return Pose(start.translation + shift, quaternion.multiply(start.rotation_xyzw, quaternion.from_rpy(rpy)))


def _in_words(shift: Array, rpy: Array, base: str, hand: str) -> str:
    turns = [f"{np.degrees(a):.0f}° about its {axis}" for axis, a in zip("zyx", rpy[::-1], strict=True) if a]
    shifts = [f"{1e3 * d:.0f} mm along {axis}" for axis, d in zip("xyz", shift, strict=True) if d]
    steps = [f"turn {hand} by {', then '.join(turns)}"] * bool(turns)
    steps += [f"move {'it' if turns else hand} by {', '.join(shifts)} of {base}"] * bool(shifts)
    return f"From the last sample, {'; '.join(steps) or 'take another in the same place'}."
