"""Lists of stationary poses, as pendants show them and as people copy them down."""

import numpy as np
import pytest
from owners_files import A, B, assert_reads, each, lines, side_by_side, slots, write

from handeye_ros import read_trajectory
from handeye_ros.errors import InputError

SIX, UR = slots(6), side_by_side(A.m, A.rotvec)
MM = {"length_unit": "mm"}
KUKA, FANUC = MM | {"angles": "moving-zyx"}, MM
FANUC_POINT = (
    "P[$]{\n   GP1:\n\tUF : 0, UT : 1,\t\tCONFIG : 'N U T, 0, 0, 0',\n"
    "\tX =  @  mm,\tY =  @  mm,\tZ =  @  mm,\n\tW =  @ deg,\tP =  @ deg,\tR =  @ deg\n};"
)
MATRIX = "\n".join([slots(4, " ")] * 4)

BARE = {
    "ur": (lines(SIX, UR), {}),
    "ur pendant": (lines(slots(6, " "), A.mm, A.rotvec), MM),
    "kuka": (lines(SIX, A.mm, A.abc), KUKA),
    "fanuc and yaskawa": (lines(slots(6, "\t"), A.mm, A.rpy), MM),
    "abb": (lines(slots(7), A.mm, A.wxyz), MM | {"quaternion": "wxyz"}),
    "staubli": (lines(SIX, A.mm, A.moving_xyz), MM | {"angles": "moving-xyz"}),
    "kawasaki": (lines(SIX, A.mm, A.oat), MM | {"angles": "moving-zyz"}),
    "franka": (lines(slots(16), A.matrix.transpose(0, 2, 1)), {}),
    "numbered": (lines(f"$,{SIX}", UR), {}),
    "numbered, angles first": (lines(f"$,{SIX}", A.rotvec, A.mm), MM),
    "quaternion first": (lines(slots(7), A.xyzw, A.m), {}),
    "numbered with a colon": (lines(f"$: {slots(6, ' ')}", UR), {}),
    "named images": (lines(f"image_$.png {slots(7, ' ')}", A.m, A.xyzw), {}),
    "a name after the pose": (lines(f"{SIX},pose $", UR), {}),
    "label with a space": (lines(f"Pose $: {slots(6, ', ')}", UR), {}),
    "wide commas": (lines(slots(6, "\uff0c"), UR), {}),
    "units on the numbers": (lines("@mm, @mm, @mm, @°, @°, @°", A.mm, A.rpy), MM),
    "semicolons end the rows": (lines(f"{SIX};", UR), {}),
    "a caption above each row": (lines(f"Pose $\n{SIX}", UR), {}),
    "captioned matrices": (lines(f"T$ =\n{MATRIX}\n", A.matrix), {}),
    "numbered matrices": (lines(f"$\n{MATRIX}", A.matrix), {}),
    "3 x 4 matrices": (lines("\n".join([slots(4)] * 3), A.matrix[:, :3]), {}),
    "matrices side by side": ("".join(f"{','.join(map(str, row))}\n" for row in np.hstack(A.matrix)), {}),
    "poses in columns": ("".join(f"{','.join(map(str, row))}\n" for row in UR.T), {}),
}
BRACKETED = {
    "urscript": (lines(f"p[{SIX}]", UR), {}),
    "doubly": (lines(f"[[{slots(6, ', ')}]]", UR), {}),
    "python": ("poses = [\n" + lines(f"    [{slots(6, ', ')}],", UR) + "]\n", {}),
    "python on one line": (str(UR.tolist()), {}),
    "tuples": (lines("((@, @, @), (@, @, @, @))", A.m, A.xyzw), {}),
    "tf lookups": (lines("([@, @, @], [@, @, @, @])", A.m, A.xyzw), {}),
    "numpy": (str(UR), {}),
    "numpy repr": (repr(UR), {}),
    "numpy scalars": (lines(f"[{', '.join(['np.float64(@)'] * 6)}]", UR), {}),
    "numpy matrices": ("\n".join(map(str, A.matrix)), {}),
    "numpy stack": (str(A.matrix), {}),
    "list of arrays": (repr(list(A.matrix)), {}),
    "opencv matrices": (lines("[" + ";\n ".join([slots(4, ", ")] * 4) + "]", A.matrix), {}),
    "matlab": ("poses = [" + ";\n".join(each(slots(6, " "), UR)) + "];\n", {}),
    "c": ("double poses[12][6] = {\n" + lines(f"  {{{SIX}}},", A.mm, A.rpy) + "};\n", MM),
    "yaml": (lines(f"- [{SIX}]", UR), {}),
    "assignments": (lines(f"pose_$ = [{slots(6, ', ')}]", UR), {}),
    "doosan": (lines(f"posx({slots(6, ', ')})", A.mm, A.oat), MM | {"angles": "moving-zyz"}),
    "mitsubishi": (lines(f"P$=({SIX})(7,0)", A.mm, A.rpy), MM),
}
PROGRAMS = {
    "krl": (lines("{X @, Y @, Z @, A @, B @, C @}", A.mm, A.abc), MM),
    "krl data": (
        "DEFDAT calib\nDECL INT SUCCESS\n"
        + lines(
            "DECL E6POS XP$={X @,Y @,Z @,A @,B @,C @,S 6,T 27,E1 0.0,E2 0.0}\n"
            "DECL FDAT FP$={TOOL_NO 1,BASE_NO 0,IPO_FRAME #BASE}",
            A.mm,
            A.abc,
        )
        + "ENDDAT\n",
        MM,
    ),
    "fanuc": ("/PROG CALIB\n/MN\n   1:J P[1] 100% FINE ;\n/POS\n" + lines(FANUC_POINT, A.mm, A.rpy), {}),
    "yaskawa": (
        "/JOB\n//NAME CALIB\n//POS\n///NPOS 12,0,0,0,0,0\n///TOOL 0\n///POSTYPE ROBOT\n///RECTAN\n"
        + lines(f"C0000$={SIX}", A.mm, A.rpy)
        + "//INST\nNOP\nMOVJ C00001 VJ=25.00\nEND\n",
        MM,
    ),
    "rapid": (
        "MODULE Calib\n"
        + lines(f"  CONST robtarget p$:=[[@,@,@],[@,@,@,@],[0,-1,0,1],[{'9E+09,' * 5}9E+09]];", A.mm, A.wxyz)
        + "  PROC main()\n    MoveL p1, v100, fine, tool0;\n  ENDPROC\nENDMODULE\n",
        MM | {"quaternion": "wxyz"},
    ),
    "val3": (
        '<?xml version="1.0"?>\n<Database><Datas><Data name="pCalib" type="pointRx">\n'
        + lines('<Value key="$" x="@" y="@" z="@" rx="@" ry="@" rz="@" wrist="wsame"/>', A.mm, A.moving_xyz)
        + "</Data></Datas></Database>",
        MM | {"angles": "moving-xyz"},
    ),
    "as": (".TRANS\n" + lines(f"p$ {slots(6, ' ')}", A.mm, A.oat) + ".END\n", MM | {"angles": "moving-zyz"}),
    "equals signs": (lines("x=@ y=@ z=@ rx=@ ry=@ rz=@", UR), {}),
    "opencv vectors": (lines("image $\nrvec: [@, @, @]\ntvec: [@, @, @]", A.rotvec, A.m), {}),
    "printed columns": (lines("rvec:\n[[@]\n [@]\n [@]]\ntvec:\n[[@]\n [@]\n [@]]", A.rotvec, A.m), {}),
    "rotation and translation": (lines("R:\n@ @ @\n@ @ @\n@ @ @\nt:\n@ @ @\n", A.rotation, A.m), {}),
    "python dicts": (lines("{'x': @, 'y': @, 'z': @, 'rx': @, 'ry': @, 'rz': @}", UR), {}),
}
HEADED = {
    "kuka": ("X;Y;Z;A;B;C;S;T\n" + lines(f"{slots(6, ';')};6;27", A.mm, A.abc), MM),
    "fanuc": ("X,Y,Z,W,P,R\n" + lines(SIX, A.mm, A.rpy), MM),
    "kawasaki": ("X[mm] Y[mm] Z[mm] O[deg] A[deg] T[deg]\n" + lines(slots(6, " "), A.mm, A.oat), {}),
    "yaskawa": ("No.,X(mm),Y(mm),Z(mm),Rx(deg),Ry(deg),Rz(deg)\n" + lines(f"$,{SIX}", A.mm, A.rpy), {}),
    "abb": ("X,Y,Z,q1,q2,q3,q4\n" + lines(slots(7), A.mm, A.wxyz), MM),
    "abb angles": ("X,Y,Z,EZ,EY,EX\n" + lines(SIX, A.mm, A.abc), MM),
    "epson": ("X,Y,Z,U,V,W\n" + lines(SIX, A.mm, A.abc), MM),
    "greek": ("x,y,z,alpha,beta,gamma\n" + lines(SIX, A.m, A.abc), {"angles": "moving-zyx"}),
    "ur": ("x,y,z,rx,ry,rz\n" + lines(SIX, UR), {}),
    "joints too": ("j1,j2,j3,j4,j5,j6,x,y,z,rx,ry,rz\n" + lines(slots(12), B.rpy, B.abc, UR), {}),
    "a list in a cell": ("image,pose\n" + lines(f'$.png,"[{slots(6, ", ")}]"', UR), {}),
    "lists in cells": ("id,rvec,tvec\n" + lines('$,"[@, @, @]","[@, @, @]"', A.rotvec, A.m), {}),
    "labels and a day": (
        "name\tdate\tx\ty\tz\tqx\tqy\tqz\tqw\n"
        + lines(f"pose $\t04.03.2026\t{slots(7, chr(9))}", A.m, A.xyzw),
        {},
    ),
    "labels and a day without a header": (lines(f"pose $\t2026-03-04\t{slots(6, chr(9))}", UR), {}),
    "a day after the pose": (lines(f"{SIX},3/4/2026", UR), {}),
}


@pytest.mark.parametrize(
    ("text", "left_open"),
    [
        pytest.param(*case, id=f"{kind}: {name}")
        for kind, cases in (
            ("bare", BARE),
            ("bracketed", BRACKETED),
            ("program", PROGRAMS),
            ("headed", HEADED),
        )
        for name, case in cases.items()
    ],
)
def test_a_list_of_poses(tmp_path, text, left_open):
    assert_reads(write(tmp_path / "poses.txt", text), **left_open)


@pytest.mark.parametrize(
    "label", ["Total", "Mean", "AVERAGE:", "Std Dev", "Mean of 12", "Summe", "Mittelwert"]
)
@pytest.mark.parametrize("header", ["", "name,x,y,z,rx,ry,rz\n"])
def test_a_closing_summary_is_no_pose(tmp_path, caplog, header, label):
    text = (
        header + lines(f"P$,{SIX}", UR) + f",,,,,,\n{label},{','.join(map(str, UR.mean(axis=0)))}\nThe end\n"
    )
    assert_reads(write(tmp_path / "poses.csv", text))
    assert "summary that closes the table was left out" in caplog.text


def test_a_summary_may_be_numbered_like_the_poses(tmp_path):
    assert_reads(
        write(tmp_path / "poses.csv", lines(f"$,P$,{SIX}", UR) + "13,Mean,0.1,0.2,0.3,0.4,0.5,0.6\n")
    )


@pytest.mark.parametrize("tags", [("hand", "eye"), ("robot_$", "camera_$"), ("robot pose:", "marker pose:")])
@pytest.mark.parametrize("header", ["", "source,x,y,z,rx,ry,rz\n"])
def test_tagged_rows(tmp_path, header, tags):
    text = header + lines(f"{tags[0]},{SIX}\n{tags[1]},{SIX}", UR, B.m, B.rotvec)
    path = write(tmp_path / "pairs.csv", text)
    assert_reads(path, A, tags[0][:3])
    assert_reads(path, B, tags[1][:3])
    if not header:
        with pytest.raises(InputError, match=r"rows tagged .* Pick one with source='TAG'"):
            read_trajectory(path)


def test_tagged_rows_of_different_widths(tmp_path):
    path = write(tmp_path / "pairs.txt", lines(f"robot: {SIX}\nboard: {slots(16)}", UR, B.matrix))
    assert_reads(path, A, "robot")
    assert_reads(path, B, "board")


def test_mirror_and_invert(tmp_path):
    mirror = np.diag([1, 1, -1, 1])
    path = write(tmp_path / "poses.txt", lines(slots(16), mirror @ np.linalg.inv(A.matrix) @ mirror))
    np.testing.assert_allclose(
        read_trajectory(path, mirror="z", invert=True).poses.as_matrix(), A.matrix, atol=1e-6
    )


def test_a_setting_overrides_the_header_and_is_not_left_open(tmp_path):
    path = write(tmp_path / "poses.txt", "x[m],y,z,roll,pitch,yaw\n" + lines(SIX, A.mm, A.abc))
    read = read_trajectory(path, angles="moving-zyx", angle_unit="deg", length_unit="mm")
    np.testing.assert_allclose(read.poses.as_matrix(), A.matrix, atol=1e-6)
    assert not read.notation.assumed
