"""Keeps docs/command.md and docs/formats.md true."""

import re
import shlex
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from benchmarks.bag_writer import BagWriter
from handeye_ros import read_trajectory
from handeye_ros.cli.export import BY_SUFFIX
from handeye_ros.cli.flags import flag
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.rig.result import MAX_SENSORS, RigResult
from handeye_ros.formats import text
from handeye_ros.formats.arrays.binary import MAX_ARRAY_BYTES
from handeye_ros.formats.arrays.documents import MAX_VALUES
from handeye_ros.formats.arrays.fields import MAX_FIELDS
from handeye_ros.formats.folders import MAX_FILES
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.sources import POSE_TYPES, TF_TYPE
from handeye_ros.simulation import simulate

COMMAND, FORMATS, BAGS, URDF = (
    (Path(__file__).parents[2] / "docs" / f"{name}.md").read_text("utf-8")
    for name in ("command", "formats", "bags", "urdf")
)


def section(page, title):
    return page.split(f"# {title}\n")[1].split("\n## ")[0].split("\n### ")[0]


def rows(part):
    """Return the cells of the table rows that start with a name in backticks."""
    return [line.strip("| ").split(" | ") for line in part.splitlines() if line.startswith("| `")]


def first_column(part):
    return {name for row in rows(part) for name in re.findall("`(.*?)`", row[0])}


def block(page, language):
    return page.split(f"```{language}\n")[1].split("```")[0].splitlines()


@pytest.mark.parametrize(
    ("title", "declared", "prefix"), [("Options", Options, "--"), ("Reading a stream", Layout, "")]
)
def test_derived_flags_have_their_values_and_defaults(title, declared, prefix):
    documented = {row[0].strip("`"): row for row in rows(section(COMMAND, title))}
    assert list(documented) == [prefix + flag(item.name)[2:] for item in fields(declared)]
    for item, (_, default, meaning) in zip(fields(declared), documented.values(), strict=True):
        spec = item.metadata["spec"]
        usual = ("on" if item.default else "off") if spec.kind is bool else item.default
        assert default == str(spec.unset or usual or "from the data")
        assert all(f"`{choice}`" in meaning for choice in spec.choices if item.name != "angles")


@pytest.mark.parametrize("command", ["calibrate", "inspect", "export", "check"])
def test_the_other_flags_are_listed(handeye, command):
    general = handeye(command, "--help").out.split("options:")[1].split("\n\n")[0]
    heads = " ".join(line.split("  ")[1] for line in general.splitlines() if line.startswith("  -"))
    documented = {name for name in first_column(section(COMMAND, command)) if name.startswith("-")}
    assert set(re.findall(r"-[-\w]+", heads)) == documented | {"-h", "--help"}


def test_the_examples_run(handeye, save):
    rig, writer = simulate(duration_s=15, hand_rate_hz=20, eye_rate_hz=10), BagWriter()
    writer.write(Path("run_bag"), writer.poses("/tf", rig.hand, TF_TYPE), writer.poses("/slam/odom", rig.eye))
    for path, name in zip(save(rig), ("hand.txt", "eye.txt"), strict=True):
        path.rename(name)
    for line in block(COMMAND, "sh"):
        outcome = handeye(*shlex.split(line)[1:])
        assert outcome.code == 0 and outcome.out, line


def test_the_sample_headers_are_understood(tmp_path):
    for header in block(FORMATS, "text"):
        names = re.split("[,;]", header)
        ones = [re.search(r"^qw|[._]w\b|r11|r22|r33|(?i:time)|^t$|^sec", name) for name in names]
        row = (";" if ";" in header else ",").join("1" if one else "0" for one in ones)
        (tmp_path / "poses.csv").write_text(f"{header}\n{row}\n")
        read = read_trajectory(tmp_path / "poses.csv")
        np.testing.assert_array_equal(read.poses.as_matrix(), [np.eye(4)])
        assert read.stamps[0] == (1e-3 if "[ms]" in header else 1e-9 if "[ns]" in header else 1)


def test_the_sample_points_are_understood(tmp_path):
    for line in FORMATS.split("such as these:\n\n```\n")[1].split("```")[0].splitlines():
        (tmp_path / "points.txt").write_text(f"{line}\n" * 3)
        positions = read_trajectory(tmp_path / "points.txt").poses.translation.tolist()
        assert positions in ([p] * 3 for p in ([0.41, -0.25, 0.38], [533.4, -53.1, 410], [0.04, -0.02, 0.51]))


def test_limits():
    limits = [int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*", section(FORMATS, "Limits"))]
    assert limits == [
        text.MAX_TABLE_BYTES / 1e6,
        text.MAX_LINES,
        text.MAX_LINE_CHARACTERS,
        text.MAX_DOCUMENT_BYTES / 1e6,
        MAX_ARRAY_BYTES / 1e6,
        text.MAX_DEPTH,
        MAX_FIELDS,
        MAX_VALUES,
        MAX_FILES,
    ]
    assert f"up to {MAX_SENSORS} eyes" in COMMAND


def test_types_exports_and_fields():
    assert all(f"`{name.split('/')[-1]}`" in section(BAGS, "Poses") for name in POSE_TYPES)
    exports = rows(section(URDF, "Other exports"))
    assert {
        suffix: row[0].strip("`") for row in exports for suffix in re.findall("`(.*?)`", row[1])
    } == BY_SUFFIX
    result = Result(status="failed", message="")
    assert first_column(section(FORMATS, "The result document")) == set(result.as_dict())
    rig = RigResult(sensors=(result,), names=("eye",))
    assert first_column(section(FORMATS, "A rig's document")) == set(rig.as_dict())
