from dataclasses import replace

import numpy as np
import pytest
from image_support import FISHEYE, RATIONAL, WEBCAM, film, photograph
from jacobians import assert_jacobians

from handeye_ros import Options
from handeye_ros.estimation.pipeline import run
from handeye_ros.estimation.refinement.fit import COUNTERPART, OFFSET, SCALE, TRANSFORM
from handeye_ros.estimation.refinement.images.optics import INTRINSICS, SHAPE
from handeye_ros.estimation.task import Task
from handeye_ros.geometry.pose import difference


def fitted(session):
    return run(Task(session.hand, session.views, Options(setup=session.arm.setup))).fit


@pytest.mark.parametrize(
    ("camera", "setup"), [(WEBCAM, "eye_in_hand"), (RATIONAL, "eye_to_hand"), (FISHEYE, "eye_in_hand")]
)
def test_jacobians_of_stationary_views(camera, setup):
    fit = fitted(photograph(camera=camera, setup=setup, count=6, noise_px=0, robot=0).given(camera))
    assert_jacobians(
        fit.model, fit.solution.values, [TRANSFORM, COUNTERPART, INTRINSICS, SHAPE, SCALE], step=1e-8
    )


def test_jacobian_of_the_clock_offset():
    fit = fitted(film(seconds=6, robot=0))
    # The velocity is taken over 80 ms, so that noise in the hand's poses stays out of it.
    assert_jacobians(fit.model, fit.solution.values, [OFFSET], step=1e-4, tolerance=0.05)


def test_the_noise_of_pixels_and_robot_is_learnt():
    noise = photograph(count=40, noise_px=0.3, robot=4).calibrate().noise
    assert noise["pixel_px"] == pytest.approx(0.3, rel=0.15)
    assert np.mean(noise["pose_m"]) == pytest.approx(1.5e-3, rel=0.3)
    assert np.mean(noise["pose_deg"]) == pytest.approx(0.14, rel=0.3)


def test_validation_is_the_error_of_a_view_that_was_left_out():
    session = photograph(count=12, robot=5)
    fit, errors = fitted(session), []
    for view in range(12):
        others = np.arange(12) != view
        values = fitted(
            replace(session, hand=session.hand[others], views=session.views[others])
        ).solution.values
        predicted = fit.model.pairs.predict(values)[view]
        errors.append(np.linalg.norm(difference(predicted, fit.measured[view])[3:]))
    assert session.calibrate().validation["rotation_deg"] == pytest.approx(
        np.degrees(np.median(errors)), rel=0.25
    )
