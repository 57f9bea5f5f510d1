import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import assert_close

from benchmarks.replay import messages, play, send, ticks, unhurried
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.simulation import simulate
from handeye_ros.streaming import Calibrator, StreamOptions
from handeye_ros.streaming.buffer import segment


def fed(rig, options=None):
    calibrator = unhurried(options)
    send(calibrator, messages(rig.hand, rig.eye))
    return calibrator


@pytest.mark.parametrize("setup", ["rig", "eye_in_hand", "eye_to_hand"])
def test_streaming_gives_the_answer_of_the_whole_recording(setup):
    rig, options = simulate(setup=setup, duration_s=12, time_offset_s=0.07), Options(setup=setup)
    calibrator, whole = fed(rig, options), calibrate(rig.hand, rig.eye, options)
    result = calibrator.solve()
    assert_close(result.transform, whole.transform, 1e-3, 1e-4)
    assert (result.status, result.parent, result.child) == ("good", whole.parent, whole.child)
    assert calibrator.result is calibrator.accepted is result


def test_one_stream_may_come_after_the_other_as_poses():
    rig, calibrator = simulate(duration_s=12), Calibrator()
    for add, stream in ((calibrator.add_hand, rig.hand), (calibrator.add_eye, rig.eye)):
        for index, stamp in enumerate(stream.stamps):
            add(stamp, stream.poses[index])
    assert_close(calibrator.solve().transform, rig.transform, 3, 0.1)


@pytest.mark.parametrize("stamped", [True, False])
def test_ready_made_pairs(stamped):
    rig, calibrator = simulate(stations=15), unhurried()
    for index in range(15):
        calibrator.add_pair(rig.hand.poses[index], rig.eye.poses[index], 1 + 0.9 * index if stamped else None)
    assert_close(calibrator.update().transform, rig.transform, 8, 0.3)


def test_bad_messages_are_counted_and_do_no_harm():
    rig, calibrator = simulate(duration_s=12), Calibrator()
    sent = messages(rig.hand, rig.eye)
    eye = [message for message in sent if message[1] == "eye"]
    eye[20][3][0], eye[30][3][3:], eye[40][2], eye[50][2] = np.nan, [0] * 4, 0.0, eye[49][2]
    eye[60][2], eye[70][2], eye[80][5] = eye[60][2] - 100, eye[70][2] + 1e6, "other"
    eye[90][3][3:] = [2 * value for value in eye[90][3][3:]]
    send(calibrator, sent)
    assert_close(calibrator.solve().transform, rig.transform, 3, 0.1)
    reasons = "not_finite zero_quaternion zero_stamp duplicate_stamp out_of_order far_future frame_changed"
    status = calibrator.status()
    assert status.dropped == {f"eye.{reason}": 1 for reason in reasons.split()}
    assert status.repaired == {"eye.unnormalised": 1}
    assert status.buffered["eye"] == status.received["eye"] - 7


@pytest.mark.parametrize("pose", [[1, 2, 3], None, np.eye(4), "1234567x"])
def test_something_that_is_not_a_pose_is_refused(pose):
    with pytest.raises(InputError, match="seven numbers"):
        Calibrator().add_hand(1.0, pose)


def test_without_data_a_solve_fails_and_says_what_is_missing():
    calibrator = Calibrator()
    assert calibrator.update() is None
    assert calibrator.solve().status == "failed" and calibrator.result is None
    calibrator.add_hand(1.0, [0, 0, 0, 0, 0, 0, 1])
    assert "1 of the hand and 0 of the eye" in calibrator.solve().message


def test_a_failed_solve_leaves_the_last_result():
    calibrator = fed(simulate(duration_s=8))
    good = calibrator.solve()
    calibrator.options = Options(time_offset_s=500.0)
    assert calibrator.solve().status == "failed"
    assert calibrator.result is calibrator.accepted is good
    assert "never overlap" in calibrator.status().message


def test_a_prior_given_at_run_time_completes_planar_motion():
    rig = simulate(motion="planar", duration_s=25)
    calibrator = fed(rig)
    assert calibrator.update().status == "partial" and calibrator.accepted is None
    assert "no prior" in calibrator.status().withheld
    calibrator.options = replace(calibrator.options, prior_z=rig.transform.translation[2])
    calibrator.update()
    assert_close(calibrator.accepted.transform, rig.transform, 10, 0.3)


def test_another_setup_drops_the_results_and_keeps_the_poses():
    rig = simulate(setup="eye_in_hand", duration_s=8)
    calibrator = fed(rig, Options(setup="eye_in_hand"))
    assert calibrator.solve() is calibrator.accepted
    calibrator.options = Options()
    assert calibrator.solve().status == "poor" and calibrator.accepted is None
    calibrator.options = Options(setup="eye_in_hand")
    assert_close(calibrator.solve().transform, rig.transform, 3, 0.1)


def test_reset_forgets_everything_and_takes_the_same_poses_again():
    rig = simulate(duration_s=8)
    calibrator = fed(rig)
    first, revision = calibrator.solve(), calibrator.status().revision
    calibrator.reset()
    assert calibrator.result is calibrator.accepted is None
    assert calibrator.status().received == {"hand": 0, "eye": 0} and calibrator.status().revision > revision
    send(calibrator, messages(rig.hand, rig.eye))
    assert calibrator.solve().kept == first.kept


@pytest.fixture
def stalled(monkeypatch):
    """A calibrator in the middle of a solve, and a function that lets the solve end."""
    entered, release = threading.Event(), threading.Event()

    def slow(*args, **keywords):
        entered.set()
        assert release.wait(60)
        return calibrate(*args, **keywords)

    monkeypatch.setattr(segment, "calibrate", slow)
    calibrator = fed(simulate(duration_s=8))
    thread = threading.Thread(target=calibrator.solve)
    thread.start()
    assert entered.wait(60)

    def finish():
        assert thread.is_alive()
        release.set()
        thread.join()

    yield calibrator, finish
    release.set()


def test_intake_and_status_go_on_during_a_solve(stalled):
    calibrator, finish = stalled
    more = simulate(duration_s=60, start_s=1.7e9 + 8, seed=1)
    send(calibrator, messages(more.hand, more.eye))
    assert calibrator.status().received["hand"] == 3400
    finish()
    assert len(calibrator.snapshot().trajectories()[0]) == 3400


def test_a_reset_during_a_solve_discards_its_result(stalled):
    calibrator, finish = stalled
    calibrator.reset()
    finish()
    assert calibrator.result is calibrator.accepted is None


def test_concurrent_solves_share_one(stalled):
    calibrator, finish = stalled
    results = []
    threads = [threading.Thread(target=lambda: results.append(calibrator.solve())) for _ in range(4)]
    for thread in threads:
        thread.start()
    finish()
    for thread in threads:
        thread.join()
    assert results == [calibrator.result] * 4 and calibrator.status().solves == 1


def test_solves_thin_out_and_stop_while_parked():
    rig = simulate(duration_s=30)
    calibrator = unhurried()
    play(calibrator, rig)
    solves = calibrator.status().solves
    assert 4 <= solves <= 12
    play(calibrator, simulate(motion="still", duration_s=25, start_s=1.7e9 + 30))
    assert calibrator.status().solves <= solves + 1


def test_the_end_of_the_streams_brings_a_last_solve(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0.0, thread_time=lambda: 0.0)
    monkeypatch.setattr("handeye_ros.streaming.schedule.time", clock)
    rig, calibrator = simulate(duration_s=9), unhurried(solve_period_s=4)
    play(calibrator, rig)
    calibrator.update()
    clock.monotonic = lambda: 4.0
    assert calibrator.update().kept >= len(rig.eye) - 2


@pytest.mark.parametrize(("settings", "most"), [({"solve_period_s": 0}, 0), ({"cpu_share": 1e-4}, 1)])
def test_automatic_solves_obey_their_limits(settings, most, monkeypatch):
    monkeypatch.setattr("handeye_ros.streaming.schedule._BURST_S", 1e-3)
    rig, calibrator = simulate(duration_s=10), Calibrator(None, StreamOptions(**settings))
    play(calibrator, rig)
    assert calibrator.status().solves == most
    assert calibrator.solve().status == "good"


def test_a_bad_start_is_forgotten():
    rig, loose = simulate(duration_s=70), simulate(duration_s=70, seed=5)
    sent = [m for m in messages(rig.hand, loose.eye) if m[0] < 48]
    sent += [m for m in messages(rig.hand, rig.eye) if m[0] >= 48]
    calibrator = unhurried(solve_period_s=0)
    for _ in ticks(calibrator, sent):
        pass
    assert_close(calibrator.solve().transform, rig.transform, 3, 0.1)


def test_scant_motion_does_not_hide_a_wrong_setup():
    calibrator = fed(simulate(setup="eye_in_hand", duration_s=30))
    rig = simulate(setup="eye_in_hand", motion="straight", duration_s=22, start_s=1.7e9 + 30)
    send(calibrator, messages(rig.hand, rig.eye))
    calibrator.solve()
    assert calibrator.status().buffered["eye"] == 52 * 20


def test_bad_options_are_refused():
    with pytest.raises(InputError, match="must be an Options; got StreamOptions"):
        Calibrator(StreamOptions())
    with pytest.raises(InputError, match="on_move must be one of alert, recalibrate, off"):
        StreamOptions(on_move="panic")
