import io
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from handeye_ros import Pose
from handeye_ros.cli.export import BY_SUFFIX
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.formats.saved.results import save_result
from handeye_ros.vision.camera import Camera

POSE = Pose([0.1, 0.2, 0.3], [0.5, 0.5, -0.5, 0.5])
GOOD = Result(status="good", message="Why.", parent="tool0", child="camera", transform=POSE)


@pytest.fixture
def export(handeye):
    def run(*words, result=GOOD):
        save_result("saved.json", result)
        return handeye("export", "saved.json", *words)

    return run


def test_inverse_swaps_the_renamed_frames_and_inverts(export):
    code, out, err = export("--format", "matrix", "--inverse", "--child", "optical")
    assert (code, err) == (0, "") and "the pose of tool0 in optical" in out
    np.testing.assert_allclose(np.loadtxt(io.StringIO(out)), np.linalg.inv(POSE.as_matrix()), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("mount.urdf", '<child link="camera"/>'),
        ("mount.sh", "--frame-id tool0 --child-frame-id camera"),
        ("mount.launch.py", "def generate_launch_description"),
        ("mount.TXT", "# tool0_T_camera"),
        ("mount.calib", "name: mount"),
    ],
)
def test_the_suffix_picks_the_format(export, name, part):
    assert export("-o", name)[:2] == (0, "")
    assert part in Path(name).read_text()


@pytest.mark.parametrize(
    ("changes", "words", "code"),
    [
        ({"status": "partial"}, [], 0),
        ({"status": "poor"}, [], 1),
        ({"status": "poor"}, ["--force"], 0),
        ({"status": "failed", "transform": None}, ["--force"], 1),
    ],
)
def test_a_doubtful_result_is_named_or_held_back(export, changes, words, code):
    outcome = export(*words, result=replace(GOOD, **changes))
    assert outcome.code == code and bool(outcome.out) == (code == 0)
    assert f"is {changes['status']}: Why." in outcome.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-o saved.json --format urdf", "is an input"),
        ("-o mount.yaml", "Give --format"),
        ("-o mount.doc", "is none of"),
        ("--joint mount", "give --urdf"),
        ("--child tool0", "both 'tool0'"),
        ("--format easy_handeye2 --inverse", "--inverse does not apply"),
    ],
)
def test_bad_usage(export, words, cause):
    code, out, err = export(*words.split())
    assert (code, out) == (2, "") and cause in err


def test_the_intrinsics_become_a_camera_file(export):
    camera = Camera("plumb_bob", (640, 480), [500, 510, 320, 240, 0.1, -0.2, 0, 0, 0.05])
    assert export("-o", "wrist.yaml", result=replace(GOOD, camera=camera.as_dict())).code == 0
    document = yaml.safe_load(Path("wrist.yaml").read_text())
    assert (document["camera_name"], document["image_width"]) == ("wrist", 640)
    assert document["camera_matrix"]["data"] == [500, 0, 320, 0, 510, 240, 0, 0, 1]


def test_renaming_an_optical_frame_is_said_not_to_turn_it(export):
    outcome = export("--child", "camera_link", result=replace(GOOD, child="camera_optical_frame"))
    assert 'link="camera_link"' in outcome.out and "does not turn it. --urdf" in outcome.err


LIDAR = replace(GOOD, child="lidar", transform=POSE.inverse())
RIG = RigResult(sensors=(GOOD, LIDAR), names=("/front/odom", "/lidar/odom"))
IN_TOOL = {"tool0": np.eye(4), "camera": POSE.as_matrix(), "lidar": POSE.inverse().as_matrix()}


@pytest.mark.parametrize(
    ("words", "links"),
    [
        ("", "tool0_T_camera tool0_T_lidar"),
        ("--parent tool0", "tool0_T_camera tool0_T_lidar"),
        ("--parent lidar", "lidar_T_tool0 lidar_T_camera"),
        ("--child /lidar/odom", "tool0_T_lidar"),
        ("--child lidar --inverse", "lidar_T_tool0"),
        ("--parent camera --child lidar", "camera_T_lidar"),
    ],
)
def test_parent_and_child_choose_among_the_frames_of_a_rig(export, words, links):
    code, out, _ = export("--format", "matrix", *words.split(), result=RIG)
    assert code == 0 and re.findall(r"# (\w+):", out) == links.split()
    for link, matrix in zip(links.split(), np.loadtxt(io.StringIO(out)).reshape(-1, 4, 4), strict=True):
        parent, child = link.split("_T_")
        np.testing.assert_allclose(IN_TOOL[parent] @ matrix, IN_TOOL[child], atol=1e-11)


def test_a_rig_says_what_there_is_to_choose(export):
    for words in ("--parent base_link", "--inverse", "-o mount.calib"):
        code, out, err = export(*words.split(), result=RIG)
        assert (code, out) == (2, "") and "camera, lidar" in err


def test_a_result_from_before_a_knock_says_so(export):
    knocked = replace(LIDAR, mount_moved="It moved by 30 mm.")
    assert "mount had moved. It moved by 30 mm." in export(result=knocked).err
    assert "mount of lidar had moved" in export(result=replace(RIG, sensors=(GOOD, knocked))).err


def test_the_manual_lists_the_formats_by_suffix():
    page = (Path(__file__).parents[2] / "docs/urdf.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)` \| (`\..*?) \|", page, flags=re.MULTILINE)
    assert {suffix: kind for kind, cell in rows for suffix in re.findall("`(.*?)`", cell)} == BY_SUFFIX


def test_a_damaged_result_is_exported_whole_or_refused(handeye):
    document, refused = GOOD.as_dict(), 0
    for entry in (document, document["transform"]):
        for key, whole in list(entry.items()):
            for entry[key] in (None, "x", [1], {"a": 1}, float("inf"), whole):
                Path("saved.json").write_text(json.dumps(document))
                code, out, err = handeye("export", "saved.json")
                assert 'xyz="0.1 0.2 0.3"' in out if code == 0 else "saved.json" in err
                refused += code == 2
    assert refused > 40
