import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import assert_close

from benchmarks.bag_writer import BagWriter
from handeye_ros import Pose
from handeye_ros.cli import console
from handeye_ros.formats.sources import TF_TYPE
from handeye_ros.geometry.pose import scaled
from handeye_ros.simulation import simulate

RIG = simulate(duration_s=15, hand_rate_hz=20, eye_rate_hz=10, time_offset_s=0.3)
STATIONS = simulate(stations=12, setup="eye_in_hand", noise="exact")


def assert_calibrated(outcome, truth=RIG.transform):
    assert outcome.code == 0, outcome
    assert_close(outcome.transform, truth, 10, 0.5)


def bag(**topics):
    writer = BagWriter()
    return writer.write(Path("bag"), *(writer.poses(f"/{name}", poses) for name, poses in topics.items()))


def test_json_is_alone_on_standard_output_beside_notes_and_files(handeye, save):
    hand, eye = save(RIG)
    hand.write_text(hand.read_text()[:-40])
    outcome = handeye("calibrate", hand, "--json", eye, "--output", "result.json", "--report", "page.html")
    assert_calibrated(outcome)
    assert outcome.document["time_offset_s"] == pytest.approx(0.3, abs=0.01)
    assert outcome.document == json.loads(Path("result.json").read_text())
    assert "</html>" in Path("page.html").read_text()
    assert "run_hand.txt:300" in outcome.err


def test_one_stream_given_twice_is_pointed_out(handeye, save):
    hand, eye = save(STATIONS)
    assert "given twice?" in handeye("calibrate", hand, hand).err
    assert "given twice?" not in handeye("calibrate", hand, eye).err


def test_the_summary_names_the_frames_given(handeye, save):
    code, out, _ = handeye("calibrate", *save(RIG), "--hand-frame", "tool0", "--eye-frame", "camera")
    assert code == 0 and "ose of camera in tool0" in out


@pytest.mark.parametrize(
    ("rig", "code", "statuses"),
    [
        (simulate(duration_s=20, motion="planar"), 0, ["partial"]),
        (replace(RIG, eye=simulate(duration_s=15, seed=5).eye), 1, ["poor", "failed"]),
        (replace(RIG, eye=RIG.eye[:1]), 1, ["failed"]),
    ],
)
def test_the_exit_code_follows_the_status(handeye, save, rig, code, statuses):
    outcome = handeye("calibrate", *save(rig), "--json", "--report", "page.html")
    assert outcome.code == code and outcome.document["status"] in statuses
    assert handeye("calibrate", *save(rig)).code == code


def test_each_stream_has_its_own_reading_flags(handeye, save):
    w_first = Pose(RIG.eye.poses.translation / 2, np.roll(RIG.eye.poses.rotation_xyzw, 1, axis=1))
    hand, eye = replace(RIG.hand, poses=scaled(RIG.hand.poses, 1000)), replace(RIG.eye, poses=w_first)
    words = [*save(replace(RIG, hand=hand, eye=eye)), "--hand-length-unit", "mm", "--eye-quaternion", "wxyz"]
    assert_calibrated(handeye("calibrate", *words, "--json", "--eye-scale", "2"))
    estimated = handeye("calibrate", *words, "--json", "--estimate-scale")
    assert estimated.document["eye_scale"] == pytest.approx(2, rel=0.02)


def test_a_prior_with_a_negative_exponent_and_three_sigmas(handeye, save):
    files = save(simulate(duration_s=20, motion="planar"))
    outcome = handeye("calibrate", *files, "--json", "--prior-z", "-2e-1", "--prior-sigma-m", "1,1,0")
    assert outcome.transform.translation[2] == pytest.approx(-0.2, abs=1e-4)


def test_a_lost_stationary_pose_does_not_shift_the_pairing(handeye, save):
    hand, eye = save(STATIONS)
    eye.write_text("nan " * 7 + "\n" + eye.read_text().split("\n", 1)[1])
    assert_calibrated(handeye("calibrate", hand, eye, "--setup", "eye_in_hand", "--json"), STATIONS.transform)


def test_a_samples_file(handeye):
    rows = (stream.poses.as_matrix().reshape(-1, 16).tolist() for stream in (STATIONS.hand, STATIONS.eye))
    pairs = zip(*rows, strict=True)
    Path("s.yaml").write_text(
        "".join(f"- effector_wrt_world: {a}\n  object_wrt_sensor: {b}\n" for a, b in pairs)
    )
    assert_calibrated(handeye("calibrate", "s.yaml", "--setup", "eye_in_hand", "--json"), STATIONS.transform)
    assert "--setup eye_in_hand" in handeye("calibrate", "s.yaml").err
    assert handeye("inspect", "s.yaml").out.count("12 stationary poses") == 2


def test_a_bag_with_a_topic_and_tf_shows_progress(handeye, monkeypatch):
    monkeypatch.setattr(console, "_QUIET_S", 0)
    writer = BagWriter("sqlite3")
    writer.write(Path("bag"), writer.poses("/tf", RIG.hand, TF_TYPE), writer.poses("/slam", RIG.eye))
    outcome = handeye("calibrate", "bag", "--hand", "tf:base:hand", "--eye", "/slam", "--json")
    assert_calibrated(outcome)
    assert "Reading bag: 50%" in outcome.err


@pytest.mark.parametrize(
    ("topics", "words", "choice"),
    [
        ({"b": RIG.hand, "a": RIG.eye}, [], "--hand /b --eye /a"),
        ({"b": RIG.hand, "a": RIG.eye}, ["--eye", "b"], "--hand /a --eye b"),
        ({"left_camera": RIG.hand, "pose": RIG.eye}, [], "--hand /pose --eye /left_camera"),
        ({"a": RIG.hand, "tool0": RIG.eye}, [], "--hand /tool0 --eye /a"),
    ],
)
def test_the_only_two_streams_are_used_and_named(handeye, topics, words, choice):
    outcome = handeye("calibrate", bag(**topics), *words, "--json")
    assert f"using {choice}\n" in outcome.err
    assert_calibrated(outcome, RIG.transform if "/b" in choice else RIG.transform.inverse())


@pytest.mark.parametrize(
    ("names", "words", "cause"),
    [
        ("abc", [], "\n  /a  (5 poses)\n  /b  (5 poses)\n  /c  (5 poses)"),
        ("a", [], "needs two pose streams, but has /a."),
        ("ab", ["--hand", "/a", "--eye", "a"], "are both /a"),
        ("ab", ["--hand", "/a", "--eye", "/c"], "no topic /c. Topics with a stream: /a, /b."),
    ],
)
def test_an_open_choice_lists_the_streams(handeye, names, words, cause):
    code, out, err = handeye("calibrate", bag(**dict.fromkeys(names, RIG.eye[:5])), *words, "--json")
    assert (code, out) == (2, "") and cause in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run_hand.txt absent.txt", "Cannot read absent.txt"),
        ("run_hand.txt", "For pose files, give two"),
        ("run*.txt still_eye.txt", "several poses: 'run eye', 'run hand'"),
        ("run_hand.txt still_eye.txt", "--eye-times FILE"),
        ("still_hand.txt few_eye.txt", "has 12 and few_eye.txt has 5"),
        ("run_hand.txt run_eye.txt --eye-columns x,y,z", "--eye-columns t,x,y,z,roll"),
        ("run_hand.txt run_eye.txt --setup arm", "--setup: must be one of rig, eye_in_hand, eye_to_hand"),
        ("run_hand.txt run_eye.txt --eye-scale nan", "--eye-scale: must be a number from"),
        ("run_hand.txt run_eye.txt --estimate", "unrecognized arguments: --estimate"),
        ("run_hand.txt run_eye.txt -o ./run_eye.txt", "is an input, and is never overwritten"),
        ("run_hand.txt run_eye.txt -o a --report a", "Two outputs"),
        ("run_hand.txt run_eye.txt -o absent/a.json", "its folder does not exist"),
    ],
)
def test_bad_usage_exits_2_with_the_cause_and_prints_no_result(handeye, save, words, cause):
    save(RIG)
    save(STATIONS, "still")
    save(replace(STATIONS, eye=STATIONS.eye[:5]), "few")
    code, out, err = handeye("calibrate", *words.split(), "--json")
    assert (code, out) == (2, "") and cause in err


def test_a_part_of_a_bag_is_not_overwritten(handeye):
    assert "is an input" in handeye("calibrate", bag(a=RIG.eye[:5]), "-o", "bag/metadata.yaml").err


def test_a_planar_bag_written_by_others(handeye, recordings):
    path = recordings / "bags/nav2_turtlebot.mcap"
    outcome = handeye("calibrate", path, "--hand", "/odom", "--eye", "/amcl_pose", "--json")
    assert outcome.document["status"] == "partial"
    assert_close(outcome.transform, Pose.identity(), 60, 0.5)
