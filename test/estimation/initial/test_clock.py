import pytest
from support import assert_close

from handeye_ros import Options, calibrate
from handeye_ros.simulation import simulate


@pytest.mark.parametrize("offset_s", [0.003, -0.2, 11.0, -5 * 3600.0, 1.7e9])
@pytest.mark.parametrize("rates", [(50, 20), (10, 100)])
def test_the_offset_is_found_to_a_small_part_of_a_period(offset_s, rates):
    recording = simulate(time_offset_s=offset_s, duration_s=15, hand_rate_hz=rates[0], eye_rate_hz=rates[1])
    result = calibrate(recording.hand, recording.eye)
    assert result.status == "good"
    assert abs(result.time_offset_s - offset_s) < 4 * result.time_offset_sigma_s < 0.002


def test_streams_that_overlap_only_in_part_are_lined_up():
    recording = simulate(time_offset_s=500, duration_s=60)
    result = calibrate(recording.hand[:2000], recording.eye[500:])
    assert result.time_offset_s == pytest.approx(500, abs=0.001)


def test_motion_without_turns_still_gives_the_offset():
    recording = simulate(motion="translation", time_offset_s=-0.4)
    assert calibrate(recording.hand, recording.eye).time_offset_s == pytest.approx(-0.4, abs=0.002)


@pytest.mark.parametrize("seed", range(3))
def test_periodic_motion_keeps_the_offset_nearest_zero_and_says_so(seed):
    recording = simulate(motion="periodic", time_offset_s=0.08, seed=seed)
    result = calibrate(recording.hand, recording.eye)
    assert result.time_offset_s == pytest.approx(0.08, abs=0.001)
    assert "The motion repeats" in result.advice[0]
    assert_close(result.transform, recording.transform, 2, 0.1)


@pytest.mark.parametrize("seed", range(3))
def test_a_rig_at_rest_gets_no_offset(seed):
    recording = simulate(motion="still", noise="mocap", seed=seed)
    result = calibrate(recording.hand, recording.eye)
    assert (result.status, result.time_offset_s) == ("failed", 0.0)


def test_a_fixed_offset_is_kept_and_a_wrong_one_is_named():
    recording = simulate(time_offset_s=2.0, duration_s=15)
    result = calibrate(recording.hand, recording.eye, Options(time_offset_s=2.0))
    assert (result.status, result.time_offset_s, result.time_offset_sigma_s) == ("good", 2.0, None)
    result = calibrate(recording.hand, recording.eye, Options(time_offset_s=0.0))
    assert result.status == "poor"
    assert "fixed at 0 s" in " ".join(result.advice)


def test_the_motion_overrules_a_wrong_hint():
    recording = simulate(time_offset_s=2.0, duration_s=15)
    result = calibrate(recording.hand, recording.eye, offset_hint_s=-3.0)
    assert result.time_offset_s == pytest.approx(2.0, abs=0.001)
