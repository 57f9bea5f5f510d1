"""Plays recordings into a Calibrator, for tests and benchmarks."""

from dataclasses import replace
from functools import partial

import numpy as np

from handeye_ros.geometry import Pose, Positions, Trajectory
from handeye_ros.geometry.pose import as_tangent, concatenate, displace, from_tangent
from handeye_ros.simulation import MOTIONS, simulate
from handeye_ros.simulation.corners import Scene
from handeye_ros.simulation.sensors import MixedRecording, simulate_imu, simulate_positions
from handeye_ros.streaming import Calibrator, StreamOptions
from handeye_ros.vision.boards import Board
from handeye_ros.vision.views import Views

MOUNT = simulate(duration_s=1).transform
SCENE = Scene(Board.parse("chessboard:6x4:30mm"))  # symmetric, so its corners come in either order


def unhurried(options=None, **stream_options):
    """A calibrator without a CPU budget, so that it behaves alike on any machine."""
    return Calibrator(options, StreamOptions(cpu_share=1, **stream_options))


def _samples(stream):
    if isinstance(stream, Views):
        return [stream[index] for index in range(len(stream))]
    if isinstance(stream, Trajectory):
        return np.hstack([stream.poses.translation, stream.poses.rotation_xyzw]).tolist()
    return (
        stream.points if isinstance(stream, Positions) else np.hstack([stream.gyro, stream.accel])
    ).tolist()


def messages(hand, eye, lag_s=0.0):
    """Return `[arrival, stream, stamp, sample, parent, child]` lists in order of arrival, from time zero.

    For a rig, `eye` is a dictionary of streams by name.
    """
    eyes = eye if isinstance(eye, dict) else {"eye": eye}
    found = [
        [stamp + (lag_s if name in eyes else 0.0), name, stamp, sample, stream.parent, stream.child]
        for name, stream in {"hand": hand, **eyes}.items()
        for stamp, sample in zip(stream.stamps.tolist(), _samples(stream), strict=True)
    ]
    found.sort(key=lambda message: message[0])
    return [[arrival - found[0][0], *rest] for arrival, *rest in found]


def send(calibrator, sent):
    """Send messages without updating."""
    for _, name, stamp, sample, parent, child in sent:
        if isinstance(sample, Views):
            calibrator.add_views(name, sample)
        elif len(sample) == 7:
            calibrator.add_pose(name, stamp, sample, parent, child)
        elif len(sample) == 6:
            calibrator.add_imu(name, stamp, sample, child)
        else:
            calibrator.add_position(name, stamp, sample, parent, child)


def ticks(calibrator, sent):
    """Send messages, and after each second update the calibrator and yield the time."""
    due = sent[0][0] + 1
    for message in sent:
        if message[0] >= due:
            calibrator.update()
            yield message[0]
            due = message[0] + 1
        send(calibrator, [message])


def play(calibrator, recording, lag_s=0.0):
    """Send a recording, updating once a second."""
    for _ in ticks(calibrator, messages(recording.hand, recording.eye, lag_s)):
        pass


def knocked(at_s, step, **settings):
    """Simulate a rig whose eye is displaced by `step` at that time. The transform is the later one."""
    before = simulate(**settings)
    after = simulate(**settings, hand_T_mounted=displace(before.transform, np.array(step, dtype=float)))
    early = before.eye.stamps < before.eye.stamps[0] + at_s
    poses = concatenate([before.eye.poses[early], after.eye.poses[~early]])
    return replace(after, eye=Trajectory(after.eye.stamps, poses, after.eye.parent, after.eye.child))


def long_run(motions, duration_s, leg_s=300.0, **settings):
    """Yield the messages of one rig, leg by leg, going round the motions. Poses jump between legs."""
    for leg in range(round(duration_s / leg_s)):
        rig = simulate(
            motion=motions[leg % len(motions)], duration_s=leg_s, hand_T_mounted=MOUNT,
            start_s=1.7e9 + leg * leg_s, seed=leg, **settings,
        )  # fmt: skip
        yield messages(rig.hand, rig.eye)


def simulate_views(motion="free", duration_s=20, rate_hz=4, hand_T_mounted=MOUNT):
    """Simulate a camera on a hand that stays about 0.7 m from a board, and at times loses it."""
    path, rng = MOTIONS[motion](np.random.default_rng(0), duration_s), np.random.default_rng(1)
    hand_s, eye_s = np.arange(0, duration_s, 0.02), np.arange(0.01, duration_s, 1 / rate_hz)
    hand, seen_from = (from_tangent(0.35 * as_tangent(path(times))) for times in (hand_s, eye_s))
    views = SCENE.views((seen_from @ hand_T_mounted).inverse() @ MOUNT @ Pose([0, 0, 0.7], [0, 0, 0, 1]), rng)
    views = replace(views, stamps=1.7e9 + eye_s, camera=SCENE.camera, child="camera")
    return MixedRecording(Trajectory(1.7e9 + hand_s, hand, "base", "tool"), views, hand_T_mounted)


KINDS = {
    "IMU as hand": partial(simulate_imu, side="hand"),
    "IMU as eye": partial(simulate_imu, side="eye"),
    "point as hand": partial(simulate_positions, side="hand"),
    "point as eye": partial(simulate_positions, side="eye"),
    "views": simulate_views,
}
