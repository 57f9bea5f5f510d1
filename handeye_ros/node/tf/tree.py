"""Who is whose parent in the live TF tree, leaving out what this node publishes."""

from __future__ import annotations

from typing import NamedTuple


class Link(NamedTuple):
    parent: str
    static: bool


class FrameTree:
    """As in tf2, the latest transform of a frame decides its parent."""

    def __init__(self) -> None:
        self.links: dict[str, Link] = {}  # by child

    def add(self, parent: str, child: str, *, static: bool) -> bool:
        """Record a link and say whether that changed the tree."""
        if not parent or not child or parent == child or self.links.get(child) == (parent, static):
            return False
        self.links[child] = Link(parent, static)
        return True

    def frames(self) -> set[str]:
        return {*self.links, *(link.parent for link in self.links.values())}

    def ancestry(self, frame: str) -> list[str]:
        """Return `frame`, its parent and so on up to the root, or once around a loop."""
        line = [frame]
        while (link := self.links.get(line[-1])) and link.parent not in line:
            line.append(link.parent)
        return line

    def chain(self, a: str, b: str) -> list[str] | None:
        """Return the child of each link between two frames, or None if they are not connected."""
        above_a, above_b = self.ancestry(a), self.ancestry(b)
        shared = next((frame for frame in above_a if frame in above_b), None)
        if shared is None:
            return None
        return above_a[: above_a.index(shared)] + above_b[: above_b.index(shared)]

    def moving_links(self, a: str, b: str) -> set[str] | None:
        """Return those of the `chain` that are not static."""
        chain = self.chain(a, b)
        return None if chain is None else {child for child in chain if not self.links[child].static}

    def is_rigid(self, a: str, b: str) -> bool:
        """Say whether static transforms alone connect two frames."""
        return self.moving_links(a, b) == set()
