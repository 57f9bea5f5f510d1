"""Mistakes that fit the equation are told by common sense, and the user can insist."""

from dataclasses import replace

import numpy as np
import pytest
from arm_support import aimed, changed, run, said, written
from support import assert_close

from handeye_ros import Pose, Trajectory
from handeye_ros.geometry.pose import from_tangent, scaled
from handeye_ros.simulation import simulate

ARM = aimed()


@pytest.mark.parametrize("setup", ["eye_in_hand", "eye_to_hand"])
@pytest.mark.parametrize("seed", range(3))
def test_swapped_streams_are_refused_unless_the_user_insists(seed, setup):
    arm = aimed(seed, setup=setup)
    result = run(arm.eye, arm.hand, setup)
    assert result.status == "poor" and "order of the streams looks wrong" in result.message
    assert "--no-check-plausibility" in said(result)
    insisted = run(arm.eye, arm.hand, setup, check_plausibility=False)
    assert insisted.status == "good"
    expected = arm.counterpart if setup == "eye_in_hand" else arm.transform
    assert_close(insisted.transform.inverse(), expected, 5, 0.4)


@pytest.mark.parametrize("setup", ["eye_in_hand", "eye_to_hand"])
def test_swapped_streams_are_named_when_the_setup_is_left_out_too(setup):
    arm = aimed(setup=setup)
    result = run(arm.eye, arm.hand, "rig")
    assert result.status != "good" and "order of the streams looks wrong" in said(result)


def test_a_fixed_camera_taken_for_a_rig_is_not_good():
    arm = aimed(setup="eye_to_hand")
    result = run(arm.hand, arm.eye, "rig")
    assert result.status == "partial" and "eye_to_hand" in said(result)


def test_a_hand_above_its_base_and_a_wide_lens_are_no_swap():
    overhead = Pose([-0.6, -0.1, 0.5], [0, 0, 0, 1])
    askew = from_tangent(np.array([0, 0, 0, 0.8, 0, 0]))
    hand, eye = changed(ARM.hand, overhead.__matmul__), changed(ARM.eye, askew.__matmul__)
    assert run(hand, eye).status == "good"


def test_frame_names_settle_who_the_camera_is():
    arm = aimed(setup="eye_to_hand")
    assert run(arm.eye, replace(arm.hand, parent="camera_link"), "eye_to_hand").status == "good"


@pytest.mark.parametrize("turn", [[np.pi, 0, 0], [1.2092, -1.2092, 1.2092], [-1.2092, 1.2092, -1.2092]])
def test_other_camera_axes_are_accepted(turn):
    axes = from_tangent(np.array([0, 0, 0, *turn]))
    result = run(ARM.hand, changed(ARM.eye, axes.__matmul__))
    assert result.status == "good"
    assert_close(result.transform @ axes, ARM.transform, 3, 0.3)


def test_a_target_that_is_in_view_only_at_times_is_not_taken_for_an_inverted_one():
    rng = np.random.default_rng(0)
    turns = np.outer(np.radians(np.linspace(0, 110, 20)), [1, 0, 0]) + rng.normal(0, 0.1, (20, 3))
    target_T_camera = from_tangent(np.c_[rng.normal([0, 0, 1], 0.1, (20, 3)), turns]) @ from_tangent(
        np.r_[0, 0, 0, np.pi, 0, 0]
    )
    mount = from_tangent(np.array([0.03, 0.02, 0.1, 0, 0, 1]))
    hand = Trajectory(
        None, from_tangent(np.array([1.0, 0, -0.8, 0, 0, 0])) @ target_T_camera @ mount.inverse()
    )
    result = run(hand, Trajectory(None, target_T_camera.inverse()))
    assert result.status == "good"
    assert_close(result.transform, mount, 0.01, 0.001)


def test_an_inverted_eye_under_the_other_setup_is_refused():
    result = run(ARM.hand, changed(ARM.eye, Pose.inverse), "eye_to_hand")
    assert result.status == "poor" and "--eye-invert" in said(result)


@pytest.mark.parametrize("mount_m", [0.005, 0.1])
def test_a_rig_in_millimetres_is_refused_however_short_its_mount(mount_m):
    rig = simulate(duration_s=10, hand_T_mounted=Pose([mount_m, 0, 0], [0, 0, 0, 1]))
    streams = [changed(stream, lambda poses: scaled(poses, 1e3)) for stream in (rig.hand, rig.eye)]
    result = run(*streams, "rig")
    assert result.status == "poor" and "--hand-length-unit mm --eye-length-unit mm" in said(result)
    assert run(*streams, "rig", check_plausibility=False).status == "partial"


def test_an_arm_in_millimetres_is_refused():
    result = run(*(changed(stream, lambda poses: scaled(poses, 1e3)) for stream in (ARM.hand, ARM.eye)))
    assert result.status == "poor"
    assert "--hand-length-unit mm" in said(result) and "--eye-length-unit mm" in said(result)


def test_two_frames_of_one_name_ask_for_another():
    rig = simulate(duration_s=10)
    hand, eye = (replace(stream, child="base_link") for stream in (rig.hand, rig.eye))
    assert "--eye-frame" in said(run(hand, eye, "rig"))
    named = run(hand, eye, "rig", eye_frame="lidar")
    assert (named.status, named.child, named.advice) == ("good", "lidar", ())


def test_a_detector_that_loses_every_other_pose_is_still_judged():
    arm = aimed(count=240)
    lost = np.where(np.arange(240) % 2, 1.0, np.nan)[:, None]
    eye = changed(arm.eye, lambda poses: Pose(poses.translation * lost, poses.rotation_xyzw))
    assert run(arm.hand, eye).status == "good"
    assert "order of the streams looks wrong" in run(eye, arm.hand).message


def test_millimetres_in_both_streams_show_in_the_speed_however_short_the_mount():
    rig = simulate(noise="exact", hand_T_mounted=Pose([0.002, 0, 0.004], [0, 0, 0, 1]), duration_s=15)
    result = run(*(written(stream, "xyzw", per_metre=1e3) for stream in (rig.hand, rig.eye)), "rig")
    assert result.status == "poor" and "m/s" in result.message and "millimetres" in said(result)
