import json
from dataclasses import replace

import numpy as np
import pytest
from jacobians import assert_jacobians
from support import assert_close, assert_covered, error_mm_deg

from handeye_ros import HandEyeError, Options, Pose, RigResult, Trajectory, calibrate, calibrate_rig
from handeye_ros.estimation.check import check_rig
from handeye_ros.estimation.rig.graph import LinkModel
from handeye_ros.estimation.rig.links import Network
from handeye_ros.estimation.rig.result import MAX_SENSORS
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.covariance import worst_sigmas
from handeye_ros.geometry.pose import from_tangent, scaled
from handeye_ros.simulation import NOISES, Noise, simulate, simulate_rig
from handeye_ros.simulation.sensors import simulate_imu, simulate_positions

QUIET, JITTERY = Noise(pose_m=5e-4, pose_deg=0.03), Noise(pose_m=0.01, pose_deg=0.5)
SHORT = {"duration_s": 16, "eye_rate_hz": 10}


def streams(hand_noise=QUIET, eye_noises=(QUIET, QUIET), **rig):
    recordings = simulate_rig(hand_noise, eye_noises, **{**SHORT, **rig})
    return recordings[0].hand, [one.eye for one in recordings], [one.transform for one in recordings]


def half(stream, which):
    return stream[np.array_split(np.arange(len(stream)), 2)[which]]


@pytest.fixture(scope="module")
def noisy_hand():
    hand, eyes, truths = streams(JITTERY, [QUIET] * 3, eye_rate_hz=30)
    eyes[1] = replace(eyes[1], stamps=eyes[1].stamps - 0.3)
    eyes[2] = replace(eyes[2], poses=scaled(eyes[2].poses, 0.4))
    return calibrate_rig(hand, eyes, [Options(), Options(), Options(estimate_scale=True)]), truths


def test_each_sensor_gets_a_transform_a_clock_offset_and_a_scale(noisy_hand):
    rig, truths = noisy_hand
    assert rig.status == "good"
    assert [(sensor.parent, sensor.child) for sensor in rig.sensors] == [
        ("hand", f"eye{n}") for n in (1, 2, 3)
    ]
    for sensor, truth in zip(rig.sensors, truths, strict=True):
        assert_covered(sensor, truth)
    assert [sensor.time_offset_s for sensor in rig.sensors] == pytest.approx([0, 0.3, 0], abs=0.003)
    assert [sensor.eye_scale for sensor in rig.sensors] == pytest.approx([1, 1, 2.5], rel=0.01)
    assert [sensor.eye_scale_sigma is None for sensor in rig.sensors] == [True, True, False]


def test_sensors_are_known_far_better_in_each_other_than_in_a_noisy_hand(noisy_hand):
    rig, truths = noisy_hand
    result, truth = rig.between("eye1", "eye2"), truths[0].inverse() @ truths[1]
    assert_covered(result, truth)
    assert_close(result.transform, truth, 1.5, 0.04)
    assert (worst_sigmas(result.covariance) < worst_sigmas(rig.sensors[0].covariance) / 4).all()
    assert result.time_offset_s == pytest.approx(0.3, abs=3e-4)
    assert_covered(rig.between("eye2", "hand"), truths[1].inverse())


def test_the_noise_is_given_to_its_stream(noisy_hand):
    rig, _ = noisy_hand
    assert rig.noise["hand"]["rotation_deg"] > 5 * rig.noise["eye1"]["rotation_deg"]
    assert any("hand, has the noisiest" in line for line in rig.advice)
    hand, eyes, _ = streams(QUIET, [QUIET, JITTERY])
    other = calibrate_rig(hand, eyes)
    assert other.noise["eye2"]["position_m"] > 5 * other.noise["hand"]["position_m"] and not other.advice


def test_the_noise_of_the_hand_counts_once():
    hand, eyes, _ = streams(JITTERY, [QUIET] * 4, stations=25)
    joint, alone = calibrate_rig(hand, eyes).sensors[0], calibrate(hand, eyes[0])
    assert worst_sigmas(joint.covariance) == pytest.approx(worst_sigmas(alone.covariance), rel=0.3)


def test_a_broken_stream_is_named_and_moves_no_other():
    hand, eyes, _ = streams()
    unrelated, empty = replace(simulate(seed=5, **SHORT).eye, child="lost"), eyes[0][:0]
    sound, rig = calibrate_rig(hand, eyes), calibrate_rig(hand, [eyes[0], unrelated, eyes[1], empty])
    assert [sensor.status for sensor in rig.sensors] == ["good", "poor", "good", "failed"]
    assert rig.status == "failed" and "lost is left out" in rig.message
    for alone, beside in zip(sound.sensors, rig.sensors[::2], strict=True):
        assert_close(beside.transform, alone.transform, 1e-6, 1e-6)
    with pytest.raises(HandEyeError, match="lost has no place"):
        rig.between("eye2", "lost")


def test_a_bad_hand_is_named():
    rig = calibrate_rig(simulate(seed=5, **SHORT).hand, streams()[1])
    assert rig.status == "poor" and "the hand is the bad stream" in rig.message


def test_a_sensor_that_never_meets_the_hand_is_placed_through_another():
    hand, (bridge, late), truths = streams(duration_s=30)
    bridge = replace(bridge, stamps=bridge.stamps - 0.2, poses=scaled(bridge.poses, 2))
    rig = calibrate_rig(
        half(hand, 0), [bridge, half(late, 1)[10:]], [Options(estimate_scale=True), Options()]
    )
    placed = rig.sensors[1]
    assert placed.status == "good" and "placed through eye1" in placed.advice[-1]
    assert (placed.parent, placed.eye_scale) == ("hand", 1.0)
    assert placed.time_offset_s == pytest.approx(0, abs=0.002)
    assert_covered(placed, truths[1])


def test_kinds_mix():
    mounts = [from_tangent(np.array([0.1 * n, 0.2, -0.1, 0.3, n, 0])) for n in (1, 2, 3)]
    hand = simulate(noise=(QUIET, QUIET), hand_T_mounted=mounts[0], duration_s=20)
    imu = simulate_imu(side="eye", hand_T_mounted=mounts[1], duration_s=20)
    point = simulate_positions(hand_T_mounted=mounts[2], duration_s=20)
    rig = calibrate_rig(hand.hand, [hand.eye, imu.eye, point.eye])
    assert rig.status == "good"
    for sensor, one in zip(rig.sensors, (hand, imu, point), strict=True):
        assert_close(sensor.transform, one.transform, 10, 0.2)
    assert rig.between("imu", "antenna").point == "child"
    inertial = calibrate_rig(imu.eye, [hand.hand, point.eye])
    assert_close(
        inertial.sensors[1].transform,
        Pose((mounts[1].inverse() @ mounts[2]).translation, [0, 0, 0, 1]),
        10,
        1e-6,
    )
    with pytest.raises(HandEyeError, match="A point has no axes"):
        calibrate_rig(point.eye, [hand.hand, hand.eye])


def test_fixed_cameras_share_the_board_on_the_hand():
    arm, marker = NOISES["marker"]
    hand, eyes, truths = streams(arm, [marker] * 2, setup="eye_to_hand", stations=45)
    rows, options = np.arange(45)[:, None], Options(setup="eye_to_hand")
    eyes = [
        replace(eye, poses=Pose(np.where(seen, eye.poses.translation, np.nan), eye.poses.rotation_xyzw))
        for eye, seen in zip(eyes, (rows < 40, rows >= 40), strict=True)
    ]
    rig, alone = calibrate_rig(hand, eyes, options), calibrate(hand, eyes[1], options)
    assert "share" in rig.advice[0]
    assert_close(rig.sensors[0].counterpart, rig.sensors[1].counterpart, 1e-6, 1e-6)
    assert_covered(rig.sensors[1], truths[1])
    assert worst_sigmas(rig.sensors[1].covariance)[0] < 0.7 * worst_sigmas(alone.covariance)[0]

    other_board = replace(eyes[1], poses=eyes[1].poses @ from_tangent(np.array([0.15, 0, 0, 0, 0, 0.5])))
    apart = calibrate_rig(hand, [eyes[0], other_board], options)
    assert not apart.advice
    assert_covered(apart.sensors[1], truths[1])


def test_a_prior_holds_its_own_sensor_and_a_wrong_one_moves_no_other():
    hand, eyes, truths = streams(motion="planar")
    rig = calibrate_rig(hand, eyes, [Options(prior_z=0.7, prior_sigma_m=0), Options()])
    assert rig.sensors[0].transform.translation[2] == 0.7
    assert [sensor.weak_directions[0].from_prior for sensor in rig.sensors] == [True, False]

    hand, eyes, truths = streams(JITTERY)
    wrong = calibrate_rig(
        hand, eyes, [Options(prior_x=truths[0].translation[0] + 0.2, prior_sigma_m=0), Options()]
    )
    assert [sensor.status for sensor in wrong.sensors] == ["poor", "good"]
    assert error_mm_deg(wrong.sensors[1].transform, truths[1])[0] < 10


def test_frames_that_are_unnamed_or_alike_take_the_names():
    hand, eyes, _ = streams(stations=8, eye_noises=[QUIET] * 3)
    eyes = [Trajectory(None, eyes[0].poses), replace(eyes[1], child="hand"), eyes[2]]
    rig = calibrate_rig(hand, eyes, names=["front cam", "/lidar/odom", "third"])
    assert [sensor.child for sensor in rig.sensors] == ["front_cam", "lidar_odom", "eye3"]
    assert rig.between("front cam", "third").child == "eye3"
    with pytest.raises(HandEyeError, match="It has hand, front_cam, lidar_odom, eye3"):
        rig.between("hand", "rear")


def test_the_document_holds_everything(noisy_hand):
    rig, _ = noisy_hand
    document = json.loads(json.dumps(rig.as_dict(), allow_nan=False))
    again = RigResult.from_dict(document)
    assert again.as_dict() == document
    assert again.between("eye1", "eye3").covariance == pytest.approx(rig.between("eye1", "eye3").covariance)
    for damage in ({"sensors": []}, {"names": ["one"]}, {"covariance": [[1]]}, {"format_version": 2}):
        with pytest.raises(HandEyeError):
            RigResult.from_dict({**document, **damage})


def test_a_check_names_the_sensor_that_moved():
    hand, eyes, _ = streams()
    rig = calibrate_rig(hand, eyes)
    assert check_rig(rig, hand, eyes).verdict == "fits"
    knocked = replace(eyes[1], poses=eyes[1].poses @ from_tangent(np.array([0.03, 0, 0, 0, 0, 0])))
    found = check_rig(rig, hand, [eyes[0], knocked])
    assert [one.verdict for one in found.sensors] == ["fits", "moved"] and "eye2" in found.message


def test_wrong_arguments_are_named():
    hand, eyes, _ = streams(stations=5)
    with pytest.raises(HandEyeError, match=f"1 to {MAX_SENSORS}"):
        calibrate_rig(hand, eyes * MAX_SENSORS)
    with pytest.raises(HandEyeError, match="as many different names"):
        calibrate_rig(hand, eyes, names=["a", "a"])
    assert calibrate_rig(hand[:0], [eye[:0] for eye in eyes]).status == "failed"


def test_the_jacobians_of_a_link_are_those_of_its_residuals():
    hand, eyes, _ = streams()
    network = Network([Task(hand, eye, Options(estimate_scale=True)) for eye in eyes])
    values = {}
    for eye, mount in network.mounts.items():
        parts = {
            "hand_T_eye": mount.transform,
            "time_offset_s": np.r_[mount.offset_s],
            "log_scale": np.r_[mount.log_scale],
        }
        values |= {f"{name}/{eye}": value for name, value in parts.items()}
    assert network.links[-1].parent
    assert_jacobians(LinkModel(network.links[-1]), values)


def test_a_flag_that_is_advised_for_one_sensor_comes_with_its_number():
    hand, eyes, _ = streams()
    rig = calibrate_rig(hand, [eyes[0], replace(eyes[1], poses=scaled(eyes[1].poses, 1e3))])
    assert "--eye-length-unit mm" in " ".join(rig.sensors[1].advice)
    assert [remark for remark in rig.advice if "--sensor" in remark] == [
        "Flags that are for eye2 alone go after --sensor 2."
    ]
