from dataclasses import replace

import pytest

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result
from handeye_ros.node.outputs import health
from handeye_ros.node.outputs.health import ERROR, OK, WARN, Throttle
from handeye_ros.streaming import Calibrator, Mount

STATUS = Calibrator().status()
GOOD = Result(status="good", message="It fits.", cost=1 / 3, rejected={"outlier": 4})
PARTIAL = Result(status="partial", message="Height is open.", advice=("Tilt it.",))


@pytest.mark.parametrize(
    ("result", "accepted", "level"),
    [
        (None, None, WARN),
        (GOOD, GOOD, OK),
        (PARTIAL, None, WARN),
        (PARTIAL, PARTIAL, OK),
        (replace(GOOD, status="poor"), GOOD, WARN),
        (replace(GOOD, prior_contradicted=True), GOOD, WARN),
    ],
)
def test_the_level_of_a_calibration(result, accepted, level):
    assert health.of_calibration(STATUS, result, accepted, Options()).level == level


def test_advice_and_counts_are_passed_on():
    assert (
        health.of_calibration(STATUS, PARTIAL, None, Options()).message == "Partial: Height is open. Tilt it."
    )
    texts = health.of_calibration(STATUS, GOOD, GOOD, Options()).texts()
    assert (texts["cost"], texts["rejected.outlier"]) == ("0.333333", "4") and "residual_m" not in texts


def test_a_missing_stream_is_no_warning_until_it_is_explained():
    waiting = health.of_input(replace(STATUS, received={"hand": 3, "eye": 0}), [])
    assert (waiting.level, waiting.message) == (OK, "Waiting for the eye.")
    assert health.of_input(replace(STATUS, problem="Zero stamps."), ["Silent."])[1:3] == (
        WARN,
        "Silent. Zero stamps.",
    )


def test_a_moved_mount_and_a_failed_save_are_errors():
    findings = [health.of_mount(Mount(state), "alert") for state in ("unwatched", "fits", "moved")]
    assert [finding.level for finding in findings] == [OK, OK, ERROR]
    assert "~/reset" in findings[2].message
    assert "keep moving" in health.of_mount(Mount("moved"), "recalibrate").message
    assert health.of_output(GOOD, on_tf="", warnings=[""]).level == OK
    assert health.of_output(GOOD, on_tf="", warnings=["No prior."]).level == WARN
    assert health.of_output(GOOD, on_tf="", warnings=["No prior."], error="Disk full.").level == ERROR


def test_the_output_names_the_link_that_is_on_tf():
    assert health.of_output(GOOD, on_tf="hand -> link").message.startswith("Publishing hand -> link on TF")
    assert health.of_output(None, on_tf="hand -> link").message == "Publishing hand -> link on TF."


def test_a_lasting_message_is_logged_ever_less_often():
    throttle = Throttle()
    logged = [t for t in range(3000) if throttle.allows(f"No poses on /cam1 for {t} s.", t)]
    assert logged == [0, 10, 30, 70, 150, 310, 630, 1230, 1830, 2430]
    assert throttle.allows("No poses on /cam2 for 5 s.", 3000)


def test_a_message_that_went_away_starts_afresh():
    throttle = Throttle()
    assert [throttle.allows("Lost.", t) for t in (0, 10, 500, 505, 510)] == [True, True, True, False, True]
