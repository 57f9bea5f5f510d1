from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from handeye_ros.estimation.result import Result
from handeye_ros.formats.saved.results import save_result
from handeye_ros.geometry.pose import displace
from handeye_ros.simulation import simulate

RIG = simulate(duration_s=15, setup="eye_in_hand", eye_scale=0.5)
SAVED = Result(status="good", message="", setup="eye_in_hand", transform=RIG.transform, eye_scale=0.5)


@pytest.mark.parametrize(
    ("shift", "poses", "code", "verdict"),
    [
        ([0, 0, 0, 0, 0, 0], None, 0, "fits"),
        ([0, 0.05, 0, 0, 0, 0], None, 1, "moved"),
        ([0, 0, 0, 0.03, 0, 0], None, 1, "moved"),
        ([0, 0, 0, 0, 0, 0], 2, 1, "inconclusive"),
    ],
)
def test_the_verdict_uses_the_saved_setup_and_scale(handeye, save, shift, poses, code, verdict):
    save_result("saved.json", replace(SAVED, transform=displace(RIG.transform, np.array(shift, float))))
    files = save(replace(RIG, eye=RIG.eye[:poses]))
    outcome = handeye("check", "saved.json", *files, "--json")
    assert (outcome.code, outcome.document["verdict"]) == (code, verdict)
    plain = handeye("check", "saved.json", *files)
    assert plain.code == code and plain.out.startswith(verdict.upper())


def test_an_estimated_scale_is_estimated_again(handeye, save):
    save_result("saved.json", replace(SAVED, eye_scale=3.0, eye_scale_sigma=0.01))
    outcome = handeye("check", "saved.json", *save(RIG), "--json")
    assert outcome.code == 0 and outcome.document["fresh"]["eye_scale"] == pytest.approx(0.5, rel=0.02)


def test_swapped_frames_are_pointed_out(handeye, save):
    save_result("saved.json", replace(SAVED, parent="camera", child="hand"))
    assert "swapped?" in handeye("check", "saved.json", *save(RIG)).err


def test_what_cannot_be_checked_exits_2(handeye, save):
    save_result("saved.json", SAVED)
    save_result("failed.json", Result(status="failed", message="No motion."))
    Path("other.json").write_text("{}")
    for words, cause in [
        (["saved.json", "--setup", "rig"], "for the setup eye_in_hand, not rig"),
        (["failed.json"], "no transform to check: No motion."),
        (["other.json"], "other.json: This is not a handeye result"),
    ]:
        code, out, err = handeye("check", *words, *save(RIG))
        assert (code, out) == (2, "") and cause in err
