import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from node.harness import calibrator_with, pose_of, records, until
from support import assert_close

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import Result
from handeye_ros.formats.saved.results import save_result
from handeye_ros.formats.saved.session import load_session
from handeye_ros.node.outputs.health import ERROR, WARN
from handeye_ros.node.outputs.storage import Storage, load_publishable
from handeye_ros.simulation import simulate
from handeye_ros.streaming import Calibrator

RIG = simulate(duration_s=15)
KILLED_WHILE_SAVING = """
import os, sys
from handeye_ros.formats.saved.session import load_session, save_session

os.fsync = lambda file: os._exit(1)
save_session(sys.argv[1], load_session(sys.argv[1]))
"""


@pytest.fixture
def calibrator():
    return calibrator_with(RIG)


def test_autosave_waits_for_its_period_and_for_a_change(calibrator, tmp_path):
    path = tmp_path / "session"
    storage = Storage(calibrator, str(path), "/handeye")
    calibrator.solve()
    storage.autosave(3600)
    assert not path.exists()
    storage.autosave(0)
    written = path.stat().st_ino
    storage.autosave(0)
    assert path.stat().st_ino == written
    path.unlink()
    storage.autosave(0)
    assert path.exists()


def test_without_a_path_each_save_is_a_new_file(calibrator, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    storage = Storage(calibrator, "", "/left/handeye")
    messages = [storage.save(), storage.save()]
    files = sorted(tmp_path.glob("handeye/left_handeye_*.handeye"))
    assert all(str(file) in message for file, message in zip(files, messages, strict=True))
    assert not storage.resume()


def test_an_empty_session_is_saved_on_exit_and_is_nothing_to_resume(tmp_path):
    Storage(Calibrator(), str(tmp_path / "session"), "").autosave(0)
    assert (tmp_path / "session").exists()
    assert not Storage(Calibrator(), str(tmp_path / "session"), "").resume()


def test_a_damaged_session_is_reported_and_kept(calibrator, tmp_path):
    path = tmp_path / "session"
    Storage(calibrator, str(path), "").save()
    path.write_bytes(damaged := path.read_bytes()[:500])
    storage = Storage(calibrator, str(path), "")
    assert not storage.resume() and str(path) in storage.problem
    storage.save()
    assert not storage.problem and Path(f"{path}.unreadable").read_bytes() == damaged


def test_a_path_that_holds_something_else_is_refused(calibrator, tmp_path):
    path = tmp_path / "session"
    Storage(calibrator, str(path), "").save()
    with pytest.raises(InputError, match="Cannot resume"):
        Storage(Calibrator(Options(setup="eye_in_hand")), str(path), "").resume()
    with pytest.raises(InputError, match="folder"):
        Storage(calibrator, str(tmp_path), "").resume()
    path.write_text("robot: notes\n")
    with pytest.raises(InputError, match="is not a session"):
        Storage(calibrator, str(path), "").resume()


@pytest.mark.parametrize("role", ["hand", "eye"])
def test_a_session_is_not_resumed_under_the_name_of_another_frame(calibrator, tmp_path, role):
    path = str(tmp_path / "session")
    Storage(calibrator, path, "").save()
    assert Storage(Calibrator(Options(**{f"{role}_frame": role})), path, "").resume()
    with pytest.raises(InputError, match=f"for the {role} frame {role}, not other"):
        Storage(Calibrator(Options(**{f"{role}_frame": "other"})), path, "").resume()


def test_only_a_result_fit_for_tf_is_served(tmp_path):
    planar = simulate(motion="planar")
    path = tmp_path / "result.json"
    save_result(path, calibrate(planar.hand, planar.eye, Options(prior_z=0.3)))
    (result,) = load_publishable(str(path))
    assert result.transform.translation[2] == pytest.approx(0.3, abs=0.02)
    for result in (calibrate(planar.hand, planar.eye), Result(status="failed", message="No motion.")):
        save_result(path, result)
        with pytest.raises(InputError, match=f"is {result.status}"):
            load_publishable(str(path))
    with pytest.raises(InputError, match="file:=PATH"):
        load_publishable("")


@pytest.mark.ros
def test_a_killed_node_resumes_from_its_autosave(robot, tmp_path):
    path = tmp_path / "new folder" / "rig.handeye"
    node = robot.start({"save.path": path, "save.period_s": 0.1})
    robot.advertise()
    robot.play(records(RIG))
    before = robot.calibrate()
    until(lambda: path.exists() and load_session(path).calibration.status == "good", "the autosave")
    assert robot.call("save").success
    node.stop(signal.SIGKILL)
    subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, path])
    assert len(drafts := [file for file in path.parent.iterdir() if file.name.startswith(".")]) >= 1

    command = [sys.executable, "-m", "handeye_ros", "calibrate", path, "--json"]
    offline = Result.from_dict(json.loads(subprocess.run(command, capture_output=True, check=True).stdout))
    assert_close(offline.transform, before.transform, mm=0.2, deg=0.01)

    robot.start({"save.path": path}, "-r", "__node:=again").says("Resumed from")
    assert not any(draft.exists() for draft in drafts)
    assert robot.status("mount", "not been checked", "again").level == bytes([WARN])
    transforms = robot.latched("geometry_msgs/msg/TransformStamped", "/again/transform")
    assert_close(pose_of(until(lambda: transforms)[-1]), RIG.transform, mm=4, deg=0.15)
    assert robot.calibrate("/again").kept == before.kept


@pytest.mark.ros
def test_ctrl_c_saves_and_the_publisher_serves_the_file(robot, tmp_path):
    path = tmp_path / "rig.handeye"
    node = robot.start({"save.path": path})
    robot.advertise()
    robot.play(records(RIG))
    robot.calibrate()
    assert not path.exists()
    node.popen.send_signal(signal.SIGINT)
    assert node.stop() == 0  # a second Ctrl-C does no harm

    publisher = robot.start({"file": path}, entry="publisher_main")
    transforms = robot.transforms()
    assert_close(pose_of(until(lambda: transforms)[-1]), RIG.transform, mm=4, deg=0.15)
    assert publisher.stop() == 0


@pytest.mark.ros
def test_a_failed_save_is_an_error_and_the_node_goes_on(robot, tmp_path):
    (tmp_path / "file").touch()
    robot.start({"save.path": tmp_path / "file" / "session"})
    answer = robot.call("save")
    assert not answer.success and "Cannot write" in answer.message
    assert robot.status("output", "Cannot write").level == bytes([ERROR])
    (tmp_path / "file").unlink()
    assert robot.call("save").success
    robot.status("output", "Nothing is published")
