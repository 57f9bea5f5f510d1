import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import assert_close

from benchmarks.replay import knocked, long_run, messages, play, send, ticks, unhurried
from handeye_ros import read_trajectory
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.formats.saved.results import load_result, save_result
from handeye_ros.formats.saved.session import save_session
from handeye_ros.geometry import Pose
from handeye_ros.geometry.pose import difference, from_tangent
from handeye_ros.simulation import simulate
from handeye_ros.streaming import Calibrator, Mount

SHIFT, TURN = [0, 0.02, 0, 0, 0, 0], [0, 0, 0, np.radians(1), 0, 0]


def alarms(calibrator, sent):
    """Return the times at which the mount is said to have moved."""
    return [now_s for now_s in ticks(calibrator, sent) if calibrator.status().mount.state == "moved"]


@pytest.mark.parametrize(
    ("step", "setup"), [(SHIFT, "rig"), (TURN, "eye_in_hand"), ([0.1, 0, 0, 0, 0.8, 0], "rig")]
)
def test_a_knock_raises_an_alert_with_its_size_and_leaves_the_transform(step, setup):
    rig = knocked(15, step, duration_s=42, outlier_fraction=0.05, setup=setup)
    calibrator = unhurried(Options(setup=setup), solve_period_s=10)
    times = alarms(calibrator, messages(rig.hand, rig.eye))
    assert 15 < times[0] <= 35 and times[-1] > 40
    assert_close(calibrator.solve().transform, rig.transform, 2, 0.1)
    assert_close(calibrator.accepted.transform, simulate(duration_s=1).transform, 2, 0.1)
    mount = calibrator.status().mount
    assert mount.shift_m == pytest.approx(np.linalg.norm(step[:3]), abs=0.002)
    assert mount.shift_deg == pytest.approx(np.degrees(np.linalg.norm(step[3:])), abs=0.1)

    resumed = unhurried(Options(setup=setup))
    resumed.restore(calibrator.snapshot())
    resumed.solve()
    assert resumed.accepted is calibrator.accepted and resumed.status().mount.state == "moved"


def test_a_knock_can_start_a_recalibration():
    rig, calibrator = knocked(15, SHIFT, duration_s=40), unhurried(on_move="recalibrate", solve_period_s=10)
    assert len(alarms(calibrator, messages(rig.hand, rig.eye))) >= 3
    assert_close(calibrator.accepted.transform, rig.transform, 2, 0.1)
    assert "recalibrated" in calibrator.status().mount.message


@pytest.fixture(scope="module")
def saved():
    calibrator = unhurried()
    rig = simulate(duration_s=20)
    send(calibrator, messages(rig.hand, rig.eye))
    calibrator.solve()
    return calibrator.snapshot()


def states(calibrator, rig):
    """Return the state of the mount after each second."""
    return [calibrator.status().mount.state for _ in ticks(calibrator, messages(rig.hand, rig.eye))]


@pytest.mark.parametrize("start_s", [1.7e9 + 21, 1.8e9, 100.0])
def test_a_knock_while_switched_off_is_caught_however_long_the_first_solve_takes(saved, start_s, monkeypatch):
    calibrator = Calibrator()
    clock = SimpleNamespace(monotonic=lambda: 0.0, thread_time=lambda: 5.0 * calibrator.status().solves)
    monkeypatch.setattr("handeye_ros.streaming.schedule.time", clock)
    calibrator.restore(saved)
    seen = states(calibrator, knocked(0, SHIFT, duration_s=17, start_s=start_s, eye_rate_hz=25))
    assert calibrator.status().solves == 1 and calibrator.accepted is saved.accepted
    assert (seen[0], seen[-1]) == ("unchecked", "moved") and "fits" not in seen


def test_a_resumed_mount_is_unchecked_until_fresh_motion_confirms_it(saved):
    calibrator, mount = unhurried(solve_period_s=0), simulate(duration_s=1).transform
    calibrator.restore(saved)
    parked = simulate(motion="still", duration_s=20, start_s=1.8e9, hand_T_mounted=mount)
    assert set(states(calibrator, parked)) == {"unchecked"}
    seen = states(calibrator, simulate(duration_s=22, start_s=1.8e9 + 20, hand_T_mounted=mount, seed=1))
    assert 12 <= seen.index("fits") <= 20


def test_a_result_from_a_session_saved_after_a_knock_says_so(saved, tmp_path):
    assert saved.calibration.mount_moved is None
    save_session(tmp_path / "session", replace(saved, mount=Mount("moved", "eye has moved by 2 cm.")))
    save_result(tmp_path / "result.json", load_result(tmp_path / "session"))
    result = load_result(tmp_path / "result.json")
    assert result.mount_moved == "eye has moved by 2 cm." and result.mount_moved in result.advice[0]


def test_a_sensor_that_comes_loose_is_a_problem_until_it_fits_again():
    rig, loose = simulate(duration_s=50), simulate(duration_s=50, seed=3)
    sent = [m for m in messages(rig.hand, rig.eye) if not 10 < m[0] < 32]
    sent += [m for m in messages(rig.hand, loose.eye) if 10 < m[0] < 32]
    calibrator = unhurried(solve_period_s=8)
    problems = [calibrator.status().problem for _ in ticks(calibrator, sorted(sent, key=lambda m: m[0]))]
    assert "does not fit the accepted transform" in problems[30] and not problems[-1]
    assert_close(calibrator.accepted.transform, rig.transform, 2, 0.1)


def test_the_watch_can_be_turned_off():
    rig, calibrator = knocked(12, SHIFT, duration_s=35), unhurried(on_move="off", solve_period_s=10)
    play(calibrator, rig)
    assert calibrator.status().mount.state == "unwatched"
    assert calibrator.status().buffered["eye"] > 650


@pytest.mark.parametrize("noise", ["white", "odometry", "ins"])
def test_no_false_alarm_through_outliers_standstills_jumps_and_drift(noise):
    calibrator = unhurried(solve_period_s=20, buffer_s=60)
    for sent in long_run(("free", "still", "planar", "stops"), 120, 30, noise=noise, outlier_fraction=0.05):
        assert not alarms(calibrator, sent)
    assert calibrator.status().mount.state == "fits"


def test_euroc_replayed_agrees_with_the_whole_recording_and_the_reference(recordings):
    hand, eye = (read_trajectory(recordings / "euroc" / f"v203_{name}.txt") for name in ("vicon", "orbslam"))
    reference = json.loads((recordings / "cases.json").read_text())[0]["reference"]
    calibrator = unhurried(solve_period_s=20, buffer_s=80)
    assert not alarms(calibrator, messages(hand, eye))
    result, whole = calibrator.solve(), calibrate(hand, eye)
    assert calibrator.status().buffered["eye"] < len(eye)
    assert_close(result.transform, Pose(reference[:3], reference[3:]), 10, 0.6)
    apart = difference(result.transform, whole.transform)
    assert apart @ np.linalg.solve(result.covariance, apart) < 12.6  # the 95% region


def test_a_car_raises_no_alarm_until_its_lidar_is_turned(recordings):
    calibrator = unhurried(Options(prior_z=1.4), solve_period_s=15)
    for run in (4, 6, 7):
        hand, eye = (
            read_trajectory(recordings / "car" / f"run{run}_{name}.txt") for name in ("ins", "lidar")
        )
        if run == 7:
            eye = replace(eye, poses=eye.poses @ from_tangent(np.array([0, 0, 0, np.radians(3), 0, 0])))
        assert bool(alarms(calibrator, messages(hand, eye))) == (run == 7)
