"""The reading that fits is adopted where the file left it open, and otherwise named with its flag."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from arm_support import ORBIT, aimed, changed, run, said, w_first, written
from support import assert_close

from handeye_ros import Pose
from handeye_ros.cli.main import main
from handeye_ros.geometry.notation import ANGLE_CONVENTIONS, Notation, from_angles, mirrored
from handeye_ros.geometry.pose import scaled
from handeye_ros.simulation import simulate

ARM = aimed()
STATED = frozenset()


@pytest.mark.parametrize("setup", ["eye_in_hand", "eye_to_hand"])
@pytest.mark.parametrize("seed", range(4))
def test_clean_poses_are_good_as_they_are(seed, setup):
    arm = aimed(seed, count=10 + 4 * seed, setup=setup)
    result = run(written(arm.hand, "xyzw"), written(arm.eye, "rotvec", "rad"), setup)
    assert (result.status, result.advice) == ("good", ())
    assert_close(result.transform, arm.transform, 8, 0.5)


@pytest.mark.parametrize("convention", ANGLE_CONVENTIONS)
def test_every_convention_that_a_file_leaves_open_is_found_and_used(convention):
    result = run(written(ARM.hand, convention, per_metre=1e3), ARM.eye)
    assert result.status == "good"
    assert_close(result.transform, run(ARM.hand, ARM.eye).transform, 0.01, 0.001)
    assert "--hand-length-unit mm" in result.advice[0]
    assert (f"--hand-angles {convention} " in result.advice[0]) == (convention != "fixed-xyz")


@pytest.mark.parametrize(
    ("hand", "eye"),
    [
        (("wxyz", "rad", 1e3), ("rotvec", "rad", 1e3)),
        (("fixed-xyz", "rad"), ("moving-zyx", "rad")),
        (("rotvec", "deg", 1 / 0.0254), ("wxyz",)),
        (("moving-zyz", "deg", 1e3), ("fixed-xyz", "deg")),
        (("xyzw",), ("xyzw", "rad", 100)),
    ],
)
def test_both_files_may_be_open(hand, eye):
    result = run(written(ARM.hand, *hand), written(ARM.eye, *eye))
    assert result.status == "good" and result.advice[0].startswith("Read the")
    assert_close(result.transform, ARM.transform, 3, 0.3)


def test_a_stamped_stream_is_reread_at_its_own_clock_offset():
    rig = simulate(duration_s=15, time_offset_s=3.0)
    result = run(written(rig.hand, "moving-zyx", per_metre=1e3), rig.eye, "rig")
    assert result.status == "good" and result.time_offset_s == pytest.approx(3.0, abs=0.005)
    assert_close(result.transform, rig.transform, 3, 0.1)


@pytest.mark.parametrize(
    ("hand", "flags"),
    [
        (written(ARM.hand, "moving-zyx", assumed=STATED), "--hand-angles moving-zyx --hand-angle-unit deg"),
        (written(ARM.hand, "rotvec", "rad", 1, STATED, ("rotvec", "deg")), "--hand-angle-unit rad"),
        (written(ARM.hand, "wxyz", assumed=STATED), "--hand-quaternion wxyz"),
        (written(ARM.hand, "xyzw", per_metre=1e3, assumed=STATED), "--hand-length-unit mm"),
    ],
)
def test_what_a_flag_has_stated_is_never_overruled(hand, flags):
    result = run(hand, ARM.eye)
    assert result.status == "poor" and flags in said(result) and "attached" not in said(result)


@pytest.mark.parametrize("setup", ["rig", "eye_in_hand", "eye_to_hand"])
def test_w_first_is_named_though_it_fits_another_setup_in_rotation(setup):
    arm = aimed(aim_m=0.01, count=10)
    result = run(arm.hand, changed(arm.eye, w_first), setup)
    assert result.status == "poor" and "--eye-quaternion wxyz" in said(result)
    assert "scale" not in said(result)


@pytest.mark.parametrize("pattern", [{}, {"aim_m": 0.0, "depth_m": 0.002}])
@pytest.mark.parametrize("axis", "xyz")
def test_a_left_handed_stream_is_named(axis, pattern):
    arm = aimed(**pattern)
    result = run(changed(arm.hand, lambda poses: mirrored(poses, axis)), arm.eye)
    assert result.status == "poor" and "left-handed" in said(result) and "--hand-mirror" in said(result)


def test_a_target_that_only_pivots_before_a_fixed_camera_leaves_a_mirror_open():
    arm = aimed(setup="eye_to_hand", **ORBIT)
    result = run(changed(arm.hand, lambda poses: mirrored(poses, "y")), arm.eye, "eye_to_hand")
    assert result.status == "partial" and "left-handed" in said(result)


@pytest.mark.parametrize("given", ["rig", "eye_to_hand"])
def test_an_orbit_that_fits_two_setups_is_not_good_and_the_deciding_motion_is_named(given):
    arm = aimed(roll=0.0, **ORBIT)
    result = run(arm.hand, arm.eye, given)
    assert result.status != "good"
    assert "the setup eye_in_hand" in said(result) and "including the line of sight" in said(result)
    varied = aimed()
    assert "also fit" not in said(run(varied.hand, varied.eye, given))


def test_conventions_that_a_turntable_cannot_tell_apart_are_named_and_not_chosen():
    arm = simulate(setup="eye_in_hand", motion="turntable", stations=15, noise="marker")
    result = run(written(arm.hand, "moving-zyx"), arm.eye)
    assert "Read the" not in said(result) and "--hand-angles" in said(result) and result.status != "good"


@pytest.mark.parametrize("per_metre", [100, 1 / 0.0254])
def test_a_rare_unit_that_the_motion_cannot_show_is_not_adopted(per_metre):
    result = run(*(written(stream, "xyzw", per_metre=per_metre) for stream in (ARM.hand, ARM.eye)))
    assert result.status == "poor" and "-length-unit" in said(result) and "a guess" in said(result)


def test_a_camera_pose_in_the_target_is_named_as_inverted():
    result = run(ARM.hand, changed(ARM.eye, Pose.inverse))
    assert result.status == "poor" and "--eye-invert" in said(result)


def test_following_the_advice_on_three_mistakes_at_once_gives_the_transform(tmp_path, capsys):
    eye = scaled(w_first(ARM.eye.poses), 1e3)
    angles = written(ARM.hand, "moving-xyz").notation.angles
    np.savetxt(tmp_path / "h.txt", np.hstack([ARM.hand.poses.translation, angles]))
    np.savetxt(tmp_path / "e.txt", np.hstack([eye.translation, eye.rotation_xyzw]))
    command = ["calibrate", str(tmp_path / "h.txt"), str(tmp_path / "e.txt"), "--json"]

    assert main(command) == 1
    advice = " ".join(json.loads(capsys.readouterr().out)["advice"])
    flags = [word for flag in re.findall(r"(--(?:hand|eye)-[\w-]+) ([\w-]+)", advice) for word in flag]
    assert main([*command, *flags, "--setup", re.search(r"use the setup (\w+)", advice)[1]]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["status"], document["advice"]) == ("good", [])
    transform = document["transform"]
    assert_close(Pose(transform["translation"], transform["rotation_xyzw"]), ARM.transform, 3, 0.3)


@pytest.mark.parametrize("motion", ["straight", "translation", "turntable", "planar"])
def test_poor_motion_raises_no_question_of_the_reading(motion):
    rig = simulate(motion=motion, noise="odometry", duration_s=4, seed=91)
    result = run(written(rig.hand, "xyzw"), written(rig.eye, "xyzw"), "rig")
    assert result.status == "partial" and "--" not in said(result)


def test_two_estimates_of_one_frame_are_good_though_w_first_in_both_would_fit():
    rig = simulate(noise="mocap", duration_s=10, hand_T_mounted=Pose([0, 0, 0], [0, 0, 0, 1]))
    eye = changed(rig.eye, rig.counterpart.__matmul__)
    result = run(written(rig.hand, "xyzw"), written(eye, "xyzw"), "rig")
    assert (result.status, result.advice) == ("good", ())


@pytest.mark.parametrize("seed", range(3))
def test_degrees_are_not_adopted_because_they_make_unrelated_turns_small(seed):
    rig = simulate(motion="translation", stations=15, seed=seed)
    rng = np.random.default_rng(seed)
    streams = [
        changed(
            stream, lambda poses: Pose(poses.translation, from_angles(rng.normal(0, 0.3, (15, 3)), "rotvec"))
        )
        for stream in (rig.hand, rig.eye)
    ]
    result = run(*(written(stream, "rotvec", "rad") for stream in streams), "rig")
    assert result.status == "poor" and "degrees" not in said(result)


@pytest.mark.parametrize("flagged", ["hand", "eye"])
def test_a_wrong_unit_on_one_stream_of_a_rig_does_not_shrink_the_other(flagged):
    rig = simulate(duration_s=15)
    streams = {side: written(getattr(rig, side), "xyzw") for side in ("hand", "eye")}
    shrunk = written(streams[flagged], "xyzw", per_metre=1e-3)
    streams[flagged] = replace(shrunk, notation=Notation(length_unit="mm"))
    result = run(streams["hand"], streams["eye"], "rig")
    assert result.status == "poor" and f"--{flagged}-length-unit m." in said(result)
