import errno
import io
import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import assert_close

from benchmarks.replay import messages, send, simulate_views
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.formats.saved.session import is_session, load_session, save_session
from handeye_ros.simulation import simulate
from handeye_ros.simulation.sensors import simulate_imu
from handeye_ros.streaming import Calibrator, RigCalibrator

# Saved by the first release from simulate(duration_s=6, hand_rate_hz=20, eye_rate_hz=10, time_offset_s=0.05).
VERSION_1 = Path(__file__).parent / "session_v1.handeye"
RIG = simulate(duration_s=6, hand_rate_hz=20, eye_rate_hz=10, time_offset_s=0.05)


@pytest.fixture(scope="module")
def session():
    calibrator = Calibrator(Options(eye_frame='a "b": ü', prior_sigma_m=(1, 2, 3)))
    send(calibrator, messages(RIG.hand, RIG.eye))
    calibrator.solve()
    return calibrator.snapshot()


@pytest.fixture
def path(tmp_path, session):
    save_session(tmp_path / "rig.handeye", session)
    return tmp_path / "rig.handeye"


def rewrite(path, change):
    """Edit the parsed members of a saved session, keeping the archive whole."""
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["handeye_session.json"])
    change(document, members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in {**members, "handeye_session.json": json.dumps(document)}.items():
            archive.writestr(name, data)


def test_a_session_comes_back_as_it_was(path, session):
    loaded = load_session(path)
    assert is_session(path) and not loaded.warning
    assert (loaded.options, loaded.mount) == (session.options, session.mount)
    assert loaded.calibration.as_dict() == session.accepted.as_dict()
    for read, saved in zip(loaded.trajectories(), session.trajectories(), strict=True):
        assert np.array_equal(read.stamps, saved.stamps) and (read.parent, read.child) == (
            saved.parent,
            saved.child,
        )
        assert np.array_equal(read.poses.as_matrix(), saved.poses.as_matrix())


def test_version_1_can_still_be_solved_and_resumed():
    saved, calibrator = load_session(VERSION_1), Calibrator()
    assert_close(
        calibrate(*saved.trajectories(), saved.options).transform, saved.calibration.transform, 3, 0.1
    )
    calibrator.restore(saved)
    assert calibrator.accepted is saved.accepted
    assert calibrator.solve().time_offset_s == pytest.approx(0.05, abs=0.003)


def test_a_saved_bag_is_recognised_when_it_plays_again(path):
    calibrator = Calibrator()
    calibrator.restore(load_session(path))
    send(calibrator, messages(RIG.hand, RIG.eye))
    assert len(calibrator.snapshot().trajectories()[1]) == len(RIG.eye)


def test_stationary_samples_are_saved(tmp_path):
    rig, calibrator = simulate(stations=5), Calibrator()
    for index in range(5):
        calibrator.add_pair(rig.hand.poses[index], rig.eye.poses[index], eye_frames=("map", "lidar"))
    save_session(tmp_path / "s", calibrator.snapshot())
    loaded = load_session(tmp_path / "s")
    eye = loaded.trajectories()[1]
    assert (len(eye), eye.stamps, eye.child, loaded.calibration.status) == (5, None, "lidar", "failed")


def test_another_setup_cannot_resume_it(path):
    with pytest.raises(InputError, match="for the setup rig, not eye_in_hand"):
        Calibrator(Options(setup="eye_in_hand")).restore(load_session(path))


def test_damage_anywhere_gives_an_error_or_the_same_data(path, session):
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    spots = [*range(0, 60, 3), *range(len(whole) - 260, len(whole)), *rng.integers(len(whole), size=40)]
    for spot in spots:
        for data in (whole[:spot], whole[:spot] + bytes([whole[spot] ^ 0xFF]) + whole[spot + 1 :]):
            path.write_bytes(data)
            try:
                loaded = load_session(path)
            except InputError as error:
                assert str(path) in str(error)
            else:
                assert np.array_equal(loaded.segments[0].eye, session.segments[0].eye)


@pytest.mark.parametrize(
    "change",
    [
        lambda document, _: document.pop("frames"),
        lambda document, _: document["options"].update(setup="sideways"),
        lambda document, _: document["accepted"].update(transform=None),
        lambda document, _: document["segments"][0].update(offset_s=float("nan")),
        lambda _, members: members.update({"eye_0.f64": members["eye_0.f64"][:-8]}),
        lambda _, members: members.update({"eye_0.f64": members["eye_0.f64"] * 2}),
        lambda _, members: members.update({"eye_0.f64": bytes(64)}),
    ],
)
def test_wrong_content_is_refused(path, change):
    rewrite(path, change)
    with pytest.raises(InputError, match="damaged"):
        load_session(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda document, _: document["names"].pop(),
        lambda document, _: document.update(eyes=[], names=[]),
        lambda document, _: document.update(eyes=[1, 2]),
        lambda document, _: document["eyes"][0]["sensors"]["eye"].update(kind="radar"),
        lambda document, _: document["eyes"][0]["sensors"]["eye"].update(board="chessboard:9x9:1mm"),
        lambda document, _: document["eyes"][0]["sensors"]["eye"].update(board=7),
        lambda document, _: document["eyes"][0]["sensors"]["eye"].update(camera={"model": 1}),
        lambda document, _: document["eyes"][1]["sensors"]["eye"].update(sensor_T_frame=[1, 2]),
        lambda _, members: members.pop("1/eye_0.f64"),
    ],
)
def test_wrong_content_of_version_2_is_refused(tmp_path, change):
    rig, camera = RigCalibrator(["camera", "imu"]), simulate_views(duration_s=1)
    send(rig, messages(camera.hand, {"camera": camera.eye, "imu": simulate_imu(duration_s=1).hand}))
    save_session(path := tmp_path / "rig", rig.snapshot())
    assert load_session(path).names == ("camera", "imu")
    rewrite(path, change)
    with pytest.raises(InputError, match="damaged"):
        load_session(path)


def test_a_newer_version_is_refused_and_never_overwritten(path, session):
    save_session(path, session)
    rewrite(path, lambda document, _: document.update(format_version=3))
    newer = path.read_bytes()
    with pytest.raises(InputError, match="format_version 3; this release reads up to version 2"):
        load_session(path)
    save_session(path, session)
    assert Path(f"{path}.unreadable").read_bytes() == newer


@pytest.mark.parametrize("damaged", [b"", b"PK rubbish"])
def test_a_damaged_file_falls_back_to_its_backup_and_never_replaces_it(path, session, damaged, caplog):
    save_session(path, session)
    path.write_bytes(damaged)
    assert is_session(path)
    assert load_session(path).calibration.status == "good" and "Using its backup" in caplog.text
    save_session(path, Calibrator().snapshot())
    assert load_session(f"{path}.bak").calibration.status == "good"


def test_saves_without_an_accepted_result_keep_the_last_one_as_backup(path, session):
    for later in (Calibrator().snapshot(), replace(session, accepted=None)) * 2:
        save_session(path, later)
    assert load_session(f"{path}.bak").accepted is not None


def test_a_full_disk_leaves_the_file(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save_session(path, Calibrator().snapshot())
    assert path.read_bytes() == before and os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("syncs", [1, 3])
def test_a_kill_during_a_save_leaves_the_calibration(path, syncs):
    script = f"""
import itertools, os, sys
from handeye_ros.formats.saved.session import save_session
from handeye_ros.streaming import Calibrator
count = itertools.count(1)
os.fsync = lambda _: next(count) == {syncs} and os.kill(os.getpid(), 9)
save_session(sys.argv[1], Calibrator().snapshot())
"""
    killed = subprocess.run([sys.executable, "-c", script, path], cwd=Path(__file__).parents[3], check=False)
    assert killed.returncode == -9
    loaded = load_session(path)
    assert loaded.calibration.status == "good" and not loaded.warning
    assert list(path.parent.glob(".*.tmp"))
    save_session(path, loaded)
    assert not list(path.parent.glob(".*.tmp"))


def test_other_files_are_not_sessions(tmp_path):
    (tmp_path / "poses.txt").write_text("1 0 0 0 0 0 0 1\n")
    assert not any(is_session(tmp_path / name) for name in ("poses.txt", "missing", "."))
    with pytest.raises(InputError, match="Cannot read"):
        load_session(tmp_path / "missing")
