import re

import numpy as np
import pytest

from handeye_ros import Options, Result, calibrate
from handeye_ros.estimation.guidance.next_pose import next_pose
from handeye_ros.geometry import Trajectory, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import concatenate, difference, displace, from_tangent, lengths
from handeye_ros.simulation.arm import Arm, random_views
from handeye_ros.vision.camera import Camera

SETUPS = ["eye_in_hand", "eye_to_hand"]
NOISE = np.random.default_rng(9).normal(size=(60, 6)) * [5e-4, 5e-4, 1e-3, 3e-3, 3e-3, 1e-3]


def suggest(arm, hands, **known):
    seen = displace(arm.view_from(hands), NOISE[: len(hands)])
    streams = Trajectory(None, hands, "base", "tool0"), Trajectory(None, seen)
    result = calibrate(*streams, Options(setup=arm.setup))
    return result, *next_pose(result, hands, seen, np.ones(len(hands), dtype=bool), **known)


def follow(arm, views, count, **known):
    hands = arm.hand_for(views)
    for _ in range(count):
        hands = concatenate([hands, suggest(arm, hands, **known)[1]])
    return hands


@pytest.mark.parametrize(
    ("setup", "tilt_deg", "facing"), [("eye_in_hand", 8, np.pi), ("eye_in_hand", 0, 0), ("eye_to_hand", 0, 0)]
)
def test_suggestions_from_three_timid_poses_keep_the_target_in_view(setup, tilt_deg, facing):
    rng = np.random.default_rng(2)
    arm, flip = Arm.random(setup, rng), from_tangent(np.array([0, 0, 0, facing, 0, 0]))
    hands = follow(arm, random_views(rng, 3, tilt_deg, 15, 0.08) @ flip, 6)
    views = arm.view_from(hands)
    distances = norm(views.translation)
    assert np.degrees(np.arccos(views.translation[:, 2] / distances)).max() < 21
    assert 35 < np.degrees(np.arccos(np.abs(views.inverse().translation[:, 2]) / distances)).max() < 51
    assert 1.15 < distances.max() / distances.min() < 1.7
    for k in range(3, len(hands)):
        assert (lengths(difference(hands[k], hands[:k])) < [0.5, np.radians(60.01)]).all(axis=1).any()
    assert suggest(arm, hands)[0].status == "good"


@pytest.mark.parametrize("setup", SETUPS)
def test_the_words_lead_to_the_pose(setup):
    rng = np.random.default_rng(3)
    arm = Arm.random(setup, rng)
    hands = arm.hand_for(random_views(rng, 5))
    _, pose, words = suggest(arm, hands)
    assert words.startswith("From the last sample, turn tool0 by ") and words.endswith(" of base.")
    reached, axes = hands[-1], dict(zip("xyz", np.eye(3), strict=True))
    for degrees, axis in re.findall(r"(-?\d+)° about its (\w)", words):
        reached = reached @ from_tangent(np.r_[0, 0, 0, np.radians(int(degrees)) * axes[axis]])
    for mm, axis in re.findall(r"(-?\d+) mm along (\w)", words):
        reached = displace(reached, np.r_[int(mm) / 1e3 * axes[axis], 0, 0, 0])
    assert np.abs(difference(reached, pose)).max() < 1e-9


def test_a_known_camera_keeps_the_whole_board_in_its_image():
    rng, camera = np.random.default_rng(4), Camera.pinhole((640, 480), 1100)
    arm, outline = (
        Arm.random("eye_in_hand", rng),
        np.array([[x, y, 0] for x in (-0.06, 0.06) for y in (-0.04, 0.04)]),
    )
    views = arm.view_from(follow(arm, random_views(rng, 4, 10, 15, 0.04), 4, camera=camera, outline=outline))
    pixels = camera.project(
        quaternion.rotate(views.rotation_xyzw[:, None], outline) + views.translation[:, None]
    )
    assert (pixels > 0).all() and (pixels < camera.size).all()


def test_many_varied_poses_are_called_enough():
    rng = np.random.default_rng(5)
    arm = Arm.random("eye_in_hand", rng)
    _, pose, words = suggest(arm, arm.hand_for(random_views(rng, 60, 50, 90, 0.25)))
    assert pose is not None and words.startswith("More poses would add little")


def test_poses_that_do_not_belong_together_get_no_suggestion():
    rng = np.random.default_rng(6)
    arm, views = Arm.random("eye_in_hand", rng), random_views(rng, 10)
    result = Result(status="poor", message="", setup=arm.setup, transform=arm.transform)
    assert next_pose(result, arm.hand_for(views)[::-1], views, np.ones(10, dtype=bool)) == (None, "")
