from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.bag_writer import BagWriter
from handeye_ros import Trajectory
from handeye_ros.formats.sources import TF_TYPE
from handeye_ros.geometry.pose import from_tangent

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
    assert out == (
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
