from dataclasses import replace

import numpy as np
import pytest
from support import assert_close

from benchmarks.replay import messages, send, ticks
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.rig.calibration import calibrate_rig
from handeye_ros.formats.saved.session import load_session, save_session
from handeye_ros.geometry.pose import from_tangent
from handeye_ros.simulation import simulate
from handeye_ros.simulation.sensors import simulate_imu
from handeye_ros.streaming import Calibrator, RigCalibrator, StreamOptions

MOUNTS = {
    "front": from_tangent(np.array([0.3, 0, 0.1, 0.2, -0.4, 0.1])),
    "rear": from_tangent(np.array([-0.2, 0.1, 0, 0, 0.3, 2.5])),
}
KNOCK = from_tangent(np.array([0.03, 0, 0, 0, 0, np.radians(2)]))


def streams(mounts=MOUNTS, **settings):
    """Return the hand and the eyes by name. Their rates differ, so their noise does."""
    recordings = [
        simulate(hand_T_mounted=mount, eye_rate_hz=10 + index, **settings)
        for index, mount in enumerate(mounts.values())
    ]
    eyes = {name: replace(own.eye, child=name) for name, own in zip(mounts, recordings, strict=True)}
    return recordings[0].hand, eyes


def rig_of(names=MOUNTS, options=None, **stream_options):
    return RigCalibrator(list(names), options, StreamOptions(cpu_share=1, **stream_options))


def assert_placed(results, mm=4, deg=0.15):
    for name, mount in MOUNTS.items():
        assert_close(results[name].transform, mount, mm, deg)


def test_it_gives_the_joint_answer_of_the_whole_recording_whatever_the_kinds():
    hand, eyes = streams(duration_s=15)
    eyes["imu"] = simulate_imu(side="eye", duration_s=15).eye
    rig, whole = rig_of(eyes), calibrate_rig(hand, list(eyes.values()))
    send(rig, messages(hand, eyes))
    result = rig.update()
    assert result is rig.solve() and list(rig.accepted.values()) == list(result.sensors)
    for live, offline in zip(result.sensors, whole.sensors, strict=True):
        assert_close(live.transform, offline.transform, 0.01, 0.001)
    assert (result.names, rig.mount.state) == (("front", "rear", "imu"), "fits")
    assert rig.status()["imu"].received == {"hand": len(hand), "eye": len(eyes["imu"])}


def test_a_silent_or_broken_eye_does_not_hold_up_the_others():
    hand, eyes = streams(duration_s=10)
    rig = rig_of(["silent", "front", "broken", "rear"])
    assert rig.update() is None and rig.solve().status == "failed"
    send(rig, messages(hand, {**eyes, "broken": simulate(duration_s=10, seed=4).eye}))
    assert [sensor.status for sensor in rig.update().sensors] == ["failed", "good", "poor", "good"]
    assert_placed(rig.accepted)


@pytest.mark.parametrize(
    ("moved", "named", "spared"),
    [
        ({**MOUNTS, "rear": KNOCK @ MOUNTS["rear"]}, "rear has moved", "front"),
        ({name: KNOCK @ mount for name, mount in MOUNTS.items()}, "hand itself", "?"),
        ({"front": KNOCK @ MOUNTS["front"], "rear": KNOCK.inverse() @ MOUNTS["rear"]}, "front has", "itself"),
    ],
    ids=["one eye", "the hand", "both eyes apart"],
)
def test_it_says_which_mount_moved(moved, named, spared, tmp_path):
    sent = [message for message in messages(*streams(duration_s=42)) if message[0] < 15]
    sent += [message for message in messages(*streams(moved, duration_s=42)) if message[0] >= 15]
    rig = rig_of(solve_period_s=10)
    assert 15 < min(now_s for now_s in ticks(rig, sent) if rig.mount.state == "moved") < 35
    rig.solve()
    assert named in rig.mount.message and spared not in rig.mount.message
    assert_placed(rig.accepted)
    save_session(tmp_path / "s", rig.snapshot())
    front, rear = load_session(tmp_path / "s").calibration.sensors
    assert rear.mount_moved and bool(front.mount_moved) == (spared != "front")


def test_a_saved_rig_resumes_on_another_clock_even_if_an_eye_had_stopped(tmp_path):
    rig, resumed = rig_of(), rig_of()
    send(rig, [m for m in messages(*streams(duration_s=12)) if m[1] != "rear" or m[0] < 7])
    first = rig.solve()
    save_session(tmp_path / "s", rig.snapshot())
    session = load_session(tmp_path / "s")
    assert session.calibration.as_dict() == first.as_dict()
    resumed.restore(session)
    assert resumed.mount.state == "unchecked"
    send(resumed, messages(*streams(duration_s=10, start_s=500.0, seed=1)))
    assert all(
        new.kept > old.kept + 80 for new, old in zip(resumed.solve().sensors, first.sensors, strict=True)
    )
    assert_placed(resumed.results)


def test_a_session_resumes_only_the_same_rig():
    rig, single = rig_of(), Calibrator()
    hand, eyes = streams(duration_s=1)
    send(rig, messages(hand, eyes))
    send(single, messages(hand, eyes["front"]))
    with pytest.raises(InputError, match="that of a rig"):
        single.restore(rig.snapshot())
    with pytest.raises(InputError, match="for one eye, not for front, rear"):
        rig.restore(single.snapshot())
    with pytest.raises(InputError, match="for front, rear, not for rear, front"):
        rig_of(["rear", "front"]).restore(rig.snapshot())
    with pytest.raises(InputError, match="for the setup rig"):
        rig_of(options=[Options(), Options(setup="eye_in_hand")]).restore(rig.snapshot())


@pytest.mark.parametrize("sampling", ["manual", "standstill"])
def test_stationary_samples_pair_up_though_each_eye_misses_some(sampling):
    rig, unseen = rig_of(sampling=sampling), {"hand": (), "front": (0, 5), "rear": (2, 3, 9)}
    sent = messages(*streams(motion="stops", duration_s=40))
    for stop in range(10):
        send(rig, [m for m in sent if m[0] // 4 == stop and stop not in unseen[m[1]]])
        if sampling == "manual":
            rig.take_sample()
    assert len(rig.snapshot().trajectories()[0]) == 10
    assert [sensor.kept for sensor in rig.solve().sensors] == [8, 7]
    assert_placed(rig.results, 8, 0.3)
    for left in ([7, 7], [6, 6]):
        assert rig.remove_sample() == max(left)
        assert [status.samples for status in rig.status().values()] == left


def test_bad_requests_say_why():
    for names in ([], ["a", "a"], ["a", "hand"], list("abcdefghijklmnopq")):
        with pytest.raises(InputError, match="1 to 16 different names"):
            rig_of(names)
    with pytest.raises(InputError, match="2 eyes need as many options"):
        rig_of(options=[Options()])
    with pytest.raises(InputError, match="hand or one of front, rear; got 'eye'"):
        rig_of().add_position("eye", 1.0, [0, 0, 0])
    with pytest.raises(InputError, match="no hand pose"):
        rig_of(sampling="manual").take_sample()
    with pytest.raises(InputError, match="no sample to remove"):
        rig_of().remove_sample()
    rig = rig_of()
    for name in ("hand", *MOUNTS):
        rig.add_position(name, 1.0, [0, 0, 0])
    assert "A point has no axes" in rig.solve().message


def test_an_eye_that_starts_after_the_hand_stops_is_placed_through_another():
    hand, eyes = streams(duration_s=60, hand_rate_hz=20)
    spans = {"hand": (0, 20), "front": (0, 60), "rear": (25, 60)}
    rig = rig_of(solve_period_s=10)
    for _ in ticks(rig, [m for m in messages(hand, eyes) if spans[m[1]][0] <= m[0] < spans[m[1]][1]]):
        pass
    assert_placed(rig.accepted)


def test_an_eye_that_was_bolted_on_late_is_solved_jointly_from_then_on():
    hand, eyes = streams(duration_s=70, hand_rate_hz=20)
    loose = {"rear": replace(simulate(duration_s=48, eye_rate_hz=11, seed=5).eye, child="rear")}
    sent = [m for m in messages(hand, eyes) if m[1] != "rear" or m[0] >= 48]
    sent += [m for m in messages(hand, loose) if m[1] == "rear"]
    rig = rig_of()
    send(rig, sorted(sent, key=lambda message: message[0]))
    assert rig.solve().between("front", "rear").status == "good"
    assert_placed(rig.accepted)
