"""The files of GNSS receivers and their programs, and stamps that come in two parts."""

import numpy as np
import pytest
from owners_files import SECONDS, A, N, lines, slots, write

from handeye_ros import read_trajectory
from handeye_ros.errors import InputError

UNIX = 1_700_000_000 + SECONDS  # 2023-11-14 22:13:20, which is second 252,800 of GPS week 2288
# At 45° north, a thousandth of a degree is 111.132 m of latitude and 78.847 m of longitude.
FIXES = np.array([45, 7, 20]) + np.arange(N)[:, None] * [1e-4, 2e-4, 0.5]
LOCAL = np.arange(N)[:, None] * [15.7694, 11.1132, 0.5]


def assert_fixes(path, **settings):
    pytest.importorskip("pymap3d")
    read = read_trajectory(path, **settings)
    np.testing.assert_allclose(read.points, LOCAL, atol=0.01)
    np.testing.assert_allclose(read.stamps, UNIX, atol=1e-6, rtol=0)


@pytest.mark.parametrize("separator", ["  ", ","])
@pytest.mark.parametrize(
    ("clock", "stamp", "start"),
    [("GPST", "2023/11/14 22:13:@", 20), ("UTC", "2023/11/14 22:13:@", 20), ("GPST", "2288|@", 252_800)],
)
@pytest.mark.parametrize(
    ("axes", "values"),
    [
        ("latitude(deg)|longitude(deg)|height(m)", FIXES),
        ("e-baseline(m)|n-baseline(m)|u-baseline(m)", LOCAL),
    ],
    ids=["fixes", "baseline"],
)
def test_a_solution_of_rtklib(tmp_path, separator, clock, stamp, start, axes, values):
    text = (
        "% program   : RTKPOST ver.2.4.3\n%\n"
        "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,5:single,ns=# of satellites)\n"
        f"%  {clock}       |{axes}|Q|ns|sdn(m)|sde(m)|sdu(m)|sdne(m)|sdeu(m)|sdun(m)|age(s)|ratio\n"
    ) + lines(f"{stamp}|@|@|@|1|$" + "|0.0040" * 6 + "|0.00|55.1", start + SECONDS, values)
    path = write(tmp_path / "rover.pos", text.replace("|", separator))
    assert_fixes(path, kind="positions" if values is LOCAL else None)


def test_a_week_counts_only_beside_its_seconds(tmp_path):
    for name, start in (("tow", 252_800), ("seconds_of_week", 252_800), ("time", 1_700_000_000)):
        text = f"week,{name},lat,lon,alt\n" + lines("2288,@,@,@,@", start + SECONDS, FIXES)
        assert_fixes(write(tmp_path / "fixes.csv", text))


@pytest.mark.parametrize("date", ["2023-11-14", "2023/11/14", "2023.11.14"])
@pytest.mark.parametrize(
    ("header", "given"), [("", ""), ("time", ""), ("date time", ""), ("", "date t"), ("", "_ t"), ("", "t")]
)
def test_a_date_and_its_time_are_one_stamp(tmp_path, date, header, given):
    pose = " x y z qx qy qz qw"
    rows = lines(f"{date} 22:13:@ {slots(7, ' ')}", 20 + SECONDS, A.m, A.xyzw)
    path = write(tmp_path / "log.txt", f"{header and header + pose}\n{rows}")
    read = read_trajectory(path, columns=given + pose if given else None)
    np.testing.assert_allclose(read.poses.as_matrix(), A.matrix, atol=1e-6)
    np.testing.assert_allclose(read.stamps, UNIX, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("header", "unit", "known"),
    [
        ("t,lat,lon,altitude(feet),a,b,c", "feet", "m"),
        ("t,ax [mg],ay [mg],az [mg],gx [mdps],gy [mdps],gz [mdps]", "mdps", "rad/s"),
        ("t,acc_x_mg,acc_y_mg,acc_z_mg,gx,gy,gz", "mg", "m/s2"),
        ("time [min],x,y,z,roll,pitch,yaw", "min", "s"),
    ],
)
def test_values_in_an_unknown_unit_must_be_converted(tmp_path, header, unit, known):
    path = write(tmp_path / "log.csv", f"{header}\n" + lines(slots(7), UNIX, FIXES, A.m))
    with pytest.raises(InputError, match=f"unknown unit.* '{unit}'.* Convert the values to {known} "):
        read_trajectory(path)


@pytest.mark.parametrize(
    ("header", "values", "settings"),
    [
        ("t,lat,lon,alt", (FIXES * [1e7, 1e7, 1e3]).round(), {}),
        ("t,lat,lon,alt", FIXES * [1e7, 1e7, 1], {}),
        ("t,lat,lon,alt", (FIXES * [1e7, 1e7, 1e2]).round(), {"length_unit": "cm"}),
        ("t,lat [degE7],lon [degE7],alt [cm]", (FIXES * [1e7, 1e7, 1e2]).round(), {}),
        ("t,lat [rad],lon [rad],alt", FIXES * [np.pi / 180, np.pi / 180, 1], {}),
    ],
)
def test_fixes_in_other_units(tmp_path, header, values, settings):
    np.savetxt(path := tmp_path / "fixes.csv", np.c_[UNIX, values], "%.17g", ",", header=header)
    assert_fixes(path, **settings)


@pytest.mark.parametrize("factor", [100, 1e6, 1e9])
def test_fixes_in_an_unclear_unit_are_refused(tmp_path, factor):
    path = write(tmp_path / "fixes.csv", "t,lat,lon,alt\n" + lines(slots(4), UNIX, FIXES * factor))
    with pytest.raises(InputError, match="are not in degrees"):
        read_trajectory(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,lat,lon\n" + lines(slots(3), UNIX, FIXES[:, :2]), "no column for height"),
        ("lat,lon,alt\n" + lines(slots(3), FIXES), "no stamps"),
        ("t,x,y,yaw\n" + lines(slots(4), UNIX, A.m), "no column for z, roll, pitch"),
        (lines(slots(6), A.m, A.rotvec).replace("\n", ",").rstrip(","), "a line of its own"),
    ],
    ids=["height", "stamps", "planar", "one line"],
)
def test_names_are_not_advised_where_they_cannot_help(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_trajectory(write(tmp_path / "log.csv", text))
    assert "columns=" not in str(refusal.value)
