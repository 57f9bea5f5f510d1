import json

import numpy as np
import pytest
from scipy.io import savemat

from handeye_ros.errors import InputError
from handeye_ros.formats.saved.camera import as_ros_camera, read_camera
from handeye_ros.vision.camera import MODELS, Camera

CAMERA = Camera("plumb_bob", (640, 480), [500, 505, 322, 238, -0.25, 0.1, 2e-5, -0.001, 0.02])


@pytest.mark.parametrize("model", MODELS)
def test_a_ros_file_reads_back(tmp_path, model):
    camera = Camera.pinhole((640, 480), 500, model)
    camera.distortion[:] = np.linspace(1e-6, 0.1, len(camera.distortion))
    (path := tmp_path / "camera.yaml").write_text(as_ros_camera(camera))
    assert read_camera(path).as_dict() == camera.as_dict()
    assert not read_camera(path, rectified=True).distortion.any()


@pytest.mark.parametrize("suffix", ["yaml", "xml", "json"])
def test_files_written_by_opencv(tmp_path, suffix):
    cv2, path = pytest.importorskip("cv2"), tmp_path / f"camera.{suffix}"
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    storage.write("image_width", 640)
    storage.write("image_height", 480)
    storage.write("cameraMatrix", CAMERA.matrix)
    storage.write("distCoeffs", CAMERA.distortion[:, None])
    storage.release()
    assert read_camera(path).as_dict() == CAMERA.as_dict()


def test_arrays_as_opencvs_tutorial_saves_them(tmp_path):
    arrays = {"ret": 0.2, "mtx": CAMERA.matrix, "dist": CAMERA.distortion[None], "rvecs": np.ones((9, 3, 1))}
    np.savez(tmp_path / "camera.npz", **arrays)
    savemat(tmp_path / "camera.mat", arrays)
    for name in ("camera.npz", "camera.mat"):
        assert read_camera(tmp_path / name).as_dict() == CAMERA.as_dict() | {"width": 0, "height": 0}


def test_other_binary_files_are_told_the_forms_of_a_camera(tmp_path):
    np.save(tmp_path / "matrix.npy", CAMERA.matrix)
    (tmp_path / "camera.pkl").write_bytes(b"\x80\4N.")
    for name in ("matrix.npy", "camera.pkl"):
        with pytest.raises(InputError, match=r"Give a camera file of ROS.*numpy\.savez"):
            read_camera(tmp_path / name)


def test_an_echoed_message_and_a_result_document(tmp_path):
    path = tmp_path / "camera"
    path.write_text(f"width: 640\nheight: 480\nk: {CAMERA.matrix.ravel().tolist()}\nd: []\n---\n")
    assert read_camera(path).matrix == pytest.approx(CAMERA.matrix)
    path.write_text(json.dumps({"camera": CAMERA.as_dict()}))
    assert read_camera(path).as_dict() == CAMERA.as_dict()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3", "no camera_matrix"),
        ("k: [1, 2", "not valid YAML"),
        ("k: [1, 2, 3, 4]", "right numbers"),
        ("k: [500, 0, 0, 0, 500, 0, 320, 240, 1]", "Transpose it"),
        ("k: [0, 0, 0, 0, 0, 0, 0, 0, 0]", "not calibrated"),
        ("k: [1, 0, 0, 0, 1, 0, 0, 0, 1]\nd: [0, 0, 0, 0, 0, 0, 0, 0, 1]", "has 8 distortion coefficients"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, text, cause):
    (path := tmp_path / "camera.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_camera(path)
