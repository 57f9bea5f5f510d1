import numpy as np
import pytest
from support import assert_close, error_mm_deg

from benchmarks.replay import messages, play, send, ticks, unhurried
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.geometry.pose import displace
from handeye_ros.simulation import simulate

ARM = {"motion": "stops", "noise": "marker", "setup": "eye_in_hand"}


def arm(sampling, **stream_options):
    return unhurried(Options(setup="eye_in_hand"), sampling=sampling, **stream_options)


@pytest.mark.parametrize(
    ("settings", "lag_s"),
    [
        ({}, 0.0),
        ({"outlier_fraction": 0.1, "time_offset_s": -0.15}, 0.0),
        ({"time_offset_s": 7200.0}, 7200.1),
        ({"noise": "exact"}, 0.0),
        ({"noise": "mocap", "eye_rate_hz": 4}, 0.0),
    ],
)
def test_each_standstill_gives_one_sample(settings, lag_s):
    rig, calibrator = simulate(**{**ARM, **settings}, duration_s=48), arm("standstill", solve_period_s=0)
    play(calibrator, rig, lag_s)
    assert_close(calibrator.solve().transform, rig.transform, 4, 0.3)
    assert calibrator.status().samples == 12


def test_a_sample_is_an_average():
    rig = simulate(motion="still", noise="marker", setup="eye_in_hand", duration_s=60, eye_rate_hz=100)
    calibrator, truth = arm("standstill"), simulate(motion="still", noise="exact", setup="eye_in_hand").eye
    send(calibrator, messages(rig.hand, rig.eye))
    eye = calibrator.snapshot().trajectories()[1]
    assert len(eye) == 1 and eye.stamps is None
    assert error_mm_deg(eye.poses[0], truth.poses[0])[1] < 0.2  # single poses are 0.5 degrees off


def test_a_looping_bag_adds_no_samples():
    rig, calibrator = simulate(**ARM, duration_s=24), arm("standstill", solve_period_s=0)
    for _ in range(3):
        play(calibrator, rig)
    assert len(calibrator.snapshot().samples) == 6


def test_a_removed_sample_stays_away_while_the_hand_rests():
    rig, calibrator = simulate(motion="still", setup="eye_in_hand", duration_s=6), arm("standstill")
    for now_s in ticks(calibrator, messages(rig.hand, rig.eye)):
        if 3 <= now_s < 4:
            assert calibrator.remove_sample() == 0
    assert calibrator.status().samples == 0


def test_manual_samples():
    rig, calibrator = simulate(**ARM, duration_s=32), arm("manual")
    sent = messages(rig.hand, rig.eye)
    for stop in range(8):
        send(calibrator, [message for message in sent if 0 <= message[0] - 4 * stop < 1.5])
        with pytest.raises(InputError, match="the hand moved"):
            calibrator.take_sample()
        send(calibrator, [message for message in sent if 1.5 <= message[0] - 4 * stop < 4])
        assert calibrator.take_sample() == stop + 1
    with pytest.raises(InputError, match="sample 8 has this pose"):
        calibrator.take_sample()
    assert calibrator.remove_sample() == 7
    assert calibrator.update().kept == 7
    assert_close(calibrator.accepted.transform, rig.transform, 5, 0.4)


@pytest.mark.parametrize(("lost", "cause"), [("eye", "no eye pose"), ("hand", "too few hand poses")])
def test_a_stale_stream_gives_no_sample(lost, cause):
    rig, calibrator = simulate(motion="still", duration_s=6), unhurried(sampling="manual")
    send(calibrator, [m for m in messages(rig.hand, rig.eye) if m[1] != lost or m[0] < 3])
    with pytest.raises(InputError, match=cause):
        calibrator.take_sample()


def test_requests_that_cannot_be_met_say_why():
    with pytest.raises(InputError, match="no hand pose"):
        arm("manual").take_sample()
    with pytest.raises(InputError, match="no sample to remove"):
        arm("manual").remove_sample()
    with pytest.raises(InputError, match=r"sampling\.mode"):
        arm("continuous").take_sample()


def test_it_says_why_there_is_no_sample_yet():
    assert "take_sample" in arm("manual").status().message
    calibrator = arm("standstill")
    assert "waiting for the hand to rest" in calibrator.status().message
    play(calibrator, simulate(setup="eye_in_hand", duration_s=4))
    assert "No sample yet: the hand moved" in calibrator.status().message


def test_the_number_of_samples_is_bounded():
    rig, calibrator = simulate(stations=330), unhurried()
    for index in range(330):
        calibrator.add_pair(rig.hand.poses[index], rig.eye.poses[index])
    assert calibrator.status().samples == 300


def test_a_knock_shows_in_the_samples():
    before, calibrator = simulate(stations=30), unhurried(on_move="recalibrate")
    after = simulate(stations=30, hand_T_mounted=displace(before.transform, np.array([0, 0, 0, 0, 0.06, 0])))
    states = []
    for index in range(30):
        calibrator.add_pair(before.hand.poses[index], (before if index < 16 else after).eye.poses[index])
        if index >= 13:
            calibrator.update()
        states.append(calibrator.status().mount.shift_deg > 0)
    assert 16 < states.index(True) <= 22
    assert_close(calibrator.accepted.transform, after.transform, 8, 0.3)
