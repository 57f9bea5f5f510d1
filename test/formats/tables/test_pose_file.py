"""Each format is written with SciPy and plain strings, so that none of the reader's code makes its input."""

import os
import re
import threading
from datetime import datetime, timedelta, timezone
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from handeye_ros import Trajectory, read_trajectory
from handeye_ros.errors import InputError
from handeye_ros.formats import text as text_module
from handeye_ros.formats.text import MAX_TABLE_BYTES

N = 12
NS = [1403636579_763555584 + 50_000_123 * i for i in range(N)]
STAMPS = np.array([float(Fraction(ns, 10**9)) for ns in NS])
XYZ = np.random.default_rng(0).uniform(-2, 2, (N, 3))
TURNS = Rotation.from_quat(np.random.default_rng(1).normal(size=(N, 4)))
MATRICES = np.tile(np.eye(4), (N, 1, 1))
MATRICES[:, :3, :3], MATRICES[:, :3, 3] = TURNS.as_matrix(), XYZ


def cells(numbers):
    return [[f"{value:.9f}" for value in row] for row in np.reshape(numbers, (N, -1))]


def constant(*values):
    return [list(values)] * N


def dates(pattern, hours=0):
    zone = timezone(timedelta(hours=hours))
    return [
        [datetime.fromtimestamp(ns // 10**9, zone).strftime(pattern.format(f"{ns % 10**9:09}"))] for ns in NS
    ]


T = [[f"{ns // 10**9}.{ns % 10**9:09}"] for ns in NS]
T_NS = [[str(ns)] for ns in NS]
T_SPLIT = [list(map(str, divmod(ns, 10**9))) for ns in NS]
INDEX = [[str(i)] for i in range(N)]
P, P_MM = cells(XYZ), cells(1000 * XYZ)
Q, Q_W_FIRST = cells(TURNS.as_quat()), cells(np.roll(TURNS.as_quat(), 1, axis=1))
RPY, RPY_DEG = cells(TURNS.as_euler("xyz")), cells(TURNS.as_euler("xyz", degrees=True))
KITTI, ROTVEC = cells(MATRICES[:, :3]), cells(TURNS.as_rotvec())


def zeros(count):
    return constant(*["0.0"] * count)


def table(header, *blocks, separator=","):
    rows = [separator.join(cell for block in row for cell in block) for row in zip(*blocks, strict=True)]
    return "".join(f"{line}\n" for line in ([header] if header else []) + rows)


def names(prefix, axes):
    return ",".join(prefix.format(axis) for axis in axes)


TUM = table("", T, P, Q, separator=" ")
NAMED = table("t,x,y,z,qx,qy,qz,qw", T, P, Q)
STATIONS = table("", P, Q, separator=" ")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("poses") / "poses.txt"

    def write_and_read(content, *source, **settings):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trajectory(path, *source, **settings)

    return write_and_read


def assert_read(trajectory, stamps=STAMPS, rows=slice(None)):
    np.testing.assert_allclose(trajectory.poses.as_matrix(), MATRICES[rows], atol=1e-7)
    if stamps is None:
        assert trajectory.stamps is None
    else:
        np.testing.assert_array_equal(trajectory.stamps, stamps[rows])


FORMATS = {
    "tum": TUM,
    "tum with comments": "# ground truth\n# file: 'a.bag'\n# timestamp tx ty tz qx qy qz qw\n" + TUM,
    "tum in nanoseconds": table("", T_NS, P, Q, separator=" "),
    "labelled comment": table("# format: t, x, y, z, qw, qx, qy, qz", T, P, Q_W_FIRST, separator=" "),
    "w first in prose": table("# time, position, quaternion (wxyz)", T, P, Q_W_FIRST),
    "vectors": table("# stamp position[x y z] quaternion[w x y z]", T, P, Q_W_FIRST, separator=" "),
    "names in a sentence": table("# Camera poses (t qx qy qz qw x y z), second try", T, Q, P, separator=" "),
    "euroc": table(
        f"#timestamp, {names('p_RS_R_{} [m]', 'xyz')},{names(' q_RS_{} []', 'wxyz')},"
        f"{names('v_RS_R_{} [m s^-1]', 'xyz')},{names('b_w_RS_S_{} [rad s^-1]', 'xyz')}",
        T_NS, P, Q_W_FIRST, zeros(6),
    ),
    "euroc without header": table("", T_NS, P, Q_W_FIRST, zeros(9)),
    "stamped kitti": table("", T, KITTI, separator=" "),
    "4 x 4": table("", T, cells(MATRICES)),
    "4 x 4 by columns": table("", T, cells(MATRICES.transpose(0, 2, 1))),
    "named matrix": table("time,r11,r12,r13,tx,r21,r22,r23,ty,r31,r32,r33,tz", T, KITTI),
    "rostopic": table(
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
        f"{names('field.pose.position.{}', 'xyz')},{names('field.pose.orientation.{}', 'xyzw')},"
        f"{names('field.twist.twist.linear.{}', 'xyz')}",
        constant("1503636579000000000"), INDEX, T_NS, constant("odom"), P, Q, zeros(3),
    ),
    "bagpy": table(
        "Time,header.seq,header.stamp.secs,header.stamp.nsecs,header.frame_id,"
        f"{names('transform.translation.{}', 'xyz')},{names('transform.rotation.{}', 'xyzw')}",
        zeros(1), INDEX, T_SPLIT, constant("odom"), P, Q,
    ),
    "flattened message": table(
        "rosbagTimestamp,header,stamp,secs,nsecs,position,x,y,z,orientation,x,y,z,w",
        T_NS, constant("", ""), T_SPLIT, constant(""), P, constant(""), Q,
    ),
    "plotjuggler": table(
        f"__time,/o/header/stamp,/o/orientation/yaw,{names('/o/orientation/{}', 'wxyz')},"
        + names("/o/position/{}", "xyz"),
        zeros(1), T, zeros(1), Q_W_FIRST, P,
    ),
    "ros2 echo pose": table("", T_SPLIT, constant(""), P, Q),
    "ros2 echo odometry": table("", T_SPLIT, constant("odom", "base"), P, Q, zeros(78)),
    "pandas": table(",stamp,x,y,z,qx,qy,qz,qw", INDEX, T, P, Q),
    "pandas numbers": table("0,1,2,3,4,5,6,7", T, P, Q),
    "units": table("T [s] X [mm] Y [mm] Z [mm] Roll (°) Pitch (°) Yaw (°)", T, P_MM, RPY_DEG, separator=" "),
    "unit suffixes": table("t_ns,x_mm,y_mm,z_mm,roll_rad,pitch_rad,yaw_rad", T_NS, P_MM, RPY),
    "unit row": table("t,x,y,z,roll,pitch,yaw\ns,mm,mm,mm,deg,deg,deg", T, P_MM, RPY_DEG),
    "unit inside": table("t,pos_mm_x,pos_mm_y,pos_mm_z,deg_roll,deg_pitch,deg_yaw", T, P_MM, RPY_DEG),
    "unit glued on": table("timeNs,xMm,yMm,zMm,qW,qX,qY,qZ", T_NS, P_MM, Q_W_FIRST),
    "split stamp": table("frame_id,time_sec,time_nsec,x,y,z,qx,qy,qz,qw", INDEX, T_SPLIT, P, Q),
    "printed lists": "".join(f"[{line}]\n" for line in table("", T, P, Q, separator=", ").splitlines()),
    "long preamble": "# setting\n" * 500 + TUM,
    "iso without punctuation": table("", dates("%Y%m%dT%H%M%S.{}Z"), P, Q),
    "camel case": table("timeStamp,posX,posY,posZ,rotW,rotX,rotY,rotZ", T, P, Q_W_FIRST),
    "rodrigues": table(f"t,{names('rvec_{} [rad]', 'xyz')},{names('tvec_{}', 'xyz')}", T, ROTVEC, P),
    "iso": table("", dates("%Y-%m-%dT%H:%M:%S.{}Z"), P, Q),
    "iso with zone": table("", dates("%Y-%m-%d %H:%M:%S.{}%z", -3.5), P, Q, separator=" "),
    "date and time": table("date,time,x,y,z,qx,qy,qz,qw", dates("%Y-%m-%d"), dates("%H:%M:%S.{}"), P, Q),
    "notes": table("t,x,y,z,qx,qy,qz,qw,note", T, P, Q, constant('"good, #1"')),
    "a note first": table("note,t,x,y,z,qx,qy,qz,qw", constant('"good, #1"'), T, P, Q),
    "a list in a note": table("t,x,y,z,qx,qy,qz,qw,covariance", T, P, Q, constant('"(0.1, 0.0, 0.0, 0.1)"')),
    "joints beside": table("t,tcp_x,tcp_y,tcp_z,qx,qy,qz,qw,j1,j2,j3,j4,j5,j6", T, P, Q, P_MM, RPY),
    "temperatures beside": table("time,t1,t2,t3,x,y,z,qx,qy,qz,qw", T, P_MM, P, Q),
    "joined files": NAMED[: NAMED.index(T[5][0])] + "t,x,y,z,qx,qy,qz,qw\n" + NAMED[NAMED.index(T[5][0]) :],
    "aligned with tabs": table("", T, P, Q, separator="\t\t"),
}  # fmt: skip


@pytest.mark.parametrize("name", FORMATS)
def test_formats_are_read_without_settings_or_notes(read, caplog, name):
    assert_read(read(FORMATS[name]))
    assert not caplog.text


@pytest.mark.parametrize(
    "text",
    [
        STATIONS,
        table("", KITTI, separator=" "),
        table("pose,qw,qx,qy,qz,x,y,z", INDEX, Q_W_FIRST, P),
        "\n".join("\n".join(" ".join(f"{v:.9f}" for v in row) for row in m) + "\n" for m in MATRICES),
    ],
    ids=["seven columns", "kitti", "numbered", "stacked matrices"],
)
def test_files_without_stamps_keep_their_order(read, text):
    assert_read(read(text), stamps=None)


def test_frames_come_from_the_file_and_pick_rows(read):
    text = table("", T_SPLIT, constant("/odom", "base"), P, Q)
    assert (read(text).parent, read(text).child) == ("odom", "base")
    mixed = text + table("", T_SPLIT, constant("map", "odom"), P_MM, Q)
    with pytest.raises(InputError, match=r":13: the frames change.*tf:map:odom"):
        read(mixed)
    assert_read(read(mixed, "tf:odom:base"))


def test_a_source_picks_columns_by_name(read):
    header = ",".join(
        ["t", *(names(f"{who}_{{}}", ["x", "y", "z", "qx", "qy", "qz", "qw"]) for who in ("arm", "cam"))]
    )
    text = table(header, T, P_MM, Q_W_FIRST, P, Q)
    with pytest.raises(InputError, match="several poses: 'arm', 'cam'"):
        read(text)
    assert_read(read(text, "cam"))


def test_a_source_is_not_ignored_where_there_are_no_names(read):
    with pytest.raises(InputError, match="no header, and no row's tag to match source='camera'"):
        read(TUM, source="camera")


def test_a_row_count_with_decimals_is_no_stamp(read):
    poses = read(table("frame,x,y,z,qx,qy,qz,qw", cells(np.arange(N)), P, Q))
    assert poses.stamps is None and np.allclose(poses.poses.as_matrix(), MATRICES)


def test_kitti_with_a_times_file(read, tmp_path):
    times = tmp_path / "times.txt"
    times.write_text(table("", dates("%Y-%m-%d %H:%M:%S.{}")))
    assert_read(read(table("", KITTI, separator=" "), times=times))
    times.write_text("0.0\n1.036e-01\n")
    with pytest.raises(InputError, match=r"has 2 stamps, but .* has 12 poses"):
        read(table("", KITTI, separator=" "), times=times)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (table("", INDEX, T, P, Q), {"columns": "_,t,x,y,z,qx,qy,qz,qw"}, "9 columns without a header"),
        (table("Zeit,x,y,z,qx,qy,qz,qw", T, P, Q), {"columns": "t,x,y,z,qx,qy,qz,qw"}, "is 'Zeit' the stamp"),
        (table("t,x,y,z,qx,qy,qz,qw", INDEX, T, P, Q), {"columns": "_,t,x,y,z,qx,qy,qz,qw"}, "has 8 names"),
        (table("t,x [ft],y,z,qx,qy,qz,qw", T, P, Q), {"length_unit": "m"}, "unknown unit 'ft'"),
        (table("# positions in mm", T, P_MM, Q), {"length_unit": "mm"}, ":1 mentions mm"),
        (table("# t,x,y,z,qx,qy,qz,qw (mm)", T, P_MM, Q), {"length_unit": "mm"}, ":1 mentions mm"),
        (table("# units: feet", T, P, Q), {"length_unit": "m"}, ":1 mentions feet"),
        (table("t,n,e,d,qx,qy,qz,qw,vx,vy,vz", T, P, Q, P_MM), {"columns": "t,x,y,z,qx,qy,qz,qw"}, "for x"),
        (table("t,n,e,d,qx,qy,qz,qw,ax,ay,az", T, P, Q, P_MM), {"columns": "t,x,y,z,qx,qy,qz,qw"}, "for x"),
        (table("UNITS: MM", T, P_MM, Q), {"length_unit": "mm"}, ":1 mentions MM"),
        (table("Export, in mm\nt,x,y,z,qx,qy,qz,qw", T, P_MM, Q), {"length_unit": "mm"}, "mentions mm"),
    ],
)  # fmt: skip
def test_an_ambiguous_file_names_the_setting_that_settles_it(read, text, settings, message):
    with pytest.raises(InputError, match=f"{message}.*{next(iter(settings))}="):
        read(text)
    assert_read(read(text, **settings))


@pytest.mark.parametrize("header", ["", "t,x,y,z,qx,qy,qz,qw"])
def test_the_quaternion_setting_overrides_the_file(read, header):
    assert_read(read(table(header, T, P, Q_W_FIRST), quaternion="wxyz"))


@pytest.mark.parametrize(("unit", "per_second"), [("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
def test_units_of_stamps(read, unit, per_second):
    def counted_from(start):
        return table("", [[str(start * per_second + i * per_second // 20)] for i in range(N)], P, Q)

    assert_read(read(counted_from(1_700_000_000)), 1_700_000_000 + np.arange(N) / 20)
    with pytest.raises(InputError, match=r"unit of stamps .* time_unit="):
        read(counted_from(1500))
    assert_read(read(counted_from(1500), time_unit=unit), 1500 + np.arange(N) / 20)


def test_assumptions_are_spoken(read, caplog):
    for angles, unit in ((RPY, "rad"), (RPY_DEG, "deg")):
        assert_read(read(table("t,x,y,z,roll,pitch,yaw", T, P, angles)))
        assert f"read as {unit}" in caplog.text
    read(table("", T_NS, P, Q_W_FIRST))
    assert "If it is EuRoC's, with w first, give quaternion='wxyz'" in caplog.text
    read(table("Zeit,a,b,c,d,e,f,g", T, P, Q))
    assert "poses.txt:1: unknown names. The columns were read as t x y z qx qy qz qw." in caplog.text
    read(table("", INDEX, P, Q))
    assert "count in ones" in caplog.text
    with pytest.raises(InputError, match="radians that count whole turns"):
        read(table("t,x,y,z,roll,pitch,yaw", T, P, zeros(2), INDEX))


def with_line(text, index, line):
    lines = text.splitlines()
    lines[index] = line
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("row", [0, 5, N - 1])
@pytest.mark.parametrize(
    "lost", ["nan " * 7, "0 " * 7, "#N/A " * 7, "#DIV/0! 2 3 0 0 0 1", "1 2 3 0 0 0 0.5", "1e308 2 3 0 0 0 1"]
)
def test_a_lost_pose_keeps_its_row_only_among_stationary_ones(read, caplog, lost, row):
    others = np.arange(N) != row
    stations = read(with_line(STATIONS, row, lost))
    assert len(stations) == N and np.isnan(stations.poses.rotation_xyzw[row]).all()
    assert_read(stations[others], None, others)
    assert f"poses.txt:{row + 1}: no valid pose" in caplog.text
    assert_read(read(with_line(TUM, row, f"{T[row][0]} {lost}")), rows=others)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(TUM, 4, "1403636580 1 2 0 0 0 1"), "poses.txt:5: expected 8 columns, found 7"),
        (with_line(TUM, 4, "1403636580 1 2 3 0 0 0 1 5"), "poses.txt:5: expected 8 columns, found 9"),
        (with_line(STATIONS, 0, "1 2 3x 0 0 0 1"), "poses.txt:1: '3x' is not a number"),
        (with_line(STATIONS, 3, "1 2 1_0 0 0 0 1"), "poses.txt:4: '1_0' is not a number"),
        (with_line(STATIONS, 3, "1 2 1,234 0 0 0 1"), "poses.txt:4: '1,234' may hold a thousands"),
        (with_line(STATIONS, 3, "1 2 1,234.5 0 0 0 1"), "poses.txt:4: '1,234.5' may hold a thousands"),
        (re.sub(r"-([\d.]+)", r"(\1)", NAMED), "poses.txt:2: '(0.920853145)' is not a number"),
        (with_line(STATIONS, 3, "tracking lost"), "poses.txt:4: expected 7 columns"),
        (table("", dates("%d/%m/%Y %H:%M:%S"), P, Q), "poses.txt:1: '24/06/2014 19:02:59' is neither"),
        (table("", constant("1.40364E+18"), P, Q), "The stamps were rounded"),
        (table("", dates("%Y%m%d%H%M%S.{}"), P, Q), "the unit of stamps near 2.01406e+13"),
        (table("t,x,y,qx,qy,qz,qw", T, zeros(2), Q), "poses.txt:1: no column for z"),
        ("t,x,y,z,qx,qy,qz,qw\n", "no rows of numbers"),
        ("\n", "is empty"),
        ("1 " * 60_000, "poses.txt:1: longer than"),
        (b"PK\x03\x04", "Save the poses as CSV"),
        (bytes(range(256)), "neither a text file nor a bag"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_errors_name_the_file_the_line_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


def test_limits(read, tmp_path, monkeypatch):
    (tmp_path / "huge.txt").touch()
    os.truncate(tmp_path / "huge.txt", MAX_TABLE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_trajectory(tmp_path / "huge.txt")
    monkeypatch.setattr(text_module, "MAX_LINES", N - 1)
    with pytest.raises(InputError, match="limit of 11 lines"):
        read(with_line(TUM, 1, "refused before this line is parsed"))


def test_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_text, args=[TUM], daemon=True).start()
    assert_read(read_trajectory(tmp_path / "pipe"))


def test_a_last_line_cut_anywhere_is_left_out(read):
    for cut in range(2, len(TUM.splitlines()[-1]) + 1):
        assert_read(read(TUM[:-cut]), rows=slice(-1))
    assert_read(read(TUM[:-1]))


@given(
    data=st.data(),
    separator=st.sampled_from([",", ", ", ";", "; ", "\t", " ", "   ", "|"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from(["", "Messung Nr. 3 für Kamera 2", "# saved 2024-05-17 14:30", "2024"]),
)
def test_any_way_of_saving_gives_the_same_poses(read, data, separator, encoding, end, case, title):
    def chance():
        return data.draw(st.booleans())

    header = [case(name) for name in ["time", "x", "y", "z", "qx", "qy", "qz", "qw"]]
    rows = data.draw(st.permutations([[*t, *p, *q] for t, p, q in zip(T, P, Q, strict=True)]))
    quoted = chance()
    if (quoted or "," not in separator) and chance():
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if chance():
        order = data.draw(st.permutations(range(8)))
        rows = [[row[i] for i in order] for row in [header, *rows]]
    trailing = separator if chance() else ""
    lines = [separator.join(f'"{cell}"' if quoted else cell for cell in row) + trailing for row in rows]
    lines.insert(data.draw(st.integers(0, len(lines))), separator * 7 if chance() else "")
    assert_read(read((end.join([title, *lines]) + end * data.draw(st.integers(0, 2))).encode(encoding)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FORMATS)
def test_damage_gives_valid_poses_or_an_input_error(read, name):
    rng = np.random.default_rng(len(FORMATS[name]))
    splinters = [*'\n\r\t ,;."#%-:/e[]\0²', "", "nan", "inf", "1e999", "9" * 30, "\ufeff", "x,y,z", "\n\n"]
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", "15"))):
        text = FORMATS[name][: rng.choice([150, 400, 10_000])]
        for start in rng.integers(len(text), size=rng.integers(1, 6)):
            text = (
                text[:start]
                + splinters[rng.integers(len(splinters))]
                + text[start + rng.choice([0, 1, 30]) :]
            )
        try:
            trajectory = read(text)
        except InputError as error:
            assert "poses.txt" in str(error)
        else:
            if isinstance(trajectory, Trajectory):
                lengths = np.linalg.norm(trajectory.poses.rotation_xyzw, axis=1)
                np.testing.assert_allclose(lengths[~np.isnan(lengths)], 1)
            assert trajectory.stamps is None or (np.diff(trajectory.stamps) >= 0).all()
