import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from handeye_ros.streaming.intake.gate import Gate

POSE = (1.0, 2.0, 3.0, 0.0, 0.0, 0.0, 1.0)
FRAMES = ("odom", "camera")


def run(stamps):
    """Return the gate, the stamps that passed, and for each jump whether it went forward."""
    jumps = []
    gate = Gate("eye", lambda _, step_s: jumps.append(step_s > 0))
    for stamp in stamps:
        gate.add(stamp, POSE, FRAMES, 1)
    return gate, list(gate.rows[::8]), jumps


def steady(start, count=20):
    return (start + 0.1 * np.arange(count)).tolist()


@pytest.mark.parametrize(
    ("stamp", "pose", "reason"),
    [
        (20.0, (math.nan, *POSE[1:]), "not_finite"),
        (20.0, (*POSE[:6], math.inf), "not_finite"),
        (20.0, (1e300, *POSE[1:]), "not_finite"),
        (math.nan, POSE, "not_finite"),
        (20.0, (*POSE[:6], 0.0), "zero_quaternion"),
        (0.0, POSE, "zero_stamp"),
        (steady(10)[-1], POSE, "duplicate_stamp"),
        (11.55, POSE, "out_of_order"),
        (1.0, POSE, "out_of_order"),
        (4e9, POSE, "far_future"),
        (20.0, POSE, "far_future"),
    ],
)
def test_a_bad_pose_is_dropped_and_costs_no_other(stamp, pose, reason):
    gate, _, jumps = run(steady(10))
    gate.add(stamp, pose, FRAMES, 1)
    for later in steady(12):
        gate.add(later, POSE, FRAMES, 1)
    assert gate.dropped == {reason: 1}
    assert list(gate.rows[::8]) == steady(10) + steady(12)
    assert not jumps and not gate.problem


def test_an_unnormalised_quaternion_is_repaired():
    gate = run([])[0]
    gate.add(1.0, (1, 2, 3, 0, 3, 0, 4), FRAMES, 1)
    assert list(gate.rows) == [1, 1, 2, 3, 0, 0.6, 0, 0.8]
    assert gate.repaired == {"unnormalised": 1}


@pytest.mark.parametrize(("restart", "forward"), [(1.0, False), (9000.0, True)])
def test_a_clock_that_jumps_and_goes_on_is_followed(restart, forward):
    gate, passed, jumps = run(steady(10) + steady(restart))
    assert passed == steady(10) + steady(restart)
    assert jumps == [forward] and not gate.dropped


def test_a_far_future_stamp_cannot_slip_in_after_a_pause():
    gate, passed, _ = run([*steady(10), 50.0, 50.1, 4e9, *steady(50.2)])
    assert max(passed) < 60 and gate.dropped == {"far_future": 1}


def test_a_far_future_first_stamp_does_not_block_the_stream():
    assert run([4e9, *steady(10)])[1][1:] == steady(10)


def test_a_slow_stream_passes_without_delay_once_its_rate_is_known():
    stamps = (7.0 * np.arange(1, 12)).tolist()
    assert run(stamps)[1] == stamps


@given(st.lists(st.one_of(st.floats(), st.floats(0, 12)), max_size=60))
def test_every_pose_is_accounted_for_and_stamps_rise_between_jumps(stamps):
    gate, passed, jumps = run(stamps)
    assert len(passed) + sum(gate.dropped.values()) + len(gate._held) == len(stamps)
    assert (np.diff(passed) <= 0).sum() == jumps.count(False)


def test_zero_stamps_are_named_as_the_problem():
    assert "header.stamp" in run([0.0] * 5)[0].problem


@pytest.mark.parametrize(("frames", "adopted"), [(("map", "camera"), True), (("odom", "lidar"), False)])
def test_a_new_world_frame_is_adopted_and_a_new_sensor_is_not(frames, adopted):
    gate = run(steady(10))[0]
    for stamp in steady(12, 100):
        gate.add(stamp, POSE, frames, 1)
    assert gate.frames == (frames if adopted else FRAMES)
    assert gate.dropped["frame_changed"] == (50 if adopted else 100)
    assert ("odom -> camera to odom -> lidar" in gate.problem) != adopted


def test_a_second_publisher_on_the_topic_is_ignored():
    gate = run(steady(10))[0]
    for stamp in steady(12, 100):
        gate.add(stamp - 0.05, POSE, ("map", "camera"), 1)
        gate.add(stamp, POSE, FRAMES, 1)
    assert gate.frames == FRAMES and gate.dropped == {"frame_changed": 100}


def test_odd_frames_on_the_first_pose_do_not_lock_out_the_rest():
    gate = run([])[0]
    gate.add(9.9, POSE, ("", ""), 1)
    for stamp in steady(10):
        gate.add(stamp, POSE, FRAMES, 1)
    assert gate.frames == FRAMES and gate.dropped == {"frame_changed": 1}
