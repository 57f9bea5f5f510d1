"""Clocks that differ, jump, slip or loop, through the whole calibrator."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_close

from benchmarks.replay import messages, play, send, ticks, unhurried
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.simulation import simulate

MOUNT = simulate(duration_s=1).transform


def feed(calibrator, rig, lag_s=0.0):
    send(calibrator, messages(rig.hand, rig.eye, lag_s))


@pytest.mark.parametrize("offset_s", [5 * 3600.25, -1.6e9])
def test_clocks_far_apart(offset_s):
    rig, calibrator = simulate(duration_s=10, time_offset_s=offset_s), unhurried(solve_period_s=4)
    play(calibrator, rig, lag_s=offset_s + 0.2)
    assert_close(calibrator.accepted.transform, rig.transform, 3, 0.15)
    assert calibrator.accepted.time_offset_s == pytest.approx(offset_s, abs=2e-3)


@pytest.mark.parametrize("solved_between", [True, False])
@pytest.mark.parametrize(
    ("start_s", "offset_s"),
    [(5.0, 0.05), (5.0, -0.3), (1010.0, 1005.0), (1010.0, -1e9), (1e9, 1e9 - 1010), (2000.0, 0.05)],
    ids=["both reset", "new latency", "eye resets", "eye leaps", "hand leaps", "pause"],
)
def test_data_from_before_and_after_a_clock_jump_adds_up(start_s, offset_s, solved_between):
    calibrator = unhurried()
    feed(calibrator, simulate(duration_s=10, start_s=1000.0, time_offset_s=0.05))
    if solved_between:
        calibrator.solve()
    after = simulate(duration_s=10, start_s=start_s, time_offset_s=offset_s, hand_T_mounted=MOUNT, seed=1)
    feed(calibrator, after, offset_s)
    result = calibrator.solve()
    assert result.status == "good" and result.kept > 360
    assert result.time_offset_s == pytest.approx(offset_s, abs=2e-3)
    assert_close(result.transform, MOUNT, 2, 0.1)
    if solved_between:  # as a saved session is solved: without knowing the offset
        assert calibrate(*calibrator.snapshot().trajectories()).kept > 360


def test_monocular_odometry_may_restart_with_another_scale():
    calibrator = unhurried(Options(estimate_scale=True))
    feed(calibrator, simulate(duration_s=10, eye_scale=2.0))
    calibrator.solve()
    feed(calibrator, simulate(duration_s=10, eye_scale=0.5, start_s=5.0, hand_T_mounted=MOUNT, seed=1))
    result = calibrator.solve()
    assert result.eye_scale == pytest.approx(0.5, rel=0.01) and result.kept > 360
    assert_close(result.transform, MOUNT, 2, 0.1)


@pytest.mark.parametrize("restamped", [False, True])
@pytest.mark.parametrize("loss", [0.0, 0.1])
@pytest.mark.parametrize("updating", [False, True])
def test_a_looping_bag_counts_once(restamped, loss, updating):
    rig = simulate(duration_s=8, hand_rate_hz=200, eye_rate_hz=30)
    calibrator, rng, kept = unhurried(solve_period_s=0), np.random.default_rng(0), []
    for turn in range(4):
        sent = [message for message in messages(rig.hand, rig.eye) if rng.random() >= loss]
        for message in sent:
            message[2] += 8.0 * turn * restamped
        list(ticks(calibrator, sent)) if updating else send(calibrator, sent)
        if turn in (0, 3):
            kept.append(calibrator.solve().kept)
    assert kept[1] == pytest.approx(kept[0], abs=3)
    assert calibrator.status().dropped["eye.repeated"] > 2.5 * len(rig.eye) * (1 - loss)
    assert_close(calibrator.result.transform, rig.transform, 3, 0.15)


def test_a_bag_played_again_after_a_restart_counts_once():
    rig, before, after = simulate(duration_s=8), unhurried(), unhurried()
    feed(before, rig)
    first = before.solve()
    after.restore(before.snapshot())
    assert after.accepted is first
    feed(after, rig)
    assert np.allclose(after.solve().covariance, first.covariance, rtol=0.01, atol=1e-9)
    feed(after, simulate(duration_s=8, start_s=1.7e9 + 60, hand_T_mounted=MOUNT, seed=1))
    assert after.solve().kept > 1.9 * first.kept


def test_an_arm_that_repeats_its_path_exactly_is_not_a_loop():
    rig, calibrator = simulate(duration_s=8), unhurried()
    feed(calibrator, rig)
    again = simulate(duration_s=8, start_s=1.7e9 + 8, eye_rate_hz=21)
    assert (again.hand.poses.translation == rig.hand.poses.translation).all()
    feed(calibrator, again)
    assert calibrator.solve().kept > 300 and not calibrator.status().dropped


@pytest.mark.parametrize(
    "error_s",
    [lambda t: 0.4 * (t > 20), lambda t: -1.5 * (t > 20), lambda t: 5e-4 * t],
    ids=["step", "back", "drift"],
)
def test_a_slipping_clock_is_followed_without_an_alarm(error_s):
    rig, calibrator = simulate(duration_s=75), unhurried(solve_period_s=15)
    since = rig.eye.stamps - rig.eye.stamps[0]
    sent = messages(rig.hand, rig.eye)
    for message, error in zip((m for m in sent if m[1] == "eye"), error_s(since), strict=True):
        message[2] += error
    assert {calibrator.status().mount.state for _ in ticks(calibrator, sent)} == {"unwatched", "fits"}
    result = calibrator.solve()
    assert result.time_offset_s == pytest.approx(-error_s(since)[-1], abs=0.018)
    assert_close(result.transform, rig.transform, 2, 0.1)


def test_a_jump_in_another_sampling_mode_does_not_stall_the_buffer():
    calibrator = unhurried()
    for seed, (sampling, start_s) in enumerate(
        (("continuous", 1000.0), ("manual", 5.0), ("continuous", 13.0))
    ):
        calibrator.stream_options = replace(calibrator.stream_options, sampling=sampling)
        feed(calibrator, simulate(duration_s=8, start_s=start_s, hand_T_mounted=MOUNT, seed=seed))
        calibrator.snapshot()
    assert calibrator.solve().kept > 300


def test_a_fixed_offset_holds_across_a_jump():
    calibrator = unhurried(Options(time_offset_s=0.05))
    for seed, start_s in enumerate((1000.0, 5.0)):
        rig = simulate(duration_s=8, start_s=start_s, time_offset_s=0.05, hand_T_mounted=MOUNT, seed=seed)
        feed(calibrator, rig)
    result = calibrator.solve()
    assert result.time_offset_s == 0.05 and result.kept > 300
