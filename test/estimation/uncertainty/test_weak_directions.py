"""Motion that leaves part of the transform open, and priors that fill it."""

import numpy as np
import pytest
from support import assert_close, assert_covered

from handeye_ros import Options, Pose, calibrate
from handeye_ros.geometry import quaternion
from handeye_ros.simulation import simulate

RPY_DEG = {"prior_roll_deg": 20.0, "prior_pitch_deg": -10.0, "prior_yaw_deg": 130.0}
XYZ = {"prior_x": 0.4, "prior_y": -0.1, "prior_z": 1.2}
MOUNT = Pose(list(XYZ.values()), quaternion.from_rpy(np.radians(list(RPY_DEG.values()))))


def run(motion, noise="white", **options):
    recording = simulate(motion=motion, noise=noise, hand_T_mounted=MOUNT, duration_s=20)
    return calibrate(recording.hand, recording.eye, Options(hand_frame="base_link", **options))


def kinds(result):
    return "".join(weak.kind[0] for weak in result.weak_directions)


@pytest.mark.parametrize("noise", ["exact", "white", "mocap", "odometry"])
@pytest.mark.parametrize("motion", ["planar", "one_axis"])
def test_one_axis_leaves_the_height_open_and_zero(motion, noise):
    result = run(motion, noise)
    assert (result.status, kinds(result)) == ("partial", "t")
    weak = result.weak_directions[0]
    assert weak.axis[2] > 0.999 and weak.sigma > 1 and not weak.from_prior
    assert_close(result.transform, Pose([0.4, -0.1, 0], MOUNT.rotation_xyzw), 20, 0.4)
    assert result.advice == ("Tilt base_link about x or y, or give a prior for z.",)


@pytest.mark.parametrize("noise", ["exact", "white", "mocap"])
@pytest.mark.parametrize(("motion", "expected"), [("translation", "ttt"), ("straight", "tttr")])
def test_without_turns_only_angles_are_found(motion, expected, noise):
    result = run(motion, noise)
    assert (result.status, kinds(result)) == ("partial", expected)
    assert np.abs(result.transform.translation).max() < 0.01
    forward = quaternion.rotate(MOUNT.inverse().rotation_xyzw, np.array([1.0, 0, 0]))
    assert quaternion.rotate(result.transform.rotation_xyzw, forward) == pytest.approx([1, 0, 0], abs=2e-3)


@pytest.mark.parametrize("motion", ["planar", "turntable", "translation", "straight"])
def test_a_whole_prior_fills_every_gap(motion):
    result = run(motion, **XYZ, **RPY_DEG)
    assert result.status == "partial" and not result.prior_contradicted
    assert all(weak.from_prior for weak in result.weak_directions)
    assert_close(result.transform, MOUNT, 5, 0.2)
    assert_covered(result, MOUNT)


@pytest.mark.parametrize("refine", [True, False])
def test_a_measured_height_can_be_fixed_or_loose(refine):
    fixed = run("planar", prior_z=1.2, prior_sigma_m=0, refine=refine)
    assert fixed.transform.translation[2] == 1.2
    assert fixed.weak_directions[0].from_prior and not fixed.advice
    loose = run("planar", prior_z=1.2, prior_sigma_m=0.03, refine=refine)
    assert np.sqrt(loose.covariance[2, 2]) == pytest.approx(0.03, rel=0.01)
    assert_close(loose.transform, MOUNT, 8, 0.1)


def test_the_papers_prior_fills_the_height_when_refinement_is_off():
    assert_close(run("planar", refine=False, prior_sigma_m=0.002, **XYZ).transform, MOUNT, 8, 0.1)


def test_a_prior_for_another_component_fills_nothing():
    assert not run("planar", prior_x=0.4).weak_directions[0].from_prior


def test_a_single_angle_settles_a_turntable():
    assert "r" in kinds(run("turntable"))
    assert_close(
        run("turntable", prior_yaw_deg=130, prior_sigma_deg=0, prior_z=1.2).transform, MOUNT, 2, 0.05
    )


def test_a_contradicted_prior_is_reported_and_overruled():
    result = run("free", prior_z=1.5)
    assert (result.status, result.prior_contradicted) == ("good", True)
    assert "whose z is 300 mm off" in result.advice[0]
    assert_close(result.transform, MOUNT, 1, 0.05)


def test_a_wrong_fixed_component_is_never_good():
    result = run("free", prior_z=1.5, prior_sigma_m=0)
    assert (result.status, result.prior_contradicted) == ("poor", True)


def test_tolerance_decides_between_good_and_partial():
    assert run("free").status == "good"
    assert kinds(run("free", tolerance_m=1e-5)) == "ttt"


def test_a_method_that_cannot_solve_says_so():
    recording = simulate(motion="one_axis", noise="exact", stations=10)
    result = calibrate(recording.hand, recording.eye, Options(method="daniilidis"))
    assert result.status == "failed" and "Try dqopt" in result.message
