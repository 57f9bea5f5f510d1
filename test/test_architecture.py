"""The import order and the links that the docs promise."""

import ast
import re
from pathlib import Path

import pytest

import handeye_ros

ROOT = Path(__file__).parents[1]
ARCHITECTURE = (ROOT / "docs/architecture.md").read_text()
ORDER = re.findall(r"^\| `(\w+)` \|", ARCHITECTURE.split("## ")[0], flags=re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
ROS = re.compile(r"rclpy|tf2_ros|message_filters|launch|\w+_(msgs|srvs|interfaces)")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_package_and_public_name_is_described():
    assert set(ORDER) == {path.parent.name for path in ROOT.glob("handeye_ros/*/__init__.py")}
    assert [name for name in handeye_ros.__all__ if f"`{name}" not in ARCHITECTURE] == []


@pytest.mark.parametrize("package", ORDER)
def test_imports_point_up_and_only_the_node_needs_ros(package):
    below = ORDER[ORDER.index(package) + 1 :]
    for path in (ROOT / "handeye_ros" / package).rglob("*.py"):
        for name in imports(path):
            assert (
                package in ("node", "tools") or path.name == "ros_reader.py" or not ROS.fullmatch(name[0])
            ), path
            if name[0] == "handeye_ros":
                assert name[1] not in below, path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
