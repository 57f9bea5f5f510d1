"""Stamped exports of trackers, robots, autopilots and IMUs, in the layouts of public files."""

import numpy as np
import pytest
from owners_files import SECONDS, A, B, N, assert_reads, each, lines, slots, write

from handeye_ros import read_trajectory
from handeye_ros.errors import InputError
from handeye_ros.geometry import ImuReadings, Positions

UNIX = 1_700_000_000 + SECONDS


def row(first, *groups):
    return ",".join([first, *(cell for cell, count in groups for _ in range(count))]) + "\n"


def stamped(stamps, template, *blocks):
    return "".join(
        template_row.replace("T!", s) + "\n"
        for s, template_row in zip(stamps, each(template, *blocks), strict=True)
    )


MICROS = [str(85_000_000 + 20_000 * i) for i in range(N)]
NANOS = [str(1_700_000_000_000_000_000 + 20_000_000 * i) for i in range(N)]


def motive(rotation="Quaternion", keys=(",Type", ",Name", ",ID", ","), clock="Frame,Time (Seconds)"):
    axes = "X,Y,Z,W" if rotation == "Quaternion" else "X,Y,Z"
    turn = len(axes.split(","))
    body, marker = (
        [("Rotation", turn), ("Position", 3), ("Mean Marker Error", 1)],
        [("Position", 3), ("Marker Quality", 1)],
    )
    return (
        f"Format Version,1.23,Take Name,Take 2026-03-04 03.25.39 PM,Take Notes,,Capture Frame Rate,50.000000,"
        f"Export Frame Rate,50.000000,Capture Start Frame,0,Total Frames in Take,12,Total Exported Frames,12,"
        f"Rotation Type,{rotation},Length Units,Millimeters,Coordinate Space,Global\n\n"
        + row(keys[0], ("Rigid Body", turn + 4), ("Rigid Body Marker", 4), ("Rigid Body", turn + 4))
        + row(keys[1], ("Camera 1", turn + 4), ("Camera 1:Marker1", 4), ("Wand", turn + 4))
        + row(keys[2], ('"4CF0B31A"', turn + 8), ("2", turn + 4))
        + row(keys[3], *body, *marker, *body)
        + f"{clock},{axes},X,Y,Z,,X,Y,Z,,{axes},X,Y,Z,\n"
    )


def motive_rows(a, b, clock="$,@"):
    body = slots(a.shape[1] + 3) + ",0.0003"
    return lines(f"{clock},{body},@,@,@,1.0,{body}", SECONDS, a, A.mm, A.mm + 20, b, B.mm)


VICON = (
    ",,Global Angle Camera 1:Camera 1,,,,,,Global Angle Wand:Wand,,,,,,\n"
    "Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ,RX,RY,RZ,TX,TY,TZ\n"
)
VICON_ROWS = ",,rad,rad,rad,mm,mm,mm,rad,rad,rad,mm,mm,mm\n" + lines(
    f"$,0,{slots(12)}", A.rotvec, A.mm, B.rotvec, B.mm
)
NDI_TOOL = "Frame,Time [sec],Face,State,Q0,Qx,Qy,Qz,Tx,Ty,Tz,Error,Markers,State,Tx,Ty,Tz"
NDI_CELLS = f"65053$,@,1,OK,{slots(7)},0.12,1,OK,1.5,2.5,3.5"
NDI_API = "ToolInfo,Frame#,PortHandle,Face#,TransformStatus,Q0,Qx,Qy,Qz,Tx,Ty,Tz,Error,#Markers"

TWO_BODIES = {
    "motive": motive() + motive_rows(A.xyzw, B.xyzw),
    "motive with angles": motive("XYZ") + motive_rows(A.moving_xyz, B.moving_xyz),
    "motive without keys": motive(keys=[","] * 4, clock="Frame,Time") + motive_rows(A.xyzw, B.xyzw),
    "motive with a time code": motive(
        keys=(",Type,", ",Name,", ",ID,", ",,"), clock="Frame,Time (Seconds),TimeCode"
    )
    + motive_rows(A.xyzw, B.xyzw, "$,@,15:26:46:12.$"),
    "vicon": "\ufeffObjects\n50\n" + VICON + VICON_ROWS,
    "vicon in sections": "Devices\n1000\n,,Plate,,\nFrame,Sub Frame,Fx,Fy,Fz\n,,N,N,N\n1,0,1,2,3\n"
    + "\nSegments\n50\n"
    + VICON
    + VICON_ROWS
    + "\nTrajectories\n50\n,,Wand:Tip,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,1,2,3\n",
    "vicon with quaternions": "Objects\n50\n,,Camera 1:Camera 1,,,,,,,Wand:Wand,,,,,,,\nFrame,Sub Frame"
    + ",RX,RY,RZ,RW,TX,TY,TZ" * 2
    + "\n,"
    + ",,,,,mm,mm,mm" * 2
    + "\n"
    + lines(f"$,0,{slots(14)}", A.xyzw, A.mm, B.xyzw, B.mm),
}


@pytest.mark.parametrize("name", TWO_BODIES)
def test_a_rigid_body_is_picked_by_name(tmp_path, name):
    path = write(tmp_path / "take.csv", TWO_BODIES[name])
    assert_reads(path, A, "camera", SECONDS)
    assert_reads(path, B, "wand", SECONDS)
    with pytest.raises(InputError, match=r"several poses: .*camera.*wand.*source='NAME'"):
        read_trajectory(path)


@pytest.mark.parametrize("identity", ['"4CF0B31A"', "1"])
@pytest.mark.parametrize(
    ("rotation", "axes", "turns"), [("Quaternion", "X,Y,Z,W", A.xyzw), ("XYZ", "X,Y,Z", A.moving_xyz)]
)
def test_a_lone_rigid_body_is_narrower_than_the_settings_above_it(tmp_path, rotation, axes, turns, identity):
    width = turns.shape[1] + 3
    head = (
        motive(rotation).partition(",Type")[0]
        + row(",Type", ("Rigid Body", width))
        + row(",Name", ("Camera 1", width))
        + row(",ID", (identity, width))
        + row(",", ("Rotation", width - 3), ("Position", 3))
        + f"Frame,Time (Seconds),{axes},X,Y,Z\n"
    )
    path = write(tmp_path / "take.csv", head + lines(f"$,@,{slots(width)}", SECONDS, turns, A.mm))
    assert_reads(path, stamps=SECONDS)


@pytest.mark.parametrize("header", ["", "t,x,y,z,qx,qy,qz,qw\n"])
def test_a_line_of_settings_is_no_row(tmp_path, header):
    settings = "version,2,rate,50,frames,12,first,0,last,11,cameras,8,bodies,1,markers,4\n"
    path = write(tmp_path / "log.csv", settings + header + lines(slots(8), UNIX, A.m, A.xyzw))
    assert_reads(path, stamps=UNIX)


@pytest.mark.parametrize(
    ("text", "sources"),
    [
        (
            f"Tools,Port 0x01: Probe  s/n:3E4C880C,{NDI_TOOL},Port 0x02: Wand  s/n:3E4C0001,{NDI_TOOL}\n"
            + lines(
                f"2,Port 0x01: Probe  s/n:3E4C880C,{NDI_CELLS},Port 0x02: Wand  s/n:3E4C0001,{NDI_CELLS}",
                UNIX,
                A.wxyz,
                A.mm,
                UNIX,
                B.wxyz,
                B.mm,
            ),
            ("probe", "wand"),
        ),
        (
            f"Tools,Port 1,{NDI_TOOL},Port 2,{NDI_TOOL}\n"
            + lines(f"2,a,{NDI_CELLS},b,{NDI_CELLS}", UNIX, A.wxyz, A.mm, UNIX, B.wxyz, B.mm),
            ("port 1", "port 2"),
        ),
        (
            f"Time,#Tools,{NDI_API},{NDI_API}\n"
            + lines(
                f"@,2,probe,$,Port:1,1,Enabled,{slots(7)},0.1,0,wand,$,Port:2,1,Enabled,{slots(7)},0.1,0",
                UNIX,
                A.wxyz,
                A.mm,
                B.wxyz,
                B.mm,
            ),
            ("1", "2"),
        ),
    ],
    ids=["ndi track", "ndi ports", "ndi api"],
)
def test_a_tool_is_picked_from_blocks_of_columns(tmp_path, text, sources):
    path = write(tmp_path / "ndi.csv", text)
    assert_reads(path, A, sources[0], UNIX, length_unit="mm")
    assert_reads(path, B, sources[1], UNIX, length_unit="mm")


@pytest.mark.parametrize(
    ("head", "cells", "lost"),
    [
        (
            "Time [sec],State,Q0,Qx,Qy,Qz,Tx,Ty,Tz,Error\n",
            f"@,OK,{slots(7)},0.1",
            "0.1,Missing" + ",-3.697314E28" * 7 + ",0",
        ),
        ("Time [sec],State,Q0,Qx,Qy,Qz,Tx,Ty,Tz,Error\n", f"@,OK,{slots(7)},0.1", "0.1,Missing,,,,,,,,"),
        ("Time [sec],State,Q0,Qx,Qy,Qz,Tx,Ty,Tz,Error\n", f"@,OK,{slots(7)},0.1", "0.1,Missing"),
    ],
)
def test_a_hidden_body_costs_only_its_row(tmp_path, head, cells, lost):
    rows = each(cells, SECONDS, A.wxyz, A.m)
    read = read_trajectory(write(tmp_path / "log.csv", head + "\n".join([*rows[:5], lost, *rows[6:], ""])))
    np.testing.assert_allclose(read.poses.as_matrix(), np.delete(A.matrix, 5, axis=0), atol=1e-6)


def vector(name, count, pattern="{}_{}"):
    return [pattern.format(name, i) for i in range(count)]


SIXES = "target_q target_qd target_moment actual_q actual_current joint_control_output target_TCP_pose"
RTDE = [
    "timestamp",
    *(
        name
        for six in f"{SIXES} actual_TCP_pose actual_TCP_force tcp_offset".split()
        for name in vector(six, 6)
    ),
    *vector("actual_tool_accelerometer", 3),
    *vector("elbow_position", 3),
    "actual_execution_time",
]
PX4_Q = ",".join(vector("q", 4, "{}[{}]"))
TF_ECHO = (
    "At time @\n- Translation: [@, @, @]\n- Rotation: in Quaternion [@, @, @, @]\n"
    "            in RPY (radian) [@, @, @]\n            in RPY (degree) [@, @, @]"
)
ONE_BODY = {
    "tf_echo": (lines(TF_ECHO, UNIX, A.m, A.xyzw, np.radians(A.rpy), A.rpy), UNIX),
    "rtde": (
        " ".join(RTDE)
        + "\n"
        + lines(slots(68, " "), 5000 + SECONDS, *[B.m] * 14, A.m, A.rotvec, *[B.m] * 6, SECONDS / 9),
        5000 + SECONDS,
    ),
    "vins": (stamped(NANOS, f"T!,{slots(10)},", A.m, A.wxyz, B.m), UNIX),
    "px4": (
        f"timestamp,timestamp_sample,position[0],position[1],position[2],{PX4_Q},velocity[0],velocity[1],velocity[2],"
        "position_variance[0],position_variance[1],position_variance[2],"
        "orientation_variance[0],orientation_variance[1],orientation_variance[2],pose_frame,reset_counter\n"
        + stamped(MICROS, f"T!,T!,{slots(16)},1,0", A.m, A.wxyz, B.m, B.m, B.m),
        85 + SECONDS,
    ),
    "older px4": (
        f"timestamp,x,y,z,{PX4_Q},{','.join(vector('q_offset', 4, '{}[{}]'))},"
        "vx,vy,vz,rollspeed,pitchspeed,yawspeed,local_frame\n"
        + stamped(MICROS, f"T!,{slots(17)},0", A.m, A.wxyz, B.wxyz, B.m, B.m),
        85 + SECONDS,
    ),
}


@pytest.mark.parametrize("name", ONE_BODY)
def test_a_log_needs_no_settings(tmp_path, name):
    text, stamps = ONE_BODY[name]
    assert_reads(write(tmp_path / "log.csv", text), stamps=stamps)


@pytest.mark.parametrize("order", ["", " (xyzw)"])
def test_tf2_echo_gives_each_pose_twice_and_drops_the_zeros_of_its_nanoseconds(tmp_path, order):
    template = (
        f"At time T!\n- Translation: [@, @, @]\n- Rotation: in Quaternion{order} [@, @, @, @]\n"
        "- Rotation: in RPY (radian) [@, @, @]\n- Rotation: in RPY (degree) [@, @, @]\n- Matrix:"
    ) + "\n  @ @ @ @" * 4
    stamps = [f"1700000000.{20_000_000 * i}" for i in range(N)]
    text = "[INFO] [1699999999.476487030] [tf2_echo]: Waiting for transform base ->  tool0\n"
    text += stamped(stamps, template, A.m, A.xyzw, np.radians(A.rpy), A.rpy, A.matrix)
    assert_reads(write(tmp_path / "echo.txt", text), stamps=UNIX)


GYRO, ACCEL = A.rotvec, B.m + np.array([0, 0, 9.8])
IN_DEGREES_AND_G = np.degrees(GYRO), ACCEL / 9.80665


def xyz(*patterns):
    return ",".join(pattern.format(axis) for pattern in patterns for axis in "xyz")


IMUS = {
    "euroc": ("#timestamp [ns]," + xyz("w_RS_S_{} [rad s^-1]", "a_RS_S_{} [m s^-2]"), GYRO, ACCEL),
    "kalibr": ("timestamp," + xyz("omega_{}", "alpha_{}"), GYRO, ACCEL),
    "short": ("t," + xyz("a{}", "g{}"), ACCEL, GYRO),
    "rostopic": (
        "%time,"
        + xyz("field.orientation.{}")
        + ",field.orientation.w,"
        + xyz("field.angular_velocity.{}", "field.linear_acceleration.{}"),
        A.xyzw,
        GYRO,
        ACCEL,
    ),
    "x-io": (
        "Time," + xyz("Gyroscope {} (deg/s)", "Accelerometer {} (g)", "Magnetometer {} (uT)"),
        *IN_DEGREES_AND_G,
        B.m,
    ),
    "xsens": ("Time," + xyz("Acc_{}", "FreeAcc_{}", "Gyr_{}") + ",Roll,Pitch,Yaw", ACCEL, B.m, GYRO, A.rpy),
    "witmotion": (
        "Time," + xyz("Acc{}(g)", "As{}(°/s)", "Angle{}(°)").replace("Accx", "AccX"),
        *IN_DEGREES_AND_G[::-1],
        A.rpy,
    ),
    "camel case": ("time,accelX,accelY,accelZ,gyroX,gyroY,gyroZ", ACCEL, GYRO),
    "suffixes": ("time," + xyz("gyro_{}_dps", "accel_{}_g"), *IN_DEGREES_AND_G),
    "px4": (
        "timestamp,"
        + ",".join([*vector("gyro_rad", 3, "{}[{}]"), *vector("accelerometer_m_s2", 3, "{}[{}]")]),
        GYRO,
        ACCEL,
    ),
    "with biases": ("t," + xyz("gyro_bias_{}", "gyro_{}", "acc_{}", "acc_bias_{}"), B.m, GYRO, ACCEL, B.m),
}


def assert_imu(read):
    assert isinstance(read, ImuReadings)
    np.testing.assert_allclose(np.hstack([read.gyro, read.accel]), np.hstack([GYRO, ACCEL]), atol=1e-6)
    np.testing.assert_allclose(read.stamps, UNIX, atol=1e-6, rtol=0)


@pytest.mark.parametrize("name", IMUS)
def test_an_imu_is_known_by_its_header(tmp_path, name):
    header, *blocks = IMUS[name]
    rows = stamped(NANOS, f"T!,{slots(np.hstack(blocks).shape[1])}", *blocks)
    assert_imu(read_trajectory(write(tmp_path / "imu.csv", f"{header}\n{rows}")))


def test_a_setting_settles_a_bare_imu(tmp_path):
    path = write(tmp_path / "imu.txt", lines(slots(7, " "), UNIX, *IN_DEGREES_AND_G))
    with pytest.raises(InputError, match=r"may hold an IMU's readings.*kind='imu'"):
        read_trajectory(path)
    assert_imu(read_trajectory(path, kind="imu", gyro_unit="deg/s", accel_unit="g"))
    write(path, lines(slots(7, " "), UNIX, ACCEL, GYRO))
    with pytest.raises(InputError, match=r"may hold an IMU's readings.*columns='t,ax,ay,az,gx,gy,gz'"):
        read_trajectory(path)
    assert_imu(read_trajectory(path, columns="t,ax,ay,az,gx,gy,gz"))


@pytest.mark.parametrize(
    "text",
    [
        lines("@ @ @ @", UNIX, A.m),
        "time,x [mm],y [mm],z [mm]\n" + lines(slots(4), UNIX, A.mm),
        "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m]\n" + stamped(NANOS, "T!,@,@,@", A.m),
        "Time,Northing,Easting,Elevation\n" + lines(slots(4), UNIX, A.m[:, [1, 0, 2]]),
        "t,east,north,up\n" + lines(slots(4), UNIX, A.m),
        "%time,field.header.seq,field.header.stamp,field.point.x,field.point.y,field.point.z\n"
        + stamped(NANOS, "T!,$,T!,@,@,@", A.m),
    ],
)
def test_positions(tmp_path, text):
    read = read_trajectory(write(tmp_path / "points.txt", text))
    assert isinstance(read, Positions)
    np.testing.assert_allclose(
        np.column_stack([read.stamps, read.points]), np.column_stack([UNIX, A.m]), atol=1e-6, rtol=0
    )


# At 45° north, a thousandth of a degree is 111.132 m of latitude and 78.847 m of longitude.
FIXES = np.array([45, 7, 0]) + np.arange(N)[:, None] * [1e-4, 2e-4, 0.5]
LOCAL = np.arange(N)[:, None] * [15.7694, 11.1132, 0.5]


@pytest.mark.parametrize(
    "header",
    [
        "time,lat,lon,alt",
        "t,Latitude (deg),Longitude (deg),Height (m)",
        "t,latitude_deg,longitude_deg,altitude_ellipsoid_m",
        "t,gps_lat,gps_lng,gps_alt",
        "",
    ],
)
def test_latitudes_and_longitudes_become_east_north_and_up(tmp_path, header):
    pytest.importorskip("pymap3d")
    path = write(tmp_path / "fixes.csv", f"{header}\n" + lines(slots(4), UNIX, FIXES))
    if not header:
        with pytest.raises(InputError, match=r"may hold latitude.*columns='t,lat,lon,height'"):
            read_trajectory(path)
    read = read_trajectory(path, columns=None if header else "t,lat,lon,height")
    np.testing.assert_allclose(read.points, LOCAL, atol=0.01)


def test_a_fix_has_its_status_and_its_covariance(tmp_path):
    pytest.importorskip("pymap3d")
    header = ",".join(
        [
            "time,status.status,status.service,latitude,longitude,altitude",
            *vector("position_covariance", 9, "{}{}"),
        ]
    )
    rows = each("@,2,1,@,@,@,4,0,0,0,9,0,0,0,16", UNIX, FIXES)
    rows[3] = rows[3].replace(",2,1,", ",-1,1,")
    read = read_trajectory(write(tmp_path / "fixes.csv", "\n".join([header, *rows, ""])))
    np.testing.assert_allclose(read.points, np.delete(LOCAL, 3, axis=0), atol=0.01)
    np.testing.assert_allclose(read.covariances, [np.diag([4, 9, 16])] * (N - 1))


def test_unknown_names_beside_positions_may_be_a_rotation(tmp_path):
    path = write(tmp_path / "poses.csv", "t,x,y,z,un,deux,trois\n" + lines(slots(7), UNIX, A.m, A.rpy))
    with pytest.raises(InputError, match=r"no columns for a rotation.*kind='positions'"):
        read_trajectory(path)
    np.testing.assert_allclose(read_trajectory(path, kind="positions").points, A.m, atol=1e-6)
