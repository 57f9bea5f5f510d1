from dataclasses import replace
from functools import cache

import pytest

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.simulation import simulate

RECORDINGS = {
    "good": {"time_offset_s": 0.2},
    "outliers": {"stations": 40, "outlier_fraction": 0.1},
    "planar": {"motion": "planar"},
    "fixed_camera": {"setup": "eye_to_hand", "noise": "marker"},
    "eye_in_hand": {"setup": "eye_in_hand", "noise": "marker"},
    "failed": {"motion": "still"},
    "poor": {},
}


@cache
def _run(name):
    recording = simulate(duration_s=20, **RECORDINGS[name])
    hand, eye = recording.hand, recording.eye
    if name == "poor":
        eye = replace(eye, poses=eye.poses.inverse())
    return calibrate(hand, eye, Options(setup=RECORDINGS[name].get("setup", "rig"))), hand, eye


@pytest.fixture(scope="session")
def run():
    """Gives the result, hand and eye of a simulated recording, by name."""
    return _run
