"""`calibrate` on a folder of rendered photographs."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from owners_files import write
from scipy.spatial.transform import Rotation
from support import assert_close
from vision_support import CAMERA

from handeye_ros import Pose
from handeye_ros.cli import console
from handeye_ros.simulation.render import render_board
from handeye_ros.vision.boards import Board

cv2 = pytest.importorskip("cv2")

SPEC, COUNT = "chessboard:7x4:30mm", 11
FLAGS = "--board", SPEC, "--setup", "eye_in_hand"
HAND_T_CAMERA = Pose([0.05, -0.03, 0.08], Rotation.from_rotvec([0.1, -0.2, 1.2]).as_quat())


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    """A folder with `N.png` and `pose_N.txt` for each view, and the same poses as `poses.txt`."""
    folder, rng, board, rows = (
        tmp_path_factory.mktemp("capture"),
        np.random.default_rng(0),
        Board.parse(SPEC),
        [],
    )
    for number in range(COUNT):
        turn = Rotation.from_rotvec(rng.uniform(-0.45, 0.45, 3))
        centre = rng.uniform([-0.04, -0.03, 0.4], [0.04, 0.03, 0.55])
        camera_T_board = Pose(centre - turn.apply(board.points.mean(axis=0)), turn.as_quat())
        cv2.imwrite(str(folder / f"{number}.png"), render_board(board, CAMERA, camera_T_board, 1.0))
        hand = Pose([0.5, 0, 0], [1, 0, 0, 0]) @ camera_T_board.inverse() @ HAND_T_CAMERA.inverse()
        np.savetxt(folder / f"pose_{number}.txt", hand.as_matrix())
        rows.append(np.r_[hand.translation, hand.rotation_xyzw])
    np.savetxt(folder / "poses.txt", rows)
    return folder


@pytest.fixture
def data(capture, handeye):
    return Path(shutil.copytree(capture, "data"))


def assert_calibrated(outcome, kept=COUNT):
    assert outcome.code == 0, outcome
    assert_close(outcome.transform, HAND_T_CAMERA, 3, 0.3)
    assert outcome.document["kept"] == kept


def test_a_folder_shows_progress_and_its_result_can_be_checked(handeye, data, monkeypatch):
    monkeypatch.setattr(console, "_QUIET_S", 0)
    outcome = handeye("calibrate", data / "poses.txt", data, *FLAGS, "--json", "-o", "result.json")
    assert_calibrated(outcome)
    assert f"Finding the board in {COUNT} images: 100%" in outcome.err
    assert handeye("check", "result.json", data / "poses.txt", data, "--board", SPEC).code == 0


def test_a_list_of_poses_beside_the_images(handeye, data):
    for file in data.glob("pose_*"):
        file.unlink()
    assert_calibrated(handeye("calibrate", data, *FLAGS, "--json"))


def test_views_without_a_board_shift_nothing(handeye, data):
    cv2.imwrite("data/1.png", np.full(CAMERA.size[::-1], 128, np.uint8))
    write("data/4.png", "damaged")
    assert_calibrated(handeye("calibrate", "data/poses.txt", "data/*.png", *FLAGS, "--json"), COUNT - 2)


def test_pose_files_beside_the_images_pair_by_number(handeye, data):
    (data / "2.png").unlink()
    outcome = handeye("calibrate", data, *FLAGS, "--json")
    assert_calibrated(outcome, COUNT - 1)
    assert "has no number 2" in outcome.err
    code, _, err = handeye("calibrate", data / "poses.txt", data, *FLAGS)
    assert code == 2 and f"has {COUNT} and data has {COUNT - 1} images. data has no number 2." in err


def test_a_pendants_numbers_need_no_flags(handeye, data):
    rows = np.loadtxt(data / "poses.txt")
    np.savetxt(
        "kuka.txt", np.c_[1000 * rows[:, :3], Rotation.from_quat(rows[:, 3:]).as_euler("ZYX", degrees=True)]
    )
    assert_calibrated(handeye("calibrate", "kuka.txt", data, *FLAGS, "--json"))


def test_given_intrinsics_and_a_second_series_of_images(handeye, data):
    for number in range(COUNT):
        shutil.copy(data / f"{number}.png", data / f"depth{number}.png")
        (data / f"{number}.png").rename(data / f"colour{number}.png")
    words = "calibrate", data / "poses.txt", data, *FLAGS, "--json"
    assert "named like colour0.png and depth0.png; pick one kind with --eye" in handeye(*words).err
    assert "Cannot read absent.yaml" in handeye(*words, "--eye", "colour", "--camera", "absent.yaml").err
    write("camera.yaml", f"camera: {CAMERA.as_dict()}".replace("'", '"'))
    assert_calibrated(handeye(*words, "--eye", "colour", "--camera", "camera.yaml"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("data/poses.txt data/*.png", "Say which board they show"),
        (f"data/*.png data/poses.txt --board {SPEC}", "give the hand's poses first"),
        (f"data/poses.txt data/0.png data/1.png --board {SPEC}", "a pattern in quotes"),
        (f"data/poses.txt data/*.jpg --board {SPEC}", "No file matches data/*.jpg"),
        (f"data/poses.txt data/poses.txt --board {SPEC}", "--board is for photographs"),
        (f"data/poses.txt data --board {SPEC} --rectified", "give that too"),
        ("data/poses.txt data --board chessboard:7x4:30", "--board"),
        (f"data/poses.txt data --board {SPEC} -o data/3.png", "is an input"),
    ],
)
def test_bad_usage_gives_its_cause(handeye, data, words, cause):
    code, _, err = handeye("calibrate", *words.split())
    assert code == 2 and cause in err
