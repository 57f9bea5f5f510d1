"""What was written against commit 3079885, or saved by it, keeps working. Its files lie beside this one."""

import json
import zipfile

import numpy as np
import pytest
from promises import interface
from promises.interface import FOLDER, released
from support import assert_close

import handeye_ros
from handeye_ros import Calibrator, Result
from handeye_ros.cli.main import main
from handeye_ros.formats.saved.results import load_result
from handeye_ros.formats.saved.session import load_session
from handeye_ros.simulation import simulate

ROOT = FOLDER.parents[1]
SESSIONS = ["streams.handeye", "stations.handeye"]


def assert_holds(new, old):
    """A document may gain fields, but keeps the value of each that it had."""
    if isinstance(old, dict):
        for name, value in old.items():
            assert_holds(new[name], value)
    else:
        assert json.loads(json.dumps(new)) == old


def test_a_result_document_opens_whole():
    document = json.loads((FOLDER / "result.json").read_text())
    assert document["weak_directions"] and document["covariance"]
    assert_holds(Result.from_dict(document).as_dict(), document)
    assert_holds(load_result(FOLDER / "result.json").as_dict(), document)


@pytest.mark.parametrize("name", SESSIONS)
def test_a_session_opens_whole(name):
    session = load_session(FOLDER / name)
    with zipfile.ZipFile(FOLDER / name) as archive:
        document = json.loads(archive.read("handeye_session.json"))
        numbers = {name: np.frombuffer(archive.read(name), "<f8") for name in archive.namelist()[1:]}
    opened = {
        "options": vars(session.options),
        "result": session.result.as_dict(),
        "accepted": session.accepted.as_dict(),
        "mount": vars(session.mount),
        "frames": dict(zip(("hand", "eye"), session.frames, strict=True)),
        "stationary": session.stationary,
    }
    assert_holds(opened, {name: document[name] for name in opened})
    arrays = {"samples.f64": session.samples}
    for index, (segment, entry) in enumerate(zip(session.segments, document["segments"], strict=True)):
        assert_holds(vars(segment), entry)
        arrays |= {f"hand_{index}.f64": segment.hand, f"eye_{index}.f64": segment.eye}
    np.testing.assert_equal({name: array.ravel() for name, array in arrays.items()}, numbers)


@pytest.mark.parametrize("name", SESSIONS)
def test_a_session_resumes_to_the_same_answer(name):
    session, calibrator = load_session(FOLDER / name), Calibrator()
    calibrator.options = session.options
    calibrator.restore(session)
    result = calibrator.solve()
    assert (result.status, result.parent, result.child) == (
        "good",
        session.result.parent,
        session.result.child,
    )
    assert_close(result.transform, session.accepted.transform, mm=5, deg=0.2)


@pytest.mark.parametrize("name", ["result.json", *SESSIONS])
def test_the_command_exports_them(name, capsys):
    assert main(["export", str(FOLDER / name)]) == 0 and "<origin xyz=" in capsys.readouterr().out


def positional(words):
    return words[: words.index("*")] if "*" in words else words


@pytest.mark.parametrize(("path", "old"), released("names").items(), ids=list(released("names")))
def test_a_name_takes_the_arguments_that_it_took(path, old):
    if ".node." in path:
        pytest.importorskip("rclpy")
    found = interface.resolve(path)
    if old is not None:
        new = interface.signature(found)
        assert positional(new)[: len(positional(old))] == positional(old)
        assert set(old) - {"*"} <= set(new)
        assert not [word for word in new if word not in old and "=" not in word and word[0] != "*"]


def test_what_they_return_keeps_its_attributes():
    calibrator, result, recording = Calibrator(), load_result(FOLDER / "result.json"), simulate(duration_s=1)
    objects = {
        "Calibrator.status": calibrator.status(),
        "Calibrator.status.mount": calibrator.status().mount,
        "Calibrator.snapshot": load_session(FOLDER / "streams.handeye"),
        "Result": result,
        "Result.weak_directions": result.weak_directions[0],
        "solve_ax_xb": handeye_ros.solve_ax_xb(recording.hand.poses, recording.hand.poses),
        "simulate": recording,
        "Options": calibrator.options,
        "StreamOptions": calibrator.stream_options,
        "Pose": recording.transform,
        "Trajectory": recording.hand,
    }
    assert type(objects["Calibrator.snapshot"]) is type(calibrator.snapshot())
    for owner, names in released("attributes").items():
        assert [name for name in names if not hasattr(objects[owner], name)] == [], owner


def test_options_keep_their_choices():
    for owner, fields in released("choices").items():
        for name, choices in fields.items():
            for choice in choices:
                assert getattr(getattr(handeye_ros, owner)(**{name: choice}), name) == choice


def test_every_flag_is_still_there():
    now = interface.flags()
    for command, flags in released("flags").items():
        for flag, (count, *choices) in flags.items():
            new_count, *new_choices = now[command][flag]
            assert new_count == count and set(choices) <= set(new_choices), f"{command} {flag}"


def test_the_programs_and_parameter_files_are_still_installed():
    setup = (ROOT / "setup.py").read_text()
    assert [name for name in released("scripts") if f'"{name} = ' not in setup] == []
    assert [name for name in released("files") if not (ROOT / name).is_file()] == []


@pytest.mark.full_ros
@pytest.mark.parametrize(("name", "old"), released("launch").items(), ids=list(released("launch")))
def test_a_launch_file_takes_the_arguments_that_it_took(name, old):
    pytest.importorskip("launch_ros", reason="launch_ros comes only with a full ROS 2")
    new = interface.launch_arguments(ROOT / "launch" / name)
    assert {name: new[name] for name in old} == old
    assert None not in [default for name, default in new.items() if name not in old]
