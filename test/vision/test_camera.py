from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from handeye_ros.errors import InputError
from handeye_ros.geometry import quaternion
from handeye_ros.geometry.pose import difference, from_tangent
from handeye_ros.vision.camera import MODELS, Camera, board_pose, board_pose_candidates

DISTORTION = {
    "plumb_bob": [-0.25, 0.1, 0.002, -0.001, 0.02],
    "rational_polynomial": [0.4, -0.1, 0.002, -0.001, 0.02, 0.6, 0.05, 0.01],
    "equidistant": [0.03, -0.01, 0.004, -0.001],
}
GRID = np.c_[np.mgrid[:6, :5].reshape(2, -1).T * 0.03, np.zeros(30)]
POINTS = np.r_[np.random.default_rng(0).uniform([-0.4, -0.3, 0.8], [0.4, 0.3, 1.5], (40, 3)), [[0, 0, 1]]]


def camera_of(model):
    return Camera(model, (640, 480), [500, 505, 322, 238, *DISTORTION[model]])


def seen_from(camera, poses, points=GRID):
    return camera.project(
        quaternion.rotate(poses.rotation_xyzw[:, None], points) + poses.translation[:, None]
    )


@pytest.mark.parametrize("model", MODELS)
def test_projection_equals_opencvs(model):
    cv2, camera = pytest.importorskip("cv2"), camera_of(model)
    project = cv2.fisheye.projectPoints if model == "equidistant" else cv2.projectPoints
    expected = project(POINTS[None], np.zeros(3), np.zeros(3), camera.matrix, camera.distortion)[0]
    assert camera.project(POINTS) == pytest.approx(expected.reshape(-1, 2), abs=1e-8)


@pytest.mark.parametrize("model", MODELS)
def test_jacobians_and_inverse(model):
    turn = quaternion.as_matrix(quaternion.from_rotvec(np.array([0.02, -0.03, 0.01])))
    camera = replace(camera_of(model), rectification=turn)
    pixels, by_point, by_parameters = camera.linearise(POINTS)
    for axis, step in enumerate(1e-7 * np.eye(3)):
        assert (camera.project(POINTS + step) - pixels) / 1e-7 == pytest.approx(by_point[..., axis], abs=1e-3)
    for index, step in enumerate(1e-7 * np.eye(len(camera.parameters))):
        moved = replace(camera, parameters=camera.parameters + step).project(POINTS)
        assert (moved - pixels) / 1e-7 == pytest.approx(by_parameters[..., index], abs=1e-3)
    assert camera.unproject(pixels) == pytest.approx(quaternion.normalise(POINTS), abs=1e-9)
    assert Camera.from_dict(camera.as_dict()).project(POINTS) == pytest.approx(pixels)


@pytest.mark.parametrize("model", MODELS)
def test_board_poses_are_exact_from_either_side_and_with_hidden_corners(model):
    rng, camera = np.random.default_rng(1), camera_of(model)
    poses = from_tangent(rng.uniform([-0.1, -0.1, 0.45, -0.7, -0.7, 0], [0.1, 0.1, 2, 0.7, 0.7, 0], (60, 6)))
    poses = poses @ from_tangent(np.c_[np.zeros((60, 5)), rng.uniform(-3, 3, 60)])
    poses = poses @ from_tangent(np.outer(np.arange(60) % 2, [0, 0, 0, np.pi, 0, 0]))
    pixels = seen_from(camera, poses)
    pixels[rng.random((60, 30)) < 0.5] = np.nan
    found, rms_px = board_pose_candidates(camera, GRID, pixels)
    assert np.abs(difference(found[:, 0], poses)).max() < 1e-6
    assert rms_px[:, 0].max() < 1e-6


def test_a_far_marker_has_two_poses_that_fit():
    camera, square = camera_of("plumb_bob"), GRID[[0, 1, 6, 5]]
    pose = from_tangent(np.array([[0, 0, 1.5, 0.5, 0, 0]]))
    found, rms_px = board_pose_candidates(camera, square, seen_from(camera, pose, square))
    assert rms_px.max() < 0.1
    assert quaternion.as_rotvec(found.rotation_xyzw)[0, :, 0] == pytest.approx([0.5, -0.5], abs=0.05)


@pytest.mark.parametrize("visible", [[], [0, 1, 5], [0, 1, 2, 3, 4]])
def test_too_few_corners_or_one_row_give_no_pose(visible):
    camera, pixels = camera_of("plumb_bob"), np.full((30, 2), np.nan)
    pixels[visible] = camera.project(GRID + np.array([0, 0, 1]))[visible]
    assert board_pose(camera, GRID, pixels) is None


def camera_info(**changes):
    fields = {
        "width": 640,
        "height": 480,
        "distortion_model": "plumb_bob",
        "k": [500, 0, 319.5, 0, 505, 239.5, 0, 0, 1],
        "d": DISTORTION["plumb_bob"],
        "r": [0, -1, 0, 1, 0, 0, 0, 0, 1],
        "p": [450, 0, 310, -40, 0, 450, 230, 0, 0, 0, 1, 0],
        "binning_x": 0,
        "binning_y": 0,
        "roi": SimpleNamespace(x_offset=0, y_offset=0, width=0, height=0),
    }
    return SimpleNamespace(**fields | changes)


def test_camera_info_raw_rectified_binned_and_uncalibrated():
    assert Camera.from_camera_info(camera_info()).distortion == pytest.approx(DISTORTION["plumb_bob"])
    rectified = Camera.from_camera_info(camera_info(), rectified=True)
    assert rectified.project(np.array([0.1, 0, 1])) == pytest.approx([310, 275])
    binned = Camera.from_camera_info(camera_info(binning_x=2, binning_y=2))
    assert (*binned.size, *binned.parameters[:4]) == (320, 240, 250, 252.5, 159.5, 119.5)
    assert Camera.from_camera_info(camera_info(k=[0] * 9)) is None
    with pytest.raises(InputError, match="'double_sphere' is none of"):
        Camera.from_camera_info(camera_info(distortion_model="double_sphere"))
