import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from handeye_ros import Pose
from handeye_ros.estimation.result import Result
from handeye_ros.formats.saved.results import save_result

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
        ("--child tool0", "both 'tool0'"),
        ("--format easy_handeye2 --inverse", "--inverse does not apply"),
    ],
)
def test_bad_usage(export, words, cause):
    code, out, err = export(*words.split())
    assert (code, out) == (2, "") and cause in err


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
