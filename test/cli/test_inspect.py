import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from foreign_messages import DETECTORS, WRITER, apriltags
from support import assert_close

from benchmarks.bag_writer import BagWriter
from handeye_ros import Pose, Trajectory
from handeye_ros.formats.saved.session import save_session
from handeye_ros.formats.sources import TF_TYPE
from handeye_ros.geometry import ImuReadings, Positions
from handeye_ros.geometry.pose import from_tangent
from handeye_ros.simulation import simulate
from handeye_ros.streaming.rig import RigCalibrator

# 10 Hz for 9 s with a hole of 2 s, at 10 degrees per second about y and 1 m/s.
TIMES = np.delete(np.arange(91), range(31, 50)) / 10
TURN = Trajectory(100 + TIMES, from_tangent(np.outer(TIMES, [1, 0, 0, 0, np.radians(10), 0])), "odom", "base")
DESCRIPTION = (
    "  72 poses over 9.0 s from 100.000 at 10 Hz; gaps: 1, longest 2.00 s\n"
    "  turns 0 deg about x, 90 about y, 0 about z; travels 9.00 m\n"
)


def test_a_pose_file(handeye):
    np.savetxt("a.txt", np.column_stack([TURN.stamps, TURN.poses.translation, TURN.poses.rotation_xyzw]))
    assert handeye("inspect", "a.txt") == (0, "a.txt\n" + DESCRIPTION, "")
    assert "travels 0.09 m" in handeye("inspect", "a.txt", "--length-unit", "cm").out


def test_a_bag_lists_topics_and_tf_despite_a_broken_stream(handeye):
    writer = BagWriter()
    writer.write(
        Path("bag"),
        writer.poses("/broken", replace(TURN, stamps=0 * TIMES)),
        writer.poses("/odom", replace(TURN, child="\x1b[2J")),
        writer.poses("/tf", TURN, TF_TYPE),
        writer.poses("/tf_static", replace(TURN[:1], parent="base", child="camera"), TF_TYPE),
    )
    code, out, err = handeye("inspect", "bag")
    assert code == 0 and "stamp of /broken is zero" in err
    assert out.startswith(
        f"bag:\n/odom  (pose of \\x1b[2J in odom)\n{DESCRIPTION}"
        f"tf:odom:base  (pose of base in odom)\n{DESCRIPTION}Fixed in TF:\n  base -> camera\n"
    )
    chain = handeye("inspect", "bag", "--source", "tf:odom:camera").out
    assert chain == f"bag:\ntf:odom:camera  (pose of camera in odom)\n{DESCRIPTION}"


@pytest.mark.parametrize("title", ["[Poses]", "--- Run 2 ---", "- first try", "transform: base to tool"])
def test_a_title_does_not_make_a_table_a_samples_file(handeye, tmp_path, title):
    (tmp_path / "poses.txt").write_text(f"{title}\n" + "0.1 0.2 0.3 0 0 0 1\n" * 3)
    code, out, _ = handeye("inspect", "poses.txt")
    assert code == 0 and "3 stationary poses" in out


def suggestion(handeye, *streams):
    """Return the listing of a bag, and the words of the command that ends it."""
    code, out, _ = handeye("inspect", WRITER.write(Path("my bag"), *streams))
    assert code == 0
    return out, shlex.split(out.splitlines()[-1])


def test_the_command_for_an_arm_on_tf_and_a_detector_calibrates_it(handeye):
    arm = simulate(duration_s=8, setup="eye_in_hand", noise="exact")
    fixed = Trajectory([0.0], Pose.identity()[None])
    out, words = suggestion(
        handeye,
        WRITER.poses("/tf", replace(arm.hand, parent="base_link", child="wrist"), TF_TYPE),
        WRITER.poses("/tf_static", replace(fixed, parent="wrist", child="tool0"), TF_TYPE),
        WRITER.poses("/tf", replace(arm.eye, parent="camera", child="tag36h11:3"), TF_TYPE),
        WRITER.messages("/detections", arm.eye.stamps, lambda stamp, _: apriltags(stamp, 3)),
    )
    assert "publishes them on TF. Use tf:camera:tag36h11:3," in out
    assert words[:7] == [
        "handeye",
        "calibrate",
        "my bag",
        "--hand",
        "tf:base_link:tool0",
        "--eye",
        "tf:camera:tag36h11:3",
    ]
    assert_close(handeye(*words[1:], "--json").transform, arm.transform, 1, 0.05)


def test_every_kind_is_listed_and_a_rig_is_suggested(handeye):
    stamps = 100 + np.arange(101) / 50
    imu = ImuReadings(
        stamps, np.tile([0, 0, np.radians(10)], (101, 1)), np.tile([0, 0, 9.8], (101, 1)), child="imu"
    )
    out, words = suggestion(
        handeye,
        WRITER.poses("/lidar/odom", replace(TURN, child="lidar")),
        WRITER.poses("/odom", TURN),
        WRITER.poses("/tf", TURN, TF_TYPE),
        WRITER.poses("/goal", TURN[:1]),
        WRITER.imu("/imu", imu),
        WRITER.points("/prism", Positions(TURN.stamps, TURN.poses.translation, "site")),
        WRITER.images(stamps[::5], 16),
    )
    assert "101 IMU readings over 2.0 s from 100.000 at 50 Hz; no gaps" in out
    assert "turns 0 deg about x, 0 about y, 20 about z; feels 9.80 m/s^2" in out
    assert "/prism  (position of a frame in site)\n  72 positions" in out
    assert "/image  (images of camera)\n  21 images over 2.0 s" in out and "no CameraInfo" in out
    assert " ".join(words[3:]) == "--hand /odom --eye /lidar/odom --eye /imu --eye /prism"


def test_images_beside_one_stream_ask_for_the_board(handeye):
    _, words = suggestion(handeye, WRITER.poses("/tool", TURN), WRITER.images(TURN.stamps, 16))
    assert " ".join(words[3:]) == "--hand /tool --eye /image --setup eye_in_hand --board SPEC"


def test_of_several_markers_the_one_that_keeps_its_place_is_suggested(handeye):
    arm = simulate(duration_s=8, setup="eye_in_hand")
    still = np.hstack([arm.eye.poses.translation, arm.eye.poses.rotation_xyzw])
    tumbling = np.random.default_rng(0).permutation(still)
    detector = DETECTORS["ros2_aruco_interfaces/msg/ArucoMarkers"]
    seen = WRITER.messages("/seen", arm.eye.stamps, lambda t, k: detector(t, {3: tumbling[k], 7: still[k]}))
    _, words = suggestion(handeye, WRITER.poses("/tool", arm.hand), seen)
    assert " ".join(words[3:]) == "--hand /tool --eye /seen:7 --setup eye_in_hand"


def test_a_session_of_a_rig(handeye):
    calibrator = RigCalibrator(["front", "rear"])
    for stamp, pose in zip(TURN.stamps, TURN.poses, strict=True):
        for name in ("hand", "front", "rear"):
            calibrator.add_pose(name, stamp, pose, "odom", f"{name}_link")
    save_session("rig", calibrator.snapshot())
    titles = [line for line in handeye("inspect", "rig").out.splitlines() if line.startswith("rig")]
    assert titles == [f"rig, {name}  (pose of {name}_link in odom)" for name in ("hand", "front", "rear")]


def test_a_saved_result_is_shown_again(handeye, save):
    shown = handeye("calibrate", *save(simulate(duration_s=8)), "-o", "result.json").out
    assert "Position" in shown and handeye("inspect", "result.json") == (0, shown, "")


def test_a_folder_of_photographs(handeye):
    Path("photos").mkdir()
    for name in ("10.png", "2.png", "notes.md"):
        Path("photos", name).touch()
    assert handeye("inspect", "photos").out == "photos\n  2 photographs, 2.png to 10.png\n"
