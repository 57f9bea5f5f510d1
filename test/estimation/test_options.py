import pytest

from handeye_ros import HandEyeError, Options
from handeye_ros.estimation.options import specs
from handeye_ros.solvers import METHODS


@pytest.mark.parametrize(
    ("name", "value", "allowed"),
    [
        ("setup", "eye_on_base", "one of rig, eye_in_hand, eye_to_hand"),
        ("alpha", 0, "a number from 1e-06"),
        ("tolerance_m", float("nan"), "a number from"),
        ("tolerance_m", None, "a number from"),
        ("eye_scale", True, "a number from"),
        ("refine", "no", "true or false"),
        ("prior_sigma_m", (1, 2), "one number or three"),
    ],
)
def test_a_bad_value_is_refused_with_what_is_allowed(name, value, allowed):
    with pytest.raises(HandEyeError, match=f"{name} must be {allowed}"):
        Options(**{name: value})


def test_one_deviation_serves_all_three_axes():
    assert Options(prior_sigma_m=1) == Options(prior_sigma_m=[1.0, 1.0, 1.0])


def test_every_solver_can_be_chosen():
    assert specs(Options)["method"].choices == METHODS
