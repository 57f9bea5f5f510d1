"""The nodes keep the parameters, topics and services that they had at commit 3079885."""

import shutil

import pytest
from node.harness import until
from promises import interface
from promises.interface import FOLDER, released

from handeye_ros.node.packages import installed

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("entry", released("nodes"))
def test_the_parameters_topics_and_services(robot, entry):
    old = released("nodes")[entry]
    shutil.copy(FOLDER / "streams.handeye", robot.folder)
    # Both nodes then have a calibration to put on TF.
    given = {"save.path" if entry == "main" else "file": "streams.handeye"}
    robot.start(given, entry=entry)

    def publishers():
        names = {info.node_name for info in robot.node.get_publishers_info_by_topic("/handeye/transform")}
        return names & set(robot.node.get_node_names())  # discovery may bring the name later

    (node,) = until(publishers, "the transform's publisher")
    now = interface.parameters(robot, node)
    assert {name: now[name] for name in old["parameters"]} == old["parameters"] | given

    expected = {
        name: kind for name, kind in old["endpoints"].items() if installed("tf2_ros") or name != "/tf_static"
    }
    until(lambda: expected.items() <= interface.endpoints(robot, node).items(), f"all of {list(expected)}")
