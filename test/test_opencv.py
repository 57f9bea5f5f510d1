import inspect
import re
from dataclasses import replace

import numpy as np
import pytest
from arm_support import ORBIT, aimed, changed, w_first
from scipy.spatial.transform import Rotation

from handeye_ros import HandEyeError, Pose
from handeye_ros.geometry.notation import mirrored
from handeye_ros.geometry.pose import scaled
from handeye_ros.opencv import calibrateHandEye
from handeye_ros.simulation import simulate

RIG = simulate(setup="eye_in_hand", stations=12, noise="exact")
ARM = aimed()


def arguments(rig=RIG, per_metre=1.0):
    """Return the four lists that OpenCV takes."""
    streams = rig.hand.poses.as_matrix(), rig.eye.poses.as_matrix()
    return [list(part) for m in streams for part in (m[:, :3, :3].copy(), m[:, :3, 3:] * per_metre)]


def assert_true(answer, rig=RIG, per_metre=1.0):
    rotation, translation = answer
    assert (rotation.shape, translation.shape, rotation.dtype) == ((3, 3), (3, 1), np.float64)
    truth = rig.transform.as_matrix()
    np.testing.assert_allclose(rotation, truth[:3, :3], atol=1e-5)
    np.testing.assert_allclose(translation / per_metre, truth[:3, 3:], atol=1e-5)


def test_it_takes_and_returns_what_opencv_does():
    cv2 = pytest.importorskip("cv2")
    signature = re.search(r"calibrateHandEye\((.*?)\) ->", cv2.calibrateHandEye.__doc__)[1]
    assert list(inspect.signature(calibrateHandEye).parameters) == re.findall(r"\w+", signature)
    for function in (cv2.calibrateHandEye, calibrateHandEye):
        outputs = np.zeros((3, 3)), np.zeros((3, 1))
        assert_true(function(*arguments(), *outputs, method=cv2.CALIB_HAND_EYE_PARK))
        assert_true(outputs)


@pytest.mark.parametrize("per_metre", [1, 100, 1000])
def test_any_unit_of_length(per_metre):
    assert_true(calibrateHandEye(*arguments(per_metre=per_metre)), per_metre=per_metre)


def test_rodrigues_vectors_flat_lists_and_single_precision():
    r_hand, t_hand, r_eye, t_eye = arguments()
    rvecs = Rotation.from_matrix(r_eye).as_rotvec()[:, :, None]
    assert_true(calibrateHandEye(np.float32(r_hand), np.squeeze(t_hand).tolist(), rvecs, tuple(t_eye)))


@pytest.mark.filterwarnings("ignore:The calibration is partial")
def test_three_poses_are_enough_as_in_opencv():
    assert_true(calibrateHandEye(*(part[:3] for part in arguments())))


def test_a_fixed_camera_by_inverting_the_gripper_poses():
    rig = simulate(setup="eye_to_hand", stations=12, noise="exact")
    gripper_T_base = np.linalg.inv(rig.hand.poses.as_matrix())
    assert_true(
        calibrateHandEye(gripper_T_base[:, :3, :3], gripper_T_base[:, :3, 3], *arguments(rig)[2:]), rig
    )


def test_one_axis_warns_and_unrelated_poses_raise():
    with pytest.warns(RuntimeWarning, match="partial"):
        calibrateHandEye(*arguments(simulate(setup="eye_in_hand", stations=20, motion="planar")))
    other = simulate(setup="eye_in_hand", stations=12, seed=1)
    with pytest.raises(HandEyeError, match=r"poor|failed"):
        calibrateHandEye(*arguments()[:2], *arguments(other)[2:])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({0: None}, "must be sequences of arrays"),
        ({1: [np.zeros(3)]}, "R_gripper2base has 12 entries and t_gripper2base has 1"),
        ({2: [np.eye(3)], 3: [np.zeros(3)]}, "12 gripper2base poses, but 1 target2cam"),
        ({2: [np.eye(4)] * 12}, r"R_target2cam\[0\] must be 3 x 3"),
        ({2: [2 * np.eye(3)] * 12}, "target2cam: Matrix 0 is not a rigid"),
        ({3: [np.full(3, np.nan)] * 12}, "target2cam: .* NaN"),
    ],
)
def test_bad_arguments_are_named(changes, cause):
    with pytest.raises(HandEyeError, match=cause):
        calibrateHandEye(*(dict(enumerate(arguments())) | changes).values())


def lists(hand, eye):
    return arguments(replace(ARM, hand=hand, eye=eye))


def as_euler(given):
    return [Rotation.from_matrix(given[0]).as_euler("xyz"), *given[1:]]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (lists(changed(ARM.hand, Pose.inverse), ARM.eye), "pass the inverse of each gripper pose"),
        (lists(ARM.hand, changed(ARM.eye, Pose.inverse)), "look like cam2target"),
        (lists(ARM.eye, ARM.hand), "Pass R_gripper2base and t_gripper2base first"),
        (lists(changed(ARM.hand, w_first), ARM.eye), "quaternions behind R_gripper2base fit .* w first"),
        (lists(changed(ARM.hand, lambda p: scaled(p, 1e3)), ARM.eye), "t_gripper2base fit .* millimetres"),
        (
            lists(ARM.hand, changed(ARM.eye, lambda p: scaled(p, 1.25))),
            "t_target2cam fit at a scale of 0.(8|79)",
        ),
        (lists(changed(ARM.hand, lambda p: mirrored(p, "z")), ARM.eye), "left-handed poses"),
        (lists(ARM.hand, ARM.eye[::-1]), "gripper2base go with target2cam as follows: 1 with 14"),
        (as_euler(arguments(ARM)), "R_gripper2base fit when read as roll, pitch and yaw in radians"),
    ],
)
def test_advice_speaks_of_its_own_arguments(given, words):
    with pytest.raises(HandEyeError, match=words) as raised:
        calibrateHandEye(*given)
    assert not re.search(r"--|setup \w+|\beye\b|\bhand\b|node", str(raised.value))


def test_advice_on_a_good_result_is_logged(caplog):
    calibrateHandEye(*arguments(aimed(**ORBIT)))
    assert "each 1% of error" in caplog.text
