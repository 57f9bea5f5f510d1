"""Motion that leaves directions open says nothing about them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.replay import messages, send, unhurried
from handeye_ros import read_trajectory
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.geometry import Pose, Trajectory
from handeye_ros.geometry.pose import from_tangent
from handeye_ros.simulation import simulate
from handeye_ros.streaming import StreamOptions
from handeye_ros.streaming.watch.comparison import compare

OPTIONS = Options(prior_z=0.2)


def mount(yaw):
    return from_tangent(np.array([0.3, -0.1, 0.2, 0, 0, yaw]))


def turning(pivot_y, hand_T_eye):
    """A differential drive that turns about a point on its axle."""
    stamps, rng = np.arange(0, 15, 0.1), np.random.default_rng(0)
    pivot = Pose([0, pivot_y, 0], [0, 0, 0, 1])
    turns = from_tangent(np.outer(0.5 * stamps + 0.4 * np.sin(stamps), [0, 0, 0, 0, 0, 1]))
    hand = pivot @ turns @ pivot.inverse()
    eye = hand @ hand_T_eye @ from_tangent(rng.normal(size=(len(stamps), 6)) * [1e-3, 1e-3, 0, 0, 0, 1e-3])
    return Trajectory(1 + stamps, hand), Trajectory(1 + stamps, eye)


def shift(reference, hand, eye):
    calibrator = unhurried()
    send(calibrator, messages(hand, eye))
    found = compare(reference, calibrator.snapshot().held, OPTIONS, StreamOptions())
    assert found.fits
    return found.shift


def driven(hand_T_eye):
    rig = simulate(motion="planar", duration_s=30, eye_rate_hz=10, hand_T_mounted=hand_T_eye)
    return calibrate(rig.hand, rig.eye, OPTIONS)


@pytest.mark.parametrize("yaw", [0.0, 1.5, 3.0])
def test_a_spin_or_a_pivot_on_either_wheel_shows_no_move(yaw):
    reference = driven(mount(yaw))
    assert [shift(reference, *turning(y, mount(yaw))) for y in (0.0, 0.2, -0.2)] == [None] * 3


def test_a_pivot_still_shows_a_tilt_and_only_that():
    tilted = mount(1.5) @ from_tangent(np.array([0, 0, 0, np.radians(3), 0, 0]))
    assert shift(driven(mount(1.5)), *turning(0.2, tilted)) == pytest.approx([0, np.radians(3)], abs=0.003)


def test_no_stretch_of_a_real_drive_that_spins_and_pivots_shows_a_move(recordings):
    folder = recordings / "reported" / "wheels_pivot"
    hand, eye = (read_trajectory(folder / name) for name in ("wheels.txt", "laser.txt"))
    reference = calibrate(hand, eye, OPTIONS)
    for start in range(0, len(hand), 150):
        rows = slice(start, start + 30)
        parts = (replace(whole, stamps=whole.stamps[rows], poses=whole.poses[rows]) for whole in (hand, eye))
        assert shift(reference, *parts) is None
