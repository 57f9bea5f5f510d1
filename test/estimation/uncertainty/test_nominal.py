import math

import pytest

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.uncertainty.nominal import with_prior
from handeye_ros.geometry import Pose, quaternion


def test_a_prior_from_tf_fills_only_what_is_unset():
    options = with_prior(Options(prior_z=0.5), Pose([1, 2, 3], quaternion.from_rpy([0.0, 0.0, 0.5])))
    assert (options.prior_x, options.prior_y, options.prior_z) == (1, 2, 0.5)
    assert options.prior_yaw_deg == pytest.approx(28.648, abs=1e-3)


@pytest.mark.parametrize(("point", "expected"), [("child", (1, 0)), ("parent", (0, -1))])
def test_a_point_takes_the_axes_of_the_other_frame(point, expected):
    options = with_prior(Options(), Pose([1, 0, 0], quaternion.from_rpy([0.0, 0.0, math.pi / 2])), point)
    assert (options.prior_x, options.prior_y, options.prior_yaw_deg) == pytest.approx((*expected, 0))
