"""docs/node.md and package.xml say what the code does."""

import json
import re
import runpy
import sys
from xml.etree import ElementTree

import pytest
from node.harness import ROOT, records, until

from handeye_ros.node.packages import installed
from handeye_ros.node.settings import READ_ONLY, UNSET, NodeSettings, parameters
from handeye_ros.simulation import simulate


def table(heading):
    """Return the rows under a heading, as lists of cells."""
    section = (
        (ROOT / "docs/node.md").read_text(encoding="utf-8").split(f"## {heading}\n")[1].split("\n## ")[0]
    )
    return [line[2:-2].split(" | ") for line in section.splitlines() if line.startswith("| `")]


def names(cell):
    return re.findall("`(.+?)`", cell)


def test_the_parameters():
    expected = [
        [
            f"`{spec.parameter}`" + " †" * (spec.parameter in READ_ONLY),
            f"unset: {spec.unset}" if default == UNSET else f"`{json.dumps(default)}`",
            spec.allowed,
            spec.description,
        ]
        for spec, default in parameters(NodeSettings())
    ]
    assert sorted(table("Parameters")) == sorted(expected)


@pytest.mark.ros
def test_the_topics_services_and_diagnostics(robot):
    robot.start()
    robot.advertise()
    robot.play(records(simulate(duration_s=15)))
    robot.calibrate()
    robot.status("calibration", "Good")
    if installed("tf2_ros"):
        until(lambda: robot.node.count_publishers("/tf_static"))

    published = {
        name: kind for name, (kind,) in robot.node.get_publisher_names_and_types_by_node("handeye", "/")
    }
    documented = {names(row[0])[0].replace("~", "/handeye"): names(row[1])[0] for row in table("Topics")}
    del documented["/handeye/detections"]  # only with a board
    if not installed("tf2_ros"):
        del documented["/tf_static"]
    assert {n: kind for n, kind in published.items() if not kind.startswith("rcl_interfaces")} == documented

    services = robot.node.get_service_names_and_types_by_node("handeye", "/")
    triggers = {name.replace("/handeye", "~") for name, (kind,) in services if kind == "std_srvs/srv/Trigger"}
    assert triggers == {names(row[0])[0] for row in table("Services")}

    statuses = {names(row[0])[0]: set(names(row[2])) for row in table("Diagnostics")}
    assert set(robot.diagnostics) == {f"handeye: {name}" for name in statuses}
    only_when_counted = {"dropped.*", "repaired.*", "rejected.*"}
    for name, keys in statuses.items():
        found = {re.sub(r"\..*", ".*", key) for key in robot.values(name)}
        assert keys - only_when_counted <= found <= keys


@pytest.mark.full_ros
def test_the_launch_arguments():
    found = {}
    for path in ROOT.glob("launch/*.launch.py"):
        description = runpy.run_path(str(path))["generate_launch_description"]()
        found[path.name] = [argument.name for argument in description.get_launch_arguments()]
    assert found == {names(row[0])[0]: names(row[2]) for row in table("Launch files")}


def test_the_manifest_has_the_version_and_each_ros_import():
    manifest = ElementTree.parse(ROOT / "package.xml")
    assert f'version="{manifest.findtext("version")}"' in (ROOT / "setup.py").read_text()
    declared = {entry.text.removesuffix("_py") for entry in manifest.iter("exec_depend")}
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("handeye_ros/node/**/*.py"))
    imported = set(re.findall(r"^ *(?:from|import) (\w+)", source, re.MULTILINE))
    others = imported - set(sys.stdlib_module_names) - {"handeye_ros"}
    assert "rclpy" in others
    assert not [name for name in others if not {name, f"python3-{name}"} & declared]
