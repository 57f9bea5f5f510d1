"""Wrong input is never called good, and its cause is named."""

import json
from dataclasses import replace

import numpy as np
import pytest
from arm_support import changed, w_first

from handeye_ros import HandEyeError, Options, Trajectory, calibrate
from handeye_ros.geometry.pose import from_tangent, scaled
from handeye_ros.simulation import simulate

RECORDING = simulate(duration_s=15)
HAND, EYE = RECORDING.hand, RECORDING.eye


def refusal(hand, eye, **options):
    result = calibrate(hand, eye, Options(**options))
    assert result.status in ("poor", "failed")
    json.dumps(result.as_dict(), allow_nan=False)
    return " ".join([result.message, *result.advice])


@pytest.mark.parametrize("stations", [None, 12])
@pytest.mark.parametrize(
    ("true", "given"),
    [
        ("eye_in_hand", "rig"),
        ("eye_in_hand", "eye_to_hand"),
        ("rig", "eye_in_hand"),
        ("eye_to_hand", "eye_in_hand"),
    ],
)
def test_the_right_setup_is_named(true, given, stations):
    recording = simulate(setup=true, stations=stations, duration_s=15)
    assert true in refusal(recording.hand, recording.eye, setup=given)


@pytest.mark.parametrize("wrong", [("hand",), ("eye",), ("hand", "eye")])
def test_w_first_quaternions_are_named(wrong):
    streams = {"hand": HAND, "eye": EYE}
    text = refusal(
        *(changed(stream, w_first) if name in wrong else stream for name, stream in streams.items())
    )
    assert tuple(name for name in streams if f"--{name}-quaternion wxyz" in text) == wrong


def test_millimetres_are_named():
    assert "--eye-length-unit mm" in refusal(HAND, changed(EYE, lambda poses: scaled(poses, 1e3)))
    assert "--hand-length-unit mm" in refusal(changed(HAND, lambda poses: scaled(poses, 1e3)), EYE)


@pytest.mark.parametrize("scale", [0.5, 1.15, 3.0])
def test_a_wrong_scale_is_named(scale):
    text = refusal(HAND, changed(EYE, lambda poses: scaled(poses, 1 / scale)))
    assert "--estimate-scale" in text
    assert float(text.split("a scale of ")[1].split(". ")[0]) == pytest.approx(scale, rel=0.02)


def test_a_slightly_wrong_marker_size_is_covered_and_mentioned():
    recording = simulate(noise="marker", setup="eye_in_hand", eye_scale=1.05, duration_s=15)
    result = calibrate(recording.hand, recording.eye, Options(setup="eye_in_hand"))
    error = np.linalg.norm(result.transform.translation - recording.transform.translation)
    assert error < 2 * np.sqrt(np.trace(result.covariance[:3, :3]))
    assert "--estimate-scale" in result.advice[0]


def test_a_frozen_stream_is_named():
    assert "The eye stream is frozen" in refusal(HAND, changed(EYE, lambda p: p[np.zeros(len(p), int)]))
    assert "The hand stream is frozen" in refusal(changed(HAND, lambda p: p[np.zeros(len(p), int)]), EYE)


@pytest.mark.parametrize("stations", [None, 6, 30])
@pytest.mark.parametrize("seed", [1, 2])
def test_unrelated_streams_are_refused(seed, stations):
    one, other = (simulate(stations=stations, duration_s=15, seed=n) for n in (0, seed))
    assert "rigidly attached" in refusal(one.hand, other.eye)


def test_clocks_that_never_overlap_are_named():
    later = simulate(duration_s=15, seed=1, start_s=1.7e9 + 600)
    assert "The clocks never overlap" in refusal(HAND, later.eye)


def test_stamps_in_different_units_are_named():
    assert "cannot both be seconds" in refusal(replace(HAND, stamps=HAND.stamps * 1e9), EYE)
    assert "cannot be seconds" in refusal(*(replace(s, stamps=s.stamps * 1e9) for s in (HAND, EYE)))


@pytest.mark.parametrize("size", [0.1, 0.3])
def test_a_swinging_mount_is_never_good(size):
    swing = size * np.outer(np.sin(1.3 * (EYE.stamps - EYE.stamps[0])), [0.3, 0, 0, 0, 1, 0])
    assert calibrate(HAND, changed(EYE, lambda poses: poses @ from_tangent(swing))).status != "good"


@pytest.mark.parametrize("count", [0, 1, 2])
def test_too_few_poses_fail_with_numbers(count):
    assert f"{count} of the eye. At least 3" in refusal(HAND, EYE[:count])


@pytest.mark.parametrize("count", [3, 4, 5, 8, 20])
@pytest.mark.parametrize("noise", ["exact", "marker", "ins"])
def test_the_first_moments_of_a_stream_are_never_wrongly_good(noise, count):
    recording = simulate(noise=noise, duration_s=2)
    result = calibrate(recording.hand, recording.eye[:count])
    json.dumps(result.as_dict(), allow_nan=False)
    error = result.status == "good" and np.linalg.norm(
        result.transform.translation - recording.transform.translation
    )
    assert error < 0.08


def test_streams_that_cannot_be_paired_raise():
    with pytest.raises(HandEyeError, match="eye poses have none"):
        calibrate(HAND, Trajectory(None, EYE.poses))
    with pytest.raises(HandEyeError, match="paired by row"):
        calibrate(Trajectory(None, HAND.poses), Trajectory(None, EYE.poses))
    with pytest.raises(HandEyeError, match="Trajectory"):
        calibrate(HAND.poses.as_matrix(), EYE)
    with pytest.raises(HandEyeError, match="must be an Options"):
        calibrate(HAND, EYE, {"setup": "rig"})


@pytest.mark.parametrize("stations", [3, 4, 6, 8])
def test_an_inverted_stream_is_never_good_however_few_the_poses(stations):
    for seed in range(6):
        recording = simulate(setup="eye_in_hand", stations=stations, seed=seed)
        assert calibrate(recording.hand, recording.eye).status != "good"


def test_three_poses_give_an_answer_that_cannot_be_vouched_for():
    recording = simulate(noise="exact", stations=3)
    result = calibrate(recording.hand, recording.eye)
    assert result.status == "partial" and "Add poses" in result.advice[-1]
    assert np.allclose(result.transform.as_matrix(), recording.transform.as_matrix())


@pytest.mark.parametrize("noise", [0.0, 1e-3])
@pytest.mark.parametrize("rows", [np.arange(15) % 3, np.arange(15) // 5])
def test_repeating_three_poses_does_not_make_them_enough(rows, noise):
    recording = simulate(noise="exact", stations=3)
    errors = from_tangent(noise * np.random.default_rng(0).normal(size=(15, 6)))
    result = calibrate(recording.hand[rows], changed(recording.eye[rows], lambda poses: poses @ errors))
    assert result.status == "partial" and "Add poses" in result.advice[-1]
    assert np.allclose(result.transform.as_matrix(), recording.transform.as_matrix(), atol=0.02)


def test_streams_without_positions_give_only_the_rotation():
    result = calibrate(*(changed(stream, lambda poses: scaled(poses, 0.0)) for stream in (HAND, EYE)))
    assert [weak.kind for weak in result.weak_directions] == ["translation"] * 3
    assert "position never changes" in result.advice[0]
