"""A robot description: the pose between two of its links, and one joint's origin changed in place."""

from __future__ import annotations

import re
import shlex
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from xml.parsers import expat

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.text import MAX_DOCUMENT_BYTES
from handeye_ros.geometry import Pose
from handeye_ros.geometry.notation import from_angles

_ATTRIBUTE = re.compile(rb"""\s+([^\s=]+)\s*=\s*("[^"]*"|'[^']*')""")
_SUBSTITUTION = re.compile(r"\$[{(]")
_LISTED_LINKS = 40


@dataclass(eq=False)
class Joint:
    """`tags` holds the attributes of its `origin`, `parent` and `child`, and `offsets` where they start."""

    name: str
    type: str
    tags: dict[str, dict[str, str]] = field(default_factory=dict)
    offsets: dict[str, int] = field(default_factory=dict)

    @property
    def parent(self) -> str:
        return self.tags.get("parent", {}).get("link", "")

    @property
    def child(self) -> str:
        return self.tags.get("child", {}).get("link", "")

    @property
    def is_computed(self) -> bool:
        """Whether xacro works out a part of its origin."""
        return bool(_SUBSTITUTION.search(" ".join(self.tags.get("origin", {}).values())))

    @property
    def origin(self) -> Pose:
        """`parent_T_child`. Whatever is left out is zero."""
        origin = self.tags.get("origin", {})
        if "quat_xyzw" in origin:
            raise InputError(f"The origin of the joint {self.name} has quat_xyzw. Write it as rpy.")
        texts = [origin.get(name, "0 0 0") for name in ("xyz", "rpy")]
        try:
            xyz, rpy = numbers = np.array([text.split() for text in texts], dtype=float).reshape(2, 3)
            if np.isfinite(numbers).all():
                return Pose(xyz, from_angles(rpy, "fixed-xyz"))
        except ValueError:
            pass
        raise InputError(f"The origin of the joint {self.name} is not three numbers each: {texts}.")


Chain = list[tuple[Joint, bool]]  # joints, and whether the way goes down each, from its parent to its child


class Description:
    """The joints directly below `<robot>`, and the bytes of the file. Macros of xacro are not expanded."""

    def __init__(self, path: Path, data: bytes | None = None) -> None:
        self.path, self.data = path, _read(path) if data is None else data
        self.joints: list[Joint] = []
        self.is_xacro = False
        self._open: list[str] = []
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda name: self._open.pop()
        self._parser.EntityDeclHandler = self._refuse_entities
        try:
            self._parser.Parse(self.data, True)
        except (expat.ExpatError, LookupError) as error:
            raise InputError(f"{path} is not valid XML: {error}.") from None

    @property
    def links(self) -> set[str]:
        return {link for joint in self.joints for link in (joint.parent, joint.child)}

    @property
    def how_to_expand(self) -> str:
        return f"{self.path} is xacro. Expand it with `xacro {shlex.quote(str(self.path))} > expanded.urdf`"

    def above(self, link: str) -> list[Joint]:
        """Return the joints from `link` up to the root."""
        by_child = {joint.child: joint for joint in self.joints}
        joints = []
        while joint := by_child.pop(link, None):
            joints.append(joint)
            link = joint.parent
        return joints

    def chain(self, parent: str, child: str) -> Chain:
        """Return the way from one link to another, which fixed joints alone must make."""
        for link in (parent, child):
            if link not in self.links:
                nearest = sorted(get_close_matches(link, self.links, _LISTED_LINKS, cutoff=0))
                raise InputError(
                    f"{self.path} joins no link {link!r}. Links: {', '.join(nearest) or 'none'}."
                )
        up, down = self.above(parent), self.above(child)
        if (up[-1].parent if up else parent) != (down[-1].parent if down else child):
            raise InputError(f"In {self.path}, no joints connect {parent} and {child}.")
        chain = [(j, False) for j in up if j not in down] + [(j, True) for j in down[::-1] if j not in up]
        if moving := next((joint for joint, _ in chain if joint.type != "fixed"), None):
            raise InputError(
                f"In {self.path}, the {moving.type} joint {moving.name} lies between {parent} and {child}, "
                "so no one transform joins them. Check the result's setup and frames."
            )
        return chain

    def with_origin(self, joint: Joint, attributes: dict[str, str]) -> Description:
        """Set attributes of a joint's `<origin>`, adding one if need be, and keep all other bytes."""
        data, values = self.data, {name.encode(): text.encode() for name, text in attributes.items()}
        if (start := joint.offsets.get("origin")) is None:
            start = min(joint.offsets.values())
            indent = data[len(data[:start].rstrip()) : start]
            line_break = re.search(rb"(\r?\n)?[ \t]*\Z", indent)
            data = data[:start] + b"<origin/>" + (line_break[0] if line_break else b"") + data[start:]
        end = start + len(b"<origin")
        edited = data[:end]
        while match := _ATTRIBUTE.match(data, end):
            value = values.pop(match[1], match[2][1:-1])
            edited += data[end : match.start(2) + 1] + value + match[2][-1:]
            end = match.end()
        added = b"".join(b' %s="%s"' % item for item in values.items())
        return Description(self.path, edited + added + data[end:])

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if not self._open and name != "robot":
            raise InputError(f"{self.path} is no URDF: it starts with <{name}>, not <robot>.")
        self._open.append(name)
        if self._open[1:] == ["joint"]:
            self.joints.append(Joint(attributes.get("name", ""), attributes.get("type", "")))
        elif self._open[1:-1] == ["joint"] and name not in (joint := self.joints[-1]).tags:
            joint.tags[name], joint.offsets[name] = attributes, self._parser.CurrentByteIndex
        substitutes = self._open[1:2] == ["joint"] and _SUBSTITUTION.search(" ".join(attributes.values()))
        self.is_xacro = self.is_xacro or name.startswith("xacro:") or bool(substitutes)

    def _refuse_entities(self, *declaration: object) -> None:
        raise InputError(f"{self.path} declares XML entities, which a URDF cannot use.")


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_DOCUMENT_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > MAX_DOCUMENT_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_DOCUMENT_BYTES / 1e6:.0f} MB.")
    if b"\0" in data:
        raise InputError(f"{path} is not text in UTF-8, as a URDF must be.")
    return data


def compose(chain: Chain) -> Pose:
    pose = Pose.identity()
    for joint, down in chain:
        pose = pose @ (joint.origin if down else joint.origin.inverse())
    return pose


def read_pose(path: str | Path, parent: str, child: str) -> Pose:
    """Return `parent_T_child` as a description has it."""
    description = Description(Path(path))
    try:
        return compose(description.chain(parent, child))
    except InputError:
        if description.is_xacro:
            raise InputError(f"{description.how_to_expand}, and give that.") from None
        raise
