"""Bad poses, gaps, jumps and resets."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_close, assert_covered

from handeye_ros import Options, Pose, Trajectory, calibrate
from handeye_ros.geometry.pose import concatenate, from_tangent
from handeye_ros.simulation import simulate


def moved_from(stream, row, step):
    """The stream with its world frame displaced from `row` on."""
    return replace(stream, poses=concatenate([stream.poses[:row], step @ stream.poses[row:]]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("noise", "stations"), [("marker", None), ("slam", None), ("marker", 40)])
def test_half_the_poses_may_be_bad(noise, stations, seed):
    recording = simulate(noise=noise, stations=stations, outlier_fraction=0.5, duration_s=20, seed=seed)
    result = calibrate(recording.hand, recording.eye)
    assert result.status == "good"
    assert_close(result.transform, recording.transform, 8, 0.3)
    assert result.kept < 0.7 * len(recording.eye)


def test_marker_flips_that_last_are_dropped():
    recording = simulate(noise="marker", setup="eye_in_hand")
    flipped = np.arange(len(recording.eye)) % 40 < 12
    turn = from_tangent(np.outer(flipped, [0, 0, 0, 0.6, 0, 0]))
    eye = replace(recording.eye, poses=recording.eye.poses @ turn)
    result = calibrate(recording.hand, eye, Options(setup="eye_in_hand"))
    assert result.status == "good"
    assert_close(result.transform, recording.transform, 2, 0.1)


@pytest.mark.parametrize("stream", ["hand", "eye"])
def test_a_jump_costs_only_the_motions_that_span_it(stream):
    recording = simulate(noise="slam")
    streams = {"hand": recording.hand, "eye": recording.eye}
    clean = calibrate(**streams)
    for share, step in ((0.3, [0.3, 0, 0.1, 0, 0, 0.2]), (0.6, [-40, 7, 0, 1, 2, 0])):
        row = int(share * len(streams[stream]))
        streams[stream] = moved_from(streams[stream], row, from_tangent(np.array(step, dtype=float)))
    result = calibrate(**streams)
    assert (result.status, result.rejected["jump"]) == ("good", 2)
    assert result.kept >= clean.kept - 6
    assert_close(result.transform, clean.transform, 1, 0.03)


def test_an_odometry_that_resets_every_few_seconds_still_calibrates():
    recording = simulate(noise="slam", time_offset_s=0.3)
    eye = recording.eye
    for row in range(80, len(eye), 80):
        eye = moved_from(eye, row, eye.poses[row].inverse())
    result = calibrate(recording.hand, eye)
    assert result.status == "good"
    assert_covered(result, recording.transform)


@pytest.mark.parametrize("lost", ["silent", "held", "identity"])
def test_tracking_loss_is_survived(lost):
    recording = simulate(noise="slam")
    rows = np.arange(len(recording.eye))
    out = (rows % 200 > 100) & (rows % 200 < 160)
    if lost == "silent":
        eye = recording.eye[~out]
    else:
        source = np.where(out, rows // 200 * 200 + 100 if lost == "held" else -1, rows)
        eye = replace(recording.eye, poses=concatenate([recording.eye.poses, Pose.identity()])[source])
    result = calibrate(recording.hand, eye)
    assert result.status == "good"
    assert_close(result.transform, recording.transform, 6, 0.15)


def test_nothing_is_interpolated_across_a_gap():
    recording = simulate()
    age = recording.hand.stamps - recording.hand.stamps[0]
    result = calibrate(recording.hand[(age < 10) | (age > 15)], recording.eye)
    paired = result.details.stamps - recording.hand.stamps[0]
    assert not ((paired > 10.01) & (paired < 14.99)).any()
    assert result.rejected["unpaired"] == pytest.approx(100, abs=3)


def test_unusable_unsorted_and_repeated_poses_are_repaired_or_counted():
    recording = simulate(duration_s=10)
    order = np.random.default_rng(0).permutation(np.r_[: len(recording.eye), 5, 6])
    eye = recording.eye[order]
    translation, rotation = eye.poses.translation.copy(), -1.02 * eye.poses.rotation_xyzw
    translation[order == 20], rotation[order == 30], rotation[order == 40] = np.nan, 0.0, np.inf
    result = calibrate(recording.hand, Trajectory(eye.stamps, Pose(translation, rotation)))
    assert (result.rejected["invalid"], result.rejected["duplicate_stamp"]) == (3, 2)
    assert_close(result.transform, recording.transform, 2, 0.1)


def test_step_limits_cut_the_motions_that_break_them():
    recording = simulate(duration_s=10)
    eye = moved_from(recording.eye, 100, from_tangent(np.array([0.5, 0, 0, 0, 0, 0])))
    assert calibrate(recording.hand, eye, Options(max_step_m=0.3)).rejected["step_limit"] == 1
    result = calibrate(recording.hand, eye, Options(max_step_m=1e-5))
    assert result.status == "failed"


def test_a_world_origin_far_away_changes_nothing():
    recording = simulate(noise="ins", motion="planar")
    utm = Pose([5e5, 5.4e6, 300], [0, 0, 0, 1])
    near = calibrate(recording.hand, recording.eye)
    far = calibrate(
        *(replace(stream, poses=utm @ stream.poses) for stream in (recording.hand, recording.eye))
    )
    assert far.status == near.status == "partial"
    assert_close(far.transform, near.transform, 3, 0.03)


def test_a_long_standstill_does_not_drown_the_motion():
    recording = simulate(noise="exact", duration_s=10, hand_rate_hz=20)
    streams = []
    for stream in (recording.hand, recording.eye):
        rows = np.arange(20 * len(stream))
        streams.append(
            Trajectory(stream.stamps[0] + rows / 20, stream.poses[np.minimum(rows, len(stream) - 1)])
        )
    result = calibrate(*streams)
    assert result.status == "good"
    assert_close(result.transform, recording.transform, 1, 0.05)


def test_poses_stamped_in_bursts_still_pair():
    recording = simulate(duration_s=20, hand_rate_hz=200)
    rows = np.arange(len(recording.hand))
    stamps = recording.hand.stamps[rows // 4 * 4 + 3] + rows % 4 * 1e-4
    result = calibrate(replace(recording.hand, stamps=stamps), recording.eye)
    assert result.status == "good"
    assert_close(result.transform, recording.transform, 2, 0.1)


def test_a_tracker_that_is_lost_most_of_the_time_still_calibrates():
    recording = simulate(noise="slam", duration_s=40)
    rows = np.arange(len(recording.eye))
    poses = concatenate([recording.eye.poses, Pose.identity()])[
        np.where((rows > 100) & (rows < 600), -1, rows)
    ]
    result = calibrate(recording.hand, replace(recording.eye, poses=poses))
    assert result.status == "good"
    assert_covered(result, recording.transform)


@pytest.mark.parametrize("jitter", [0.0, 1e-5])
def test_a_station_logged_several_times_counts_once(jitter):
    recording, rows = simulate(noise="marker", stations=12), np.arange(48) // 4
    errors = from_tangent(jitter * np.random.default_rng(0).normal(size=(48, 6)))
    result = calibrate(recording.hand[rows], Trajectory(None, recording.eye.poses[rows] @ errors))
    once = calibrate(recording.hand, recording.eye)
    assert (result.status, result.kept, result.rejected["repeated_row"]) == ("good", 12, 36)
    assert np.diag(result.covariance) == pytest.approx(np.diag(once.covariance), rel=0.1)


def test_a_slow_detector_that_republishes_its_last_pose_still_calibrates():
    recording = simulate()
    held = recording.eye.poses[np.arange(len(recording.eye)) // 20 * 20]
    result = calibrate(recording.hand, replace(recording.eye, poses=held))
    assert result.status == "good"
    assert_close(result.transform, recording.transform, 5, 0.2)
