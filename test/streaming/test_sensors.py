"""IMU readings, positions and views of a board, live."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_close

from benchmarks.replay import KINDS, MOUNT, SCENE, messages, send, simulate_views, ticks, unhurried
from handeye_ros.errors import InputError
from handeye_ros.formats.saved.session import load_session, save_session
from handeye_ros.geometry import Pose
from handeye_ros.geometry.pose import displace
from handeye_ros.simulation.sensors import simulate_imu

KNOCK = np.array([0.04, 0.04, 0, np.radians(3), 0, 0])


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_calibrated_saved_and_resumed(kind, tmp_path):
    rig, calibrator, resumed = KINDS[kind](duration_s=20), unhurried(), unhurried()
    sent = messages(rig.hand, rig.eye)
    send(calibrator, [message for message in sent if message[0] < 15])
    assert calibrator.update() is calibrator.accepted
    assert_close(calibrator.accepted.transform, rig.transform, 15, 0.3)
    assert max(calibrator.status().coverage_deg) > 5

    save_session(tmp_path / "s", calibrator.snapshot())
    session = load_session(tmp_path / "s")
    assert list(map(type, session.trajectories())) == [type(rig.hand), type(rig.eye)]
    for read, held in zip(session.held.rows, calibrator.snapshot().held.rows, strict=True):
        assert np.array_equal(read, held)
    resumed.restore(session)
    send(resumed, [message for message in sent if message[0] >= 15])
    assert resumed.solve().kept > 1.2 * calibrator.result.kept
    assert_close(resumed.result.transform, rig.transform, 15, 0.3)


@pytest.mark.parametrize("kind", ["IMU as eye", "point as hand", "views"])
def test_a_knock_raises_an_alert_and_nothing_else_does(kind):
    before, after = (
        KINDS[kind](duration_s=50, hand_T_mounted=mount) for mount in (MOUNT, displace(MOUNT, KNOCK))
    )
    sent = [message for message in messages(before.hand, before.eye) if message[0] < 20]
    sent += [message for message in messages(after.hand, after.eye) if message[0] >= 20]
    calibrator = unhurried(solve_period_s=15)
    alarm_s = next(now_s for now_s in ticks(calibrator, sent) if calibrator.status().mount.state == "moved")
    assert 20 < alarm_s < 50
    assert_close(calibrator.accepted.transform, before.transform, 15, 0.3)


def test_a_fast_imu_takes_bounded_room_and_still_calibrates_after_eviction():
    calibrator = unhurried(solve_period_s=0, buffer_s=80)
    rig = simulate_imu(rate_hz=1000, duration_s=90)
    send(calibrator, messages(rig.hand, rig.eye))
    assert_close(calibrator.solve().transform, rig.transform, 10, 0.2)
    assert calibrator.snapshot().held.hand.nbytes <= 80 * 32_000


def test_readings_that_share_a_stamp_are_kept_until_the_clock_stands_still():
    calibrator = unhurried()
    for index in range(40):
        calibrator.add_imu("hand", 1 + index // 4 / 50, [index, 0, 0, 0, 0, 9.8])
    calibrator.update()
    assert calibrator.status().buffered["hand"] == 40
    for _ in range(200):
        calibrator.add_imu("hand", 1.2, [0, 0, 0, 0, 0, 9.8])
    assert "Every hand IMU reading has the same stamp" in calibrator.status().problem


def test_reported_covariances_reach_the_estimator():
    calibrator = unhurried()
    calibrator.add_pose("hand", 1.0, Pose.identity())
    for stamp, covariance in enumerate([np.eye(3), None, 3 * np.eye(3), np.full(9, np.nan)], 1):
        calibrator.add_position("eye", stamp, [stamp, 0, 0], covariance=covariance)
    assert calibrator.snapshot().trajectories()[1].covariances[:, 0, 0].tolist() == [1, 2, 3]
    assert calibrator.status().dropped == {"eye.not_finite": 1}


@pytest.mark.parametrize("late_s", [0.0, 1.3])
def test_each_standstill_gives_one_view_however_late_the_board_is_found(late_s):
    rig, calibrator = simulate_views("stops", 40), unhurried(sampling="standstill", solve_period_s=0)
    send(calibrator, messages(rig.hand, rig.eye, late_s))
    assert calibrator.solve().kept == calibrator.status().samples == 10
    assert_close(calibrator.result.transform, rig.transform, 5, 0.3)


def test_manual_samples_of_views_are_saved_with_the_camera_that_came_late(tmp_path):
    rig, calibrator = simulate_views("stops", 32), unhurried(sampling="manual")
    sent = (
        messages(rig.hand, replace(rig.eye, camera=None), 0.75)[:100]
        + messages(rig.hand, rig.eye, 0.75)[100:]
    )
    for stop in range(8):
        send(calibrator, [message for message in sent if 0 <= message[0] - 4 * stop < 4])
        assert calibrator.take_sample() == stop + 1
    save_session(tmp_path / "s", calibrator.snapshot())
    views = load_session(tmp_path / "s").trajectories()[1]
    assert (len(views), views.stamps, views.child, str(views.board)) == (8, None, "camera", str(SCENE.board))
    assert views.camera.as_dict() == SCENE.camera.as_dict()
    assert_close(calibrator.solve().transform, rig.transform, 5, 0.3)


def test_views_without_a_board_or_of_another_size_are_dropped_with_the_cause():
    views, calibrator = simulate_views(duration_s=7).eye, unhurried()
    calibrator.add_views("eye", views[0])
    calibrator.add_views("eye", replace(views, corners=np.full_like(views.corners, np.nan)))
    assert "lacks the board" in calibrator.status().problem
    calibrator.add_views("eye", replace(views, image_size=(640, 480)))
    assert "changed from 1280x960 images" in calibrator.status().problem
    assert calibrator.status().dropped == {"eye.no_board": 28, "eye.kind_changed": 28}


def test_streams_that_cannot_be_calibrated_say_why():
    rig, calibrator = simulate_imu(duration_s=3), unhurried()
    send(calibrator, messages(rig.hand, rig.hand))
    assert calibrator.solve().status == "failed" and "IMU" in calibrator.status().message
    calibrator = unhurried(sampling="manual")
    send(calibrator, messages(rig.hand, rig.eye))
    with pytest.raises(InputError, match="IMU readings are calibrated in motion"):
        calibrator.take_sample()


def test_samples_of_the_wrong_shape_are_refused():
    with pytest.raises(InputError, match="six numbers"):
        unhurried().add_imu("hand", 1.0, [0, 0, 9.8])
    with pytest.raises(InputError, match="nine numbers"):
        unhurried().add_position("eye", 1.0, [0, 0, 0], covariance=[1, 1, 1])
    with pytest.raises(InputError, match="hand or eye; got 'lidar'"):
        unhurried().add_pose("lidar", 1.0, Pose.identity())
