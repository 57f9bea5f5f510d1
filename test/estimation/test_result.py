import json

import pytest

from handeye_ros import HandEyeError, Options, Result, calibrate
from handeye_ros.simulation import simulate


def document(**case):
    recording = simulate(duration_s=10, **case)
    result = calibrate(recording.hand, recording.eye, Options(setup=case.get("setup", "rig")))
    return json.loads(json.dumps(result.as_dict(), allow_nan=False))


@pytest.mark.parametrize("motion", ["free", "planar", "still"])
def test_a_document_reads_back_whole(motion):
    saved = document(motion=motion)
    assert Result.from_dict(saved).as_dict() == saved


@pytest.mark.parametrize(
    ("setup", "names"),
    [
        ("rig", "hand eye base world"),
        ("eye_in_hand", "hand camera base target"),
        ("eye_to_hand", "base camera hand target"),
    ],
)
def test_frames_are_named_as_the_setup_implies(setup, names):
    saved = document(setup=setup, stations=8)
    assert [
        saved[pose][end] for pose in ("transform", "counterpart") for end in ("parent", "child")
    ] == names.split()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"format_version": 2}, "format_version 2"),
        ({"status": "fine"}, "status must be"),
        ({"setup": "foo"}, "setup must be"),
        ({"covariance": [[1.0]]}, "6 x 6"),
        ({"transform": {"translation": [0, 0, 0], "rotation_xyzw": [0, 0, 0, 2]}}, "length 2"),
        ({"transform": {"translation": [0, 0, 0]}}, "rotation_xyzw"),
    ],
)
def test_a_damaged_document_names_the_cause(damage, cause):
    with pytest.raises(HandEyeError, match=cause):
        Result.from_dict({**document(stations=8), **damage})
