"""A session that the node saved works wherever a recording or a result does."""

from dataclasses import replace
from pathlib import Path

import pytest
from support import assert_close

from handeye_ros import Options
from handeye_ros.formats.saved.session import save_session
from handeye_ros.simulation import simulate
from handeye_ros.streaming import Calibrator, Mount

RIG = simulate(duration_s=15, setup="eye_in_hand")


@pytest.fixture(scope="module")
def session():
    calibrator = Calibrator(Options(setup="eye_in_hand", eye_frame="optical"))
    streams = (calibrator.add_hand, RIG.hand), (calibrator.add_eye, RIG.eye)
    messages = [(t, add, stream.poses[i]) for add, stream in streams for i, t in enumerate(stream.stamps)]
    for stamp, add, pose in sorted(messages, key=lambda message: message[0]):
        add(stamp, pose)
    calibrator.solve()
    return calibrator.snapshot()


def test_calibrate_takes_the_saved_options_and_flags_override_them(handeye, session):
    save_session("saved", session)
    outcome = handeye("calibrate", "saved", "--json", "--hand-frame", "tool0")
    assert_close(outcome.transform, RIG.transform, 10, 0.5)
    assert [outcome.document["transform"][name] for name in ("parent", "child")] == ["tool0", "optical"]
    assert "do not apply" in handeye("calibrate", "saved", "--hand", "/a", "--eye", "/b").err


def test_inspect_export_and_check(handeye, save, session):
    save_session("saved", session)
    assert handeye("inspect", "saved").out.count(" Hz; no gaps") == 2
    assert '<child link="optical"/>' in handeye("export", "saved").out
    assert handeye("check", "saved", *save(RIG)).code == 0
    assert handeye("check", "saved", "saved").code == 0


def test_a_mount_that_has_moved_is_mentioned(handeye, session):
    save_session("saved", replace(session, mount=Mount("moved", "By 3 cm.", 0.03, 0)))
    assert "after the mount had moved. By 3 cm." in handeye("export", "saved").err


def test_an_empty_and_a_damaged_session(handeye):
    save_session("saved", Calibrator().snapshot())
    assert handeye("inspect", "saved").out.count("no poses") == 2
    assert handeye("calibrate", "saved", "--json").document["status"] == "failed"
    assert handeye("export", "saved").code == 1
    Path("saved").write_bytes(Path("saved").read_bytes()[:200])
    for command in ("inspect", "calibrate", "export"):
        code, _, err = handeye(command, "saved")
        assert code == 2 and "saved is damaged" in err
