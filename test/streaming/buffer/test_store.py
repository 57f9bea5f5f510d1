import numpy as np
import pytest
from support import assert_close

from benchmarks.replay import messages, send, unhurried
from handeye_ros.simulation import simulate

RATES = {"hand_rate_hz": 20, "eye_rate_hz": 10}
MOUNT = simulate(duration_s=1).transform


def drive(calibrator, motion, start_s, duration_s, streams=("hand", "eye"), offset_s=0.0, **settings):
    rig = simulate(
        motion=motion, start_s=start_s, duration_s=duration_s, hand_T_mounted=MOUNT, time_offset_s=offset_s,
        seed=int(start_s), **{**RATES, **settings},
    )  # fmt: skip
    send(calibrator, [message for message in messages(rig.hand, rig.eye, offset_s) if message[1] in streams])


def seconds_held(calibrator, start_s, end_s):
    stamps = calibrator.snapshot().trajectories()[0].stamps
    return ((stamps >= start_s) & (stamps < end_s)).sum() / RATES["hand_rate_hz"]


@pytest.mark.parametrize(
    ("motion", "settings"),
    [
        ("still", {"outlier_fraction": 0.05}),
        ("straight", {}),
        ("planar", {}),
        ("free", {"streams": ("hand",)}),
        ("still", {"offset_s": -7200.0}),
    ],
    ids=["parked", "straight", "planar", "eye lost", "clocks apart"],
)
def test_an_hour_of_idle_motion_does_not_flush_the_turns(motion, settings):
    calibrator = unhurried(buffer_s=100)
    drive(calibrator, "free", 1000, 20, offset_s=settings.get("offset_s", 0.0))
    drive(calibrator, motion, 1020, 3600, **settings)
    assert seconds_held(calibrator, 1000, 1020) >= 19
    assert calibrator.status().buffered["hand"] <= 100 * RATES["hand_rate_hz"]
    result = calibrator.solve()
    assert result.status == "good"
    assert_close(result.transform, MOUNT, 3, 0.1)


def test_better_motion_displaces_worse():
    calibrator = unhurried(buffer_s=100)
    drive(calibrator, "gentle", 1000, 200)
    drive(calibrator, "free", 1200, 200)
    assert seconds_held(calibrator, 1000, 1200) <= 10


def test_clocks_that_keep_resetting_cannot_grow_the_buffer():
    calibrator = unhurried(buffer_s=60)
    for turn in range(40):
        drive(calibrator, "free", 1000 - 10 * turn, 5)
    assert calibrator.solve().status == "good"
    assert calibrator.status().buffered["hand"] <= 60 * RATES["hand_rate_hz"]


def test_fast_streams_are_thinned():
    calibrator = unhurried()
    drive(calibrator, "free", 1000, 5, hand_rate_hz=1000, eye_rate_hz=120)
    hand, eye = calibrator.snapshot().trajectories()
    assert np.diff(hand.stamps).mean() == pytest.approx(0.008) and len(eye) == 600


def test_sparse_poses_take_up_little_room():
    calibrator = unhurried(buffer_s=60)
    drive(calibrator, "planar", 1000, 250, hand_rate_hz=1, eye_rate_hz=1)
    assert len(calibrator.snapshot().trajectories()[0]) == 250
