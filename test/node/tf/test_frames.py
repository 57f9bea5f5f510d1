import pytest

from handeye_ros.estimation.options import Options
from handeye_ros.geometry import Pose, quaternion
from handeye_ros.node.tf.frames import made_up_frames, transform_frames, with_prior


def test_a_prior_from_tf_fills_only_what_is_unset():
    options = with_prior(Options(prior_z=0.5), Pose([1, 2, 3], quaternion.from_rpy([0.0, 0.0, 0.5])))
    assert (options.prior_x, options.prior_y, options.prior_z) == (1, 2, 0.5)
    assert options.prior_yaw_deg == pytest.approx(28.648, abs=1e-3)


def test_the_prior_is_looked_up_between_the_frames_of_the_result():
    frames = {"hand": ("base", "tool0"), "eye": ("camera", "marker")}
    assert transform_frames(frames, Options(setup="eye_in_hand")) == ("tool0", "camera")
    assert transform_frames(frames, Options(setup="eye_to_hand")) == ("base", "camera")
    assert transform_frames(frames, Options(hand_frame="a", eye_frame="b")) == ("a", "b")


def test_a_frame_that_nothing_names_is_pointed_out():
    frames = {"hand": ("odom", "base_link"), "eye": ("map", "")}
    assert made_up_frames(frames, Options()) == [
        "The eye's messages do not name its frame, so it is called eye. Set eye.frame."
    ]
    assert not made_up_frames(frames, Options(eye_frame="camera"))
    assert not made_up_frames(frames, Options(setup="eye_in_hand"))
