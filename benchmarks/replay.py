"""Plays recordings into a Calibrator, for tests and benchmarks."""

from dataclasses import replace

import numpy as np

from handeye_ros.geometry import Trajectory
from handeye_ros.geometry.pose import concatenate, displace
from handeye_ros.simulation import simulate
from handeye_ros.streaming import Calibrator, StreamOptions


def unhurried(options=None, **stream_options):
    """A calibrator without a CPU budget, so that it behaves alike on any machine."""
    return Calibrator(options, StreamOptions(cpu_share=1, **stream_options))


def messages(hand, eye, lag_s=0.0):
    """Return `[arrival, stream, stamp, pose, parent, child]` lists in order of arrival, from time zero."""
    start = min(hand.stamps[0], eye.stamps[0] + lag_s)
    found = []
    for name, stream, delay in (("hand", hand, 0.0), ("eye", eye, lag_s)):
        poses = np.hstack([stream.poses.translation, stream.poses.rotation_xyzw]).tolist()
        found += [
            [stamp + delay - start, name, stamp, pose, stream.parent, stream.child]
            for stamp, pose in zip(stream.stamps.tolist(), poses, strict=True)
        ]
    return sorted(found, key=lambda message: message[0])


def ticks(calibrator, sent):
    """Send messages, and after each second update the calibrator and yield the time."""
    due = sent[0][0] + 1
    for arrival, name, *message in sent:
        if arrival >= due:
            calibrator.update()
            yield arrival
            due = arrival + 1
        (calibrator.add_hand if name == "hand" else calibrator.add_eye)(*message)


def send(calibrator, sent):
    """Send messages without updating."""
    for _, name, *message in sent:
        (calibrator.add_hand if name == "hand" else calibrator.add_eye)(*message)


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
    mount = simulate(duration_s=1).transform
    for leg in range(round(duration_s / leg_s)):
        rig = simulate(
            motion=motions[leg % len(motions)], duration_s=leg_s, hand_T_mounted=mount,
            start_s=1.7e9 + leg * leg_s, seed=leg, **settings,
        )  # fmt: skip
        yield messages(rig.hand, rig.eye)
