from dataclasses import replace

import numpy as np
import pytest

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result, WeakDirection
from handeye_ros.geometry import Pose
from handeye_ros.streaming import StreamOptions
from handeye_ros.streaming.watch.acceptance import Acceptance


def estimate(x=0.0, sigma=1e-3, status="good", from_prior=False, kept=100):
    weak = (WeakDirection("translation", (0, 0, 1), 5.0, from_prior),) if status == "partial" else ()
    return Result(
        status=status, message="", transform=Pose([x, 0, 0], [0, 0, 0, 1]), covariance=sigma**2 * np.eye(6),
        weak_directions=weak, kept=kept,
    )  # fmt: skip


def after(*results, acceptance=None, **stream):
    acceptance = acceptance or Acceptance()
    for result in results:
        acceptance.offer(result, Options(), StreamOptions(**stream))
    return acceptance


@pytest.mark.parametrize(
    ("status", "from_prior", "accepted"),
    [("good", False, True), ("partial", True, True), ("partial", False, False), ("poor", False, False)],
)
def test_what_is_accepted(status, from_prior, accepted):
    acceptance = after(estimate(status=status, from_prior=from_prior))
    assert (acceptance.accepted is not None) == accepted == (not acceptance.withheld)


@pytest.mark.parametrize(
    ("second", "replaces"),
    [
        (estimate(0.005, 0.5e-3), True),
        (estimate(0.0005, 0.5e-3), False),
        (estimate(0.005, 1.2e-3), False),
        (estimate(0.005, 1.2e-3, kept=400), True),
        (estimate(0.005, 2e-3, kept=40000), False),
        (estimate(0.005, 0.5e-3, "partial", True), False),
        (replace(estimate(), child="renamed"), True),
    ],
    ids=["better", "no real change", "worse", "more data", "more but worse data", "demoted", "renamed"],
)
def test_what_replaces_an_accepted_result(second, replaces):
    assert (after(estimate(), second).accepted is second) == replaces


@pytest.mark.parametrize(("kept", "replaces"), [(5, False), (6, True), (24, True)])
def test_a_lucky_handful_of_poses_yields_to_more(kept, replaces):
    second = estimate(0.008, 3e-3, kept=kept)
    assert (after(estimate(kept=5), second).accepted is second) == replaces


def test_small_changes_add_up():
    steps = [estimate(0.0004 * step) for step in range(4)]
    assert after(*steps).accepted is steps[3]


def test_a_better_estimate_sets_the_bar_even_if_it_changed_nothing():
    first = estimate()
    assert after(first, estimate(0.0, 1e-4), estimate(0.005, 5e-4)).accepted is first


def test_estimates_cannot_get_worse_step_by_step():
    steps = [estimate(0.002 * step, 1e-3 * 1.04**step) for step in range(30)]
    assert after(*steps).accepted.covariance[0, 0] < 1.1e-3**2


def test_an_alert_holds_until_the_action_changes():
    first, second = estimate(), estimate(0.03, 2e-3)
    acceptance = after(first)
    acceptance.moved(np.array([0.025, 0.0]))
    after(second, acceptance=acceptance)
    assert acceptance.accepted is first
    assert (acceptance.mount.state, acceptance.mount.shift_m) == ("moved", pytest.approx(0.03))
    acceptance.review(StreamOptions(on_move="recalibrate"))
    assert acceptance.accepted is second and acceptance.mount.state == "fits"


def test_an_alert_ends_when_the_mount_is_back():
    acceptance = after(estimate())
    acceptance.moved(np.array([0.025, 0.0]))
    assert after(estimate(0.0005), acceptance=acceptance).mount.state == "fits"
