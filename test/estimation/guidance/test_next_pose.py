import re

import numpy as np
import pytest

from handeye_ros import Options, calibrate
from handeye_ros.geometry import Trajectory
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import concatenate, difference, displace, from_tangent, lengths
from handeye_ros.simulation import simulate
from handeye_ros.simulation.arm import Arm, random_views
from handeye_ros.simulation.corners import Scene
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera

SETUPS = ["eye_in_hand", "eye_to_hand"]
NOISE = np.random.default_rng(9).normal(size=(60, 6)) * [5e-4, 5e-4, 1e-3, 3e-3, 3e-3, 1e-3]


def suggest(arm, hands, scene=None):
    if scene:
        eye = scene.views(arm.view_from(hands), np.random.default_rng(0))
    else:
        eye = Trajectory(None, displace(arm.view_from(hands), NOISE[: len(hands)]))
    result = calibrate(Trajectory(None, hands, "base", "tool0"), eye, Options(setup=arm.setup))
    return result, result.suggested_pose, result.suggestion


def follow(arm, views, count, scene=None):
    hands = arm.hand_for(views)
    for _ in range(count):
        hands = concatenate([hands, suggest(arm, hands, scene)[1]])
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


@pytest.mark.parametrize("setup", SETUPS)
def test_with_images_the_whole_board_stays_in_the_image(setup):
    rng = np.random.default_rng(4)
    arm, scene = (
        Arm.random(setup, rng),
        Scene(Board.parse("chessboard:9x7:15mm"), Camera.pinhole((640, 480), 1000)),
    )
    hands = follow(arm, random_views(rng, 3, 12, 15, 0.04), 5, scene)
    result = suggest(arm, hands, scene)[0]
    assert (result.status, result.kept) == ("good", 8)


def test_many_varied_poses_are_called_enough():
    rng = np.random.default_rng(5)
    arm = Arm.random("eye_in_hand", rng)
    _, pose, words = suggest(arm, arm.hand_for(random_views(rng, 60, 50, 90, 0.25)))
    assert pose is not None and words.startswith("More poses would add little")


def test_poses_that_do_not_belong_together_get_no_suggestion():
    rng = np.random.default_rng(6)
    arm, views = Arm.random("eye_in_hand", rng), random_views(rng, 10)
    result = calibrate(
        Trajectory(None, arm.hand_for(views)[::-1]), Trajectory(None, views), Options(setup=arm.setup)
    )
    assert (result.status, result.suggested_pose, result.suggestion) == ("poor", None, "")


def test_poses_too_timid_to_fit_get_a_suggestion():
    rng = np.random.default_rng(1)
    arm = Arm.random("eye_in_hand", rng)
    result, pose, _ = suggest(arm, arm.hand_for(random_views(rng, 4, 2.0, 3.0, 0.02)))
    assert result.status != "good" and pose is not None
    position = arm.view_from(pose).translation
    assert np.degrees(np.arccos(position[2] / norm(position))) < 21


@pytest.mark.parametrize(
    "case", [{"setup": "eye_in_hand", "duration_s": 8}, {"setup": "rig", "stations": 10}]
)
def test_only_stationary_views_of_a_target_get_a_suggestion(case):
    recording = simulate(**case)
    result = calibrate(recording.hand, recording.eye, Options(setup=case["setup"]))
    assert (result.status, result.suggested_pose) == ("good", None)
