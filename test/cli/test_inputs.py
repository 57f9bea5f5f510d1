"""`calibrate` on folders, on one file with both streams, on IMUs and positions, and with a URDF's prior."""

from pathlib import Path

import numpy as np
import pytest
from owners_files import lines, slots, write
from scipy.spatial.transform import Rotation
from support import assert_close

from handeye_ros.simulation import simulate
from handeye_ros.simulation.sensors import simulate_imu, simulate_positions

ARM = simulate(stations=12, setup="eye_in_hand", noise="exact")
HAND, EYE = ARM.hand.poses.as_matrix(), ARM.eye.poses.as_matrix()


def vectors(stream):
    return np.hstack([stream.poses.translation, stream.poses.rotation_xyzw])


@pytest.fixture
def arm(handeye):
    """Calibrate, check the transform, and return the notes and the advice."""

    def run(*words):
        outcome = handeye("calibrate", *words, "--setup", "eye_in_hand", "--json")
        assert outcome.code == 0, outcome
        assert_close(outcome.transform, ARM.transform, 0.01, 0.001)
        return " ".join([outcome.err, *outcome.document["advice"]])

    return run


def one_file_each(pattern, matrices, numbers):
    for number, matrix in zip(numbers, matrices, strict=True):
        np.savetxt(write(pattern.format(number), ""), matrix)


def test_files_pair_by_number_and_the_missing_are_named(arm):
    one_file_each("robot/pose{}.txt", np.delete(HAND, 8, axis=0), np.delete(range(12), 8))
    one_file_each("camera/{:03}_board.txt", np.delete(EYE, 2, axis=0), np.delete(range(12), 2))
    notes = arm("robot", "camera/*.txt")
    assert "robot has no number 8" in notes and "camera/*.txt has no number 2" in notes


@pytest.mark.parametrize("numbers", [range(1, 13), [0, 1, 2, *range(4, 13)], range(100, 112)])
def test_files_that_were_numbered_afresh_pair_in_order(arm, numbers):
    one_file_each("robot/{}.txt", HAND, range(12))
    one_file_each("camera/{}.txt", EYE, numbers)
    assert "paired in order, not by number" in arm("robot", "camera")


def test_a_list_of_files_in_another_order_pairs_by_number(arm):
    one_file_each("poses/{}.txt", HAND, range(12))
    one_file_each("camera/{}.txt", EYE, range(12))
    arm(write("list.yaml", "".join(f"- pose: poses/{i}.txt\n" for i in sorted(range(12), key=str))), "camera")


def test_one_folder_with_both_series(arm):
    one_file_each("data/marker_{}.txt", EYE, range(12))
    one_file_each("data/tool_{}.txt", HAND, range(12))
    assert "using --hand tool --eye marker" in arm("data")


def test_a_gap_beside_a_plain_list_is_named(handeye, save):
    one_file_each("camera/{}.txt", np.delete(EYE, 2, axis=0), np.delete(range(12), 2))
    code, _, err = handeye("calibrate", save(ARM)[0], "camera")
    assert code == 2 and "has 12 and camera has 11. camera has no number 2." in err


def test_one_file_with_both_streams(arm, handeye):
    np.savez("both.npz", board=EYE, robot=HAND)
    arm("both.npz")
    np.savez("named.npz", robot_poses=HAND, rotations=EYE[:, :3, :3], translations=EYE[:, :3, 3])
    arm("named.npz")
    np.savez("three.npz", a=EYE, b=HAND, c=HAND)
    assert "'a', 'b', 'c'. Pick them with --hand and --eye" in handeye("calibrate", "three.npz").err
    arm("three.npz", "--hand", "b", "--eye", "a")
    arm(write("tagged.csv", lines(f"hand,{slots(7)}\neye,{slots(7)}", vectors(ARM.hand), vectors(ARM.eye))))
    matrix = "\n".join([slots(4, " ")] * 4)
    arm(write("captioned.txt", lines(f"robot:\n{matrix}\ncamera:\n{matrix}", HAND, EYE)))


@pytest.mark.parametrize(
    "date", ["2026-03-04", "2026-03-04 10:$:07", "3/4/2026 10:$", "04.03.2026 10:$:07", "$0"]
)
@pytest.mark.parametrize("both", [False, True])
def test_dates_beside_stationary_poses(arm, save, date, both):
    hand, eye = save(ARM)
    for path, stream in ((hand, ARM.hand), (eye, ARM.eye))[: 1 + both]:
        rows = lines(f"{date},{slots(7)}", vectors(stream))
        write(path, "date,x,y,z,qx,qy,qz,qw\n" + rows.replace("10:", "10:0", 9 * ("10:" in date)))
    arm(hand, eye)


@pytest.mark.parametrize(
    ("order", "flag"), [("ZYX", "moving-zyx"), ("ZYZ", "moving-zyz"), ("XYZ", "moving-xyz")]
)
def test_a_pendant_needs_no_flags_and_a_flag_wins(arm, handeye, save, order, flag):
    angles = Rotation.from_matrix(HAND[:, :3, :3]).as_euler(order, degrees=True)
    files = write("pendant.txt", lines(slots(6), 1000 * HAND[:, :3, 3], angles)), save(ARM)[1]
    assert f"--hand-angles {flag}" in arm(*files)
    assert handeye("calibrate", *files, "--setup", "eye_in_hand", "--hand-angles", "fixed-xyz").code == 1


@pytest.mark.parametrize("both", [False, True])
def test_six_bare_numbers_may_have_the_angles_first(arm, save, both):
    hand, eye = save(ARM)
    for path, matrices in ((eye, EYE), (hand, HAND))[: 1 + both]:
        write(
            path, lines(slots(6), Rotation.from_matrix(matrices[:, :3, :3]).as_rotvec(), matrices[:, :3, 3])
        )
    assert f"exchanged in the {'hand and the ' * both}eye" in arm(hand, eye)


def test_a_folder_of_whole_arrays(arm):
    write("data/notes.txt", "Taken on 4 March.")
    for name, matrices in (("gripper", HAND), ("target", EYE)):
        np.save(f"data/R_{name}.npy", matrices[:, :3, :3])
        np.savetxt(f"data/t_{name}.txt", matrices[:, :3, 3])
    arm("data")
    arm("data/*gripper*", "data/*target*")


def test_an_imu_file_with_flags(handeye, save):
    rig = simulate_imu(duration_s=20, rate_hz=100)
    imu = rig.hand
    np.savetxt("imu.txt", np.column_stack([imu.stamps, np.degrees(imu.gyro), imu.accel]), "%.9f")
    np.savetxt("poses.txt", np.column_stack([rig.eye.stamps, vectors(rig.eye)]), "%.9f")
    assert "--hand-kind imu" in handeye("calibrate", "imu.txt", "poses.txt").err
    flags = "--hand-kind", "imu", "--hand-gyro-unit", "deg/s"
    assert_close(
        handeye("calibrate", "imu.txt", "poses.txt", *flags, "--json").transform, rig.transform, 40, 1
    )
    assert (
        "--eye-gyro-unit"
        in handeye("calibrate", "imu.txt", "poses.txt", *flags, "--eye-gyro-unit", "deg/s").err
    )


def test_a_file_of_positions(handeye):
    rig = simulate_positions(duration_s=20)
    np.savetxt("poses.txt", np.column_stack([rig.hand.stamps, vectors(rig.hand)]), "%.9f")
    np.savetxt("points.txt", np.column_stack([rig.eye.stamps, rig.eye.points]), "%.9f")
    outcome = handeye("calibrate", "poses.txt", "points.txt", "--json", "--report", "page.html")
    np.testing.assert_allclose(outcome.transform.translation, rig.transform.translation, atol=0.02)


def test_a_description_supplies_what_the_motion_leaves_open(handeye, save):
    rig = simulate(duration_s=20, motion="planar")
    xyz = rig.transform.translation + np.array([0, 0, 0.3])
    rpy = Rotation.from_quat(rig.transform.rotation_xyzw).as_euler("xyz")
    Path("robot.urdf").write_text(
        '<robot name="r"><link name="body"/><link name="lidar"/><joint name="j" type="fixed">'
        '<parent link="body"/><child link="lidar"/>'
        '<origin xyz="{} {} {}" rpy="{} {} {}"/></joint></robot>'.format(*xyz, *rpy)
    )
    words = ["calibrate", *save(rig), "--prior-urdf", "robot.urdf", "--json"]
    assert "--hand-frame and --eye-frame" in handeye(*words).err
    words += ["--hand-frame", "body", "--eye-frame", "lidar"]
    np.testing.assert_allclose(handeye(*words).transform.translation, xyz, atol=0.02)
    assert handeye(*words, "--prior-z", "2").transform.translation[2] == pytest.approx(2, abs=0.02)
    assert "is an input" in handeye(*words, "-o", "robot.urdf").err
