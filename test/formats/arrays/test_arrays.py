"""NumPy, MATLAB, JSON, YAML and XML, and folders with one file per pose."""

import json

import numpy as np
import pytest
import yaml
from owners_files import SECONDS, A, B, N, assert_reads, each, lines, side_by_side, slots, write
from scipy.io import savemat

from handeye_ros import read_trajectory
from handeye_ros.errors import InputError

UR, MM = side_by_side(A.m, A.rotvec), {"length_unit": "mm"}
INTRINSICS = {"mtx": np.array([[600.0, 0, 320], [0, 600, 240], [0, 0, 1]]), "dist": np.full((1, 5), 0.1)}


def plain(tree):
    return json.loads(json.dumps(tree, default=np.ndarray.tolist))


SAVERS = {
    "npz": lambda path, tree: np.savez(path, **tree),
    "mat": savemat,
    "json": lambda path, tree: write(path, json.dumps(plain(tree), indent=1)),
    "yaml": lambda path, tree: write(path, yaml.safe_dump(plain(tree))),
}


def save(tmp_path, suffix, tree):
    SAVERS[suffix](tmp_path / f"data.{suffix}", tree)
    return tmp_path / f"data.{suffix}"


def named(keys, values):
    return dict(zip(keys.split(), values.tolist(), strict=True))


ARRAYS = {
    "matrices": A.matrix,
    "3 x 4": A.matrix[:, :3],
    "single precision": A.matrix.astype("f4"),
    "matlab order": A.matrix.transpose(1, 2, 0),
    "transposed": A.matrix.transpose(0, 2, 1),
    "flat": A.matrix.reshape(N, 16),
    "3 x 4 below each other": np.vstack(A.matrix[:, :3]),
    "3 x 4 side by side": np.hstack(A.matrix[:, :3]),
    "stacked": np.vstack(A.matrix),
    "side by side": np.hstack(A.matrix),
    "vectors": UR,
    "column vectors": UR[:, :, None],
    "vectors in columns": UR.T,
    "quaternions": side_by_side(A.m, A.xyzw),
    "records": np.rec.fromarrays(side_by_side(A.wxyz, A.m).T, names="qw,qx,qy,qz,x,y,z"),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_one_array(tmp_path, name):
    np.save(tmp_path / "poses.npy", ARRAYS[name])
    assert_reads(tmp_path / "poses.npy")
    assert_reads(save(tmp_path, "npz", {"arr_0": ARRAYS[name]}))
    assert_reads(save(tmp_path, "mat", {"poses": ARRAYS[name]}))
    if name != "records":
        assert_reads(save(tmp_path, "json", ARRAYS[name]))


TREES = {
    "rvecs": {"rvecs": A.rotvec[..., None], "tvecs": A.m[..., None], "ret": 0.2, **INTRINSICS},
    "rotations": {"R": A.rotation, "t": A.m},
    "plurals": {"Rs": A.rotation, "Ts": A.m},
    "matlab's calibrator": {"RotationVectors": A.rotvec, "TranslationVectors": A.m},
    "positions": {"positions": A.m, "orientations": A.xyzw},
    "order in the name": {"xyz_mm": A.mm, "quat_wxyz": A.wxyz},
    "rpy": {"position": A.m, "rpy_deg": A.rpy},
    "columns": dict(zip(("x", "y", "z", "roll", "pitch", "yaw"), side_by_side(A.m, A.rpy).T, strict=True)),
    "beside joints": {"joints": side_by_side(B.rotvec, B.m), "tcp": UR},
    "beside images": {"images": np.zeros((N, 20, 30), "u1"), "poses": A.matrix},
    "numbered keys": {f"pose{i + 1}": UR[i] for i in reversed(range(N))},
    "stated unit": {"unit": "mm", "poses": A.matrix_mm},
}


@pytest.mark.parametrize("suffix", SAVERS)
@pytest.mark.parametrize("name", TREES)
def test_named_arrays(tmp_path, name, suffix):
    assert_reads(save(tmp_path, suffix, TREES[name]))


def ros_pose(poses, i, position="position", orientation="orientation"):
    return {position: named("x y z", poses.m[i]), orientation: named("w x y z", poses.wxyz[i])}


RECORDS = {
    "flat": lambda i: {"id": i, **named("qz qx qw qy", A.xyzw[i, [2, 0, 3, 1]]), **named("x y z", A.m[i])},
    "pose": lambda i: ros_pose(A, i),
    "transform": lambda i: {"image": f"{i}.png", "transform": ros_pose(A, i, "translation", "rotation")},
    "lists": lambda i: {"translation": A.m[i], "quaternion": A.xyzw[i]},
    "rvec": lambda i: {"rvec": A.rotvec[i, :, None], "tvec": A.m[i, :, None], "corners": np.ones((54, 2))},
    "kuka": lambda i: {"xyz": A.m[i], "abc": A.abc[i]},
    "nerf": lambda i: {"file_path": f"images/{i}.png", "transform_matrix": A.matrix[i]},
    "bop": lambda i: {"cam_R_m2c": A.rotation[i].ravel(), "cam_t_m2c": A.m[i], "obj_id": 1},
    "pair of lists": lambda i: [A.m[i], A.xyzw[i]],
    "several notations": lambda i: {"pose": {"matrix": A.matrix[i], "rvec": A.rotvec[i], "tvec": A.m[i]}},
    "franka": lambda i: {
        "O_T_EE": A.matrix[i].T.ravel(),
        "q": np.r_[B.m[i], B.xyzw[i]],
        "F_T_EE": np.eye(4).ravel(),
    },
    "numbers as text": lambda i: {
        k: str(v) for k, v in named("X Y Z W P R", side_by_side(A.m, A.rpy)[i]).items()
    },
}


@pytest.mark.parametrize("name", RECORDS)
def test_records(tmp_path, name):
    records = plain([RECORDS[name](i) for i in range(N)])
    assert_reads(save(tmp_path, "json", records))
    assert_reads(save(tmp_path, "yaml", {"robot": "arm", "count": N, "samples": records}))
    assert_reads(save(tmp_path, "json", {f"img_{i}.png": record for i, record in enumerate(records)}))
    assert_reads(write(tmp_path / "log.txt", "".join(json.dumps(record) + "\n" for record in records)))
    for i, record in enumerate(records):
        write(tmp_path / f"folder/{i}.json", json.dumps(record))
    assert_reads(tmp_path / "folder")


def test_echoed_messages(tmp_path):
    headers = ({"stamp": {"sec": 7, "nanosec": 20_000_000 * i}, "frame_id": "base"} for i in range(N))
    text = "".join(
        yaml.safe_dump({"header": h, "pose": ros_pose(A, i)}) + "---\n" for i, h in enumerate(headers)
    )
    assert_reads(write(tmp_path / "echo.txt", text), stamps=7 + SECONDS)
    assert read_trajectory(tmp_path / "echo.txt").parent == "base"


def test_stamps_beside_matrices(tmp_path):
    assert_reads(save(tmp_path, "npz", {"timestamps": SECONDS, "poses": A.matrix}), stamps=SECONDS)


def test_cells_and_structs_of_matlab(tmp_path):
    cells = np.empty(N, object)
    cells[:] = list(A.matrix)
    assert_reads(save(tmp_path, "mat", {"poses": cells}))
    assert_reads(
        save(tmp_path, "mat", {"data": [{"R": r, "T": t} for r, t in zip(A.rotation, A.m, strict=True)]})
    )


PAIRS = {
    "opencv's names": (
        {"R_gripper2base": A.rotation, "t_gripper2base": A.m, "R_target2cam": B.rotvec, "t_target2cam": B.m},
        "gripper",
        "target",
    ),
    "stacks": ({"armMat": A.matrix.transpose(1, 2, 0), "camMat": B.matrix.transpose(1, 2, 0)}, "arm", "cam"),
    "letters": ({"A": A.matrix, "B": B.matrix}, "A", "B"),
    "frames": ({"T_base_ee": A.matrix, "T_cam_board": B.matrix, "T_ee_cam": np.eye(4)}, "base_ee", "board"),
    "numbered": ({f"T{k}_{i}": p.matrix[i] for i in range(N) for k, p in ((1, A), (2, B))}, "T1", "T2"),
    "records": (
        {"samples": [{"robot": ros_pose(A, i), "marker": B.matrix[i]} for i in range(N)]},
        "robot",
        "marker",
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_two_streams_in_one_file(tmp_path, name):
    tree, first, second = PAIRS[name]
    for suffix in ("json", "mat"):
        path = save(tmp_path, suffix, tree)
        assert_reads(path, A, first)
        assert_reads(path, B, second)
        with pytest.raises(InputError, match=r"several poses.*source='NAME'"):
            read_trajectory(path)


def test_either_half_of_a_pose_picks_it(tmp_path):
    path = save(tmp_path, "npz", {"robot_poses": UR, "rvecs": B.rotvec, "tvecs": B.m})
    assert_reads(path, A, "robot")
    assert_reads(path, B, "rvec")


@pytest.mark.parametrize("axis", [0, 1])
def test_two_streams_in_one_array(tmp_path, axis):
    np.save(tmp_path / "both.npy", np.stack([A.matrix, B.matrix], axis))
    assert_reads(tmp_path / "both.npy", A, "0")
    assert_reads(tmp_path / "both.npy", B, "1")


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_files_that_opencv_wrote(tmp_path, suffix):
    cv2 = pytest.importorskip("cv2")
    storage = cv2.FileStorage(str(tmp_path / f"pairs.{suffix}"), cv2.FILE_STORAGE_WRITE)
    storage.write("frameCount", N)
    storage.write("camera_matrix", INTRINSICS["mtx"])
    storage.write("extrinsic_parameters", side_by_side(B.rotvec, B.mm))
    for i in range(N):
        storage.write(f"hand_{i}", A.matrix[i])
    storage.release()
    assert_reads(tmp_path / f"pairs.{suffix}", A, "hand")
    assert_reads(tmp_path / f"pairs.{suffix}", B, "extrinsic", **MM)


def opencv_matrix(rows, columns):
    keys = f"rows: {rows}", f"cols: {columns}", "dt: d", f"data: [ {slots(rows * columns, ', ')} ]"
    return "\n      ".join(["!!opencv-matrix", *keys])


def test_sequences_and_stated_units_in_opencv_yaml(tmp_path):
    vectors = (lines(f"   - {opencv_matrix(3, 1)}", block) for block in (A.rotvec, A.m))
    assert_reads(
        write(tmp_path / "a.yml", "%YAML:1.0\n---\nRotation_Vec:\n{}Translation_Vec:\n{}".format(*vectors))
    )
    head = "%YAML:1.0\n---\nnum_of_poses: 12\ndistance_unit: mm\nangle_unit: radian\n"
    assert_reads(write(tmp_path / "b.yml", head + lines(f"pose$: [ {slots(6, ', ')} ]", A.mm, A.rotvec)))


MATRIX = "\n".join([slots(4, " ")] * 4) + "\n"
ONE_PER_FILE = {
    "visp": ("pose_fPe_$.yaml", each("rows: 6\ncols: 1\ndata: \n" + "  - [@]\n" * 6, UR), {}),
    "ros-industrial": ("$.yaml", each("x: @\ny: @\nz: @\nqx: @\nqy: @\nqz: @\nqw: @", A.m, A.xyzw), {}),
    "zivid": (
        "pos$.yaml",
        each(
            "__version__:\n  serializer: 1\n  data: 1\nFloatMatrix:\n  Data: [\n"
            + ",\n".join(["    [@, @, @, @]"] * 4)
            + "]\n",
            A.matrix_mm,
        ),
        MM,
    ),
    "older zivid": (
        "pos$.yaml",
        each(f"%YAML:1.0\n---\nPoseState: {opencv_matrix(4, 4)}\n", A.matrix_mm),
        MM,
    ),
    "halcon": (
        "robot_pose_$.dat",
        each(
            "# 3D POSE PARAMETERS\nf 0\n\n# Rotation angles [deg]:\nr @ @ @\n\n"
            "# Translation vector (x y z [m]):\nt @ @ @\n",
            A.moving_xyz,
            A.m,
        ),
        {"angles": "moving-xyz"},
    ),
    "matrix": ("frame-$.pose.txt", each(MATRIX, A.matrix), {}),
    "printed matrix": ("$.txt", list(map(str, A.matrix)), {}),
    "one line": ("2026-03-04_pose$.csv", each(slots(6), UR), {}),
    "a column": ("pose ($).txt", each("@\n" * 7, A.m, A.xyzw), {}),
    "two lines": ("$.txt", each("@ @ @\n@ @ @ @\n", A.m, A.xyzw), {}),
    "with a header": ("$.csv", each("x [mm],y [mm],z [mm],roll,pitch,yaw\n@,@,@,@,@,@\n", A.mm, A.rpy), {}),
    "labelled": ("$.txt", each("Position: @ @ @\nQuaternion: @ @ @ @\n", A.m, A.xyzw), {}),
    "a tracker at rest": (
        "aa$.csv",
        [
            "Segments\n100\n,,Rig:rig,,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,deg,deg,deg,mm,mm,mm\n"
            + "".join(f"{frame},0,{cells}\n" for frame in range(1, 40))
            for cells in each(slots(6), np.degrees(A.rotvec), A.mm)
        ],
        {"angles": "rotvec"},
    ),
    "a folder each": ("view$/pose.txt", each(MATRIX, A.matrix), {}),
    "dates for names": ("2026-03-04_10-$-07.txt", each(MATRIX, A.matrix), {}),
}


@pytest.mark.parametrize("name", ONE_PER_FILE)
def test_one_file_per_pose(tmp_path, name):
    pattern, texts, left_open = ONE_PER_FILE[name]
    for number, text in enumerate(texts, 1):
        write(tmp_path / pattern.replace("$", str(number)), text)
    assert_reads(tmp_path / pattern.replace("$", "*"), **left_open)
    for stray in ("README.md", ".DS_Store", "notes.txt", "image1.png"):
        write(tmp_path / stray, "Taken on 4 March.")
    assert_reads(tmp_path, **left_open)


def test_series_in_one_folder_are_picked_or_joined(tmp_path):
    for i in range(N):
        np.save(tmp_path / f"robot_{i}.npy", A.matrix[i])
        np.save(tmp_path / f"depth_{i}.npy", np.zeros((48, 64)))
        np.savetxt(tmp_path / f"corners_{i}.txt", np.ones((54, 2)))
        np.savetxt(tmp_path / f"board_rvec_{i}.txt", B.rotvec[i])
        np.savetxt(tmp_path / f"board_tvec_{i}.txt", B.m[i])
    assert_reads(tmp_path, A, "robot")
    assert_reads(tmp_path, B, "board")
    with pytest.raises(InputError, match="several poses"):
        read_trajectory(tmp_path)


def test_a_list_of_files_keeps_its_own_order(tmp_path):
    order = sorted(range(N), key=str)
    for row, text in enumerate(each(MATRIX, A.matrix)):
        write(tmp_path / f"poses/{order[row]}.txt", text)
    entries = [{"image": f"images/{i}.png", "pose": f"poses/{i}.txt"} for i in order]
    assert_reads(save(tmp_path, "yaml", {"data": entries}))


@pytest.mark.parametrize("lost", [None, [], {}, "failed"])
@pytest.mark.parametrize("wrap", [lambda pose: pose, lambda pose: {"pose": pose}])
def test_a_lost_pose_keeps_its_place(tmp_path, lost, wrap):
    poses = [wrap(lost if i in (0, 4) else A.matrix[i]) for i in range(N)]
    read, kept = read_trajectory(save(tmp_path, "json", poses)), ~np.isin(range(N), (0, 4))
    assert len(read) == N and np.isnan(read.poses.translation[~kept]).all()
    np.testing.assert_allclose(read[kept].poses.as_matrix(), A.matrix[kept], atol=1e-9)


@pytest.mark.parametrize("count", [5, 6, 7, 8])
def test_few_poses_are_not_taken_for_the_numbers_of_one(tmp_path, count):
    for tree in (
        {"poses": A.matrix},
        {"poses": UR},
        {"rvecs": A.rotvec, "tvecs": A.m},
        {"p": A.m, "quat": A.xyzw},
    ):
        read = read_trajectory(save(tmp_path, "npz", {key: value[:count] for key, value in tree.items()}))
        np.testing.assert_allclose(read.poses.as_matrix(), A.matrix[:count], atol=1e-9)


@pytest.mark.parametrize(
    ("tree", "cause"),
    [
        (INTRINSICS, r"has no poses. It has mtx \(1 x 9\), dist \(1 x 5\)"),
        ({"rvecs": A.rotvec, "tvecs": A.m[:-1]}, "11 of tvecs, but 12 of rvecs"),
        ({"poses": [*UR[:5], UR[5, :5], *UR[6:]]}, ":6: this entry has 5 numbers, but others 6"),
    ],
)
def test_errors_say_what_the_file_holds(tmp_path, tree, cause):
    with pytest.raises(InputError, match=cause):
        read_trajectory(save(tmp_path, "json", tree))


def test_columns_name_the_numbers_of_an_array(tmp_path):
    path = save(tmp_path, "npz", {"odd": side_by_side(A.rpy[:, ::-1], A.m), "other": B.matrix})
    read = read_trajectory(path, "odd", columns="yaw,pitch,roll,x,y,z")
    np.testing.assert_allclose(read.poses.as_matrix(), A.matrix, atol=1e-9)


@pytest.mark.parametrize(
    "original",
    [
        "rosi_charuco/original/poses",
        "rosi_charuco/original/cal_data.yaml",
        "rosi_circles/original/poses",
        "rosi_circles/original",
        "visp_chess/original",
        "visp_apriltag/original/*pose*",
        "zivid_sym_9x7/original/pose",
        "zivid_sym_9x7/original",
    ],
)
def test_files_as_their_owners_saved_them(recordings, original):
    folder = recordings / "images"
    if not folder.is_dir():
        pytest.skip("the recordings have no images")
    read, clean = (
        read_trajectory(folder / name) for name in (original, original.split("/")[0] + "/hand.txt")
    )
    np.testing.assert_allclose(read.poses.as_matrix(), clean.poses.as_matrix(), atol=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        "x y z theta_x theta_y theta_z",
        "x y z thetaX thetaY thetaZ",
        "tool_pose_x tool_pose_y tool_pose_z tool_pose_theta_x tool_pose_theta_y tool_pose_theta_z",
    ],
)
def test_angles_named_theta_have_an_open_convention(tmp_path, keys):
    records = [named(keys, row) for row in side_by_side(A.m, A.rpy)]
    assert_reads(save(tmp_path, "json", records), angles="fixed-xyz")


@pytest.mark.parametrize(
    "records",
    [
        [named("t x y z un deux trois", row) for row in side_by_side(SECONDS, A.m, A.rpy)],
        [{"t": t, "position": p, "tour": r} for t, p, r in zip(SECONDS, A.m, A.rpy, strict=True)],
    ],
    ids=["numbers", "vectors"],
)
def test_the_values_of_records_can_be_named_like_columns(tmp_path, records):
    path = save(tmp_path, "json", records)
    with pytest.raises(InputError, match=r"no columns for a rotation.*columns='t,x,y,z,roll,pitch,yaw'"):
        read_trajectory(path)
    read = read_trajectory(path, columns="t,x,y,z,roll,pitch,yaw")
    np.testing.assert_allclose(read.poses.as_matrix(), A.matrix, atol=1e-6)
    np.testing.assert_allclose(read.stamps, SECONDS)


@pytest.mark.parametrize("count", [5, 6, 7, 8])
def test_a_few_poses_one_to_a_column(tmp_path, count):
    for columns in (side_by_side(A.m, A.xyzw), side_by_side(SECONDS, A.m, A.xyzw)):
        np.save(tmp_path / "poses.npy", columns[:count].T)
        read = read_trajectory(tmp_path / "poses.npy")
        np.testing.assert_allclose(read.poses.as_matrix(), A.matrix[:count], atol=1e-6)


def test_records_under_a_key_of_one_letter(tmp_path):
    tree = {
        "A": [named("x y z qx qy qz qw", row) for row in side_by_side(A.m, A.xyzw)],
        "B": [named("x y z rx ry rz", row) for row in side_by_side(B.m, B.rotvec)],
    }
    path = save(tmp_path, "yaml", tree)
    assert_reads(path, A, "A")
    assert_reads(path, B, "B", angles="rotvec")


@pytest.mark.parametrize("rotations", [A.rotation, A.xyzw], ids=["matrices", "quaternions"])
def test_rotations_alone_are_told_what_they_lack(tmp_path, rotations):
    np.save(tmp_path / "R.npy", rotations)
    with pytest.raises(InputError, match="rotations but no positions"):
        read_trajectory(tmp_path / "R.npy")
