"""The TF tree of a whole recording."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, reduce
from operator import matmul

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.bags.samples import SampleStore
from handeye_ros.formats.sources import Sample
from handeye_ros.formats.text import log
from handeye_ros.geometry import Array, Mask, Pose, Trajectory
from handeye_ros.geometry.pose import difference
from handeye_ros.geometry.trajectory import GAP_PERIODS, bracket, interpolate, usual_period

Edge = tuple[str, str]  # parent, child
Chain = list[tuple[Edge, bool]]  # links, and whether each points along the way

_ROUNDING = 1e-5  # in m and rad: more than single precision loses on a robot, less than any sensor's noise
_FEW_STAMPS = 50  # spread over a recording, they tell a copy from a measurement


class TfTree:
    """Collects transforms, then gives the trajectory between any two connected frames.

    Robots in namespaces use the same frame names, each on its own topics. Such a link is taken from the
    namespace that holds the earliest of the `topics` in use, or else from the first by name.
    """

    def __init__(self, topics: Sequence[str] = ()) -> None:
        self._in_use = [f"/{topic.lstrip('/')}" for topic in topics if topic]
        self._static: dict[Edge, Sample] = {}
        self._dynamic: dict[Edge, SampleStore] = defaultdict(SampleStore)
        self._namespaces: dict[Edge, list[str]] = defaultdict(list)  # the one used comes first
        self._changed: set[Edge] = set()
        self._link = cache(self._read_link)  # used once every transform has been added

    def add(self, sample: Sample, topic: str) -> None:
        edge, namespace = (sample.parent, sample.child), f"/{topic.lstrip('/')}".rpartition("/")[0] + "/"
        if namespace not in (known := self._namespaces[edge]):
            known[:] = sorted([*known, namespace], key=self._rank)
            if namespace == known[0]:
                self._static.pop(edge, None)
                self._dynamic.pop(edge, None)
                self._changed.discard(edge)
        if namespace != known[0]:
            return
        if not topic.endswith("tf_static"):
            self._dynamic[edge].add(sample)
            return
        if edge in self._static and not np.allclose(self._static[edge].values, sample.values, atol=1e-9):
            self._changed.add(edge)
        self._static[edge] = sample

    def moving_edges(self) -> dict[Edge, int]:
        """Count the samples of each link that moves."""
        return {edge: len(store) for edge, store in sorted(self._dynamic.items()) if store.moves()}

    def fixed_edges(self) -> list[Edge]:
        return sorted({*self._static, *self._dynamic}.difference(self.moving_edges()))

    def static_pose(self, a: str, b: str) -> Pose | None:
        """Return `a_T_b` if fixed links alone give it."""
        if (chain := self._ways(a, self.fixed_edges()).get(b)) is None:
            return None
        return _compose(chain, {edge: self._link(edge).poses[0] for edge, _ in chain})

    def moving_links(self, a: str, b: str) -> set[str] | None:
        """Return the child of each moving link between two frames, or None if they are not connected."""
        moving = self.moving_edges()
        chain = self._ways(a, [*moving, *self.fixed_edges()]).get(b)
        return None if chain is None else {edge[1] for edge, _ in chain if edge in moving}

    def frame_at(self, stream: Trajectory) -> str:
        """Return the moving frame that has the very poses of `stream` in its parent, if there is one."""
        assert stream.stamps is not None
        connected = self._ways(stream.parent, [*self.moving_edges(), *self.fixed_edges()])
        for frame in [stream.child] if stream.child else connected:
            with suppress(InputError):  # it is fixed, or has no stamp in common
                chain = self.trajectory(stream.parent, frame, among=stream.stamps)
                assert chain.stamps is not None
                own = stream.poses[np.searchsorted(stream.stamps, chain.stamps)]
                if len(chain) > 1 and np.abs(difference(own, chain.poses)).max() < _ROUNDING:
                    return frame
        return ""

    def trajectory(self, parent: str, child: str, among: Array | None = None) -> Trajectory:
        """Return `parent_T_child` at the stamps of the chain's slowest moving link.

        The other links are interpolated, never across a gap or beyond their ends.
        With `among`, only a few of those stamps are sampled.
        """
        chain = self._chain(parent, child)
        links = {edge: self._link(edge) for edge, _ in chain}
        moving = {edge: link.stamps for edge, link in links.items() if link.stamps is not None}
        if not moving:
            raise InputError(f"tf:{parent}:{child} never moves: every transform between them is fixed.")
        times = max(moving.values(), key=usual_period)
        if among is not None:
            times = np.intersect1d(times, among)
            times = times[:: len(times) // _FEW_STAMPS + 1]
        for stamps in moving.values():
            times = times[_covers(stamps, times)]
        if not len(times):
            names = " and ".join(f"{a} -> {b}" for a, b in moving)
            raise InputError(f"tf:{parent}:{child} needs {names}, whose stamps never overlap.")
        poses = {
            edge: link.poses[0] if link.stamps is None else interpolate(link.stamps, link.poses, times)
            for edge, link in links.items()
        }
        return Trajectory(times, _compose(chain, poses), parent, child)

    def _rank(self, namespace: str) -> tuple[int, int, str]:
        holds = [topic.startswith(namespace) for topic in self._in_use]
        return (holds.index(True), -len(namespace), "") if any(holds) else (len(holds), 0, namespace)

    def _read_link(self, edge: Edge) -> Trajectory:
        """Return one link. A fixed one, even if it is sent on /tf, is a single pose without a stamp."""
        store = self._dynamic.get(edge) or SampleStore([self._static[edge]])
        if edge in self._changed:
            log.warning(f"The static transform {edge[0]} -> {edge[1]} changes; its last value is used.")
        if len(topics := [f"{namespace}tf" for namespace in self._namespaces[edge]]) > 1:
            log.warning(f"{edge[0]} -> {edge[1]} is sent on {' and '.join(topics)}; {topics[0]} is used.")
        link = store.trajectory(f"tf:{edge[0]}:{edge[1]}")
        assert link.stamps is not None
        link = link[np.unique(link.stamps, return_index=True)[1]]
        return link if store.moves() and len(link) > 1 else Trajectory(None, link.poses[:1])

    def _ways(self, start: str, edges: Iterable[Edge]) -> dict[str, Chain]:
        """Return the shortest way along `edges` to each frame that `start` is connected to."""
        neighbours = defaultdict(list)
        for edge in edges:
            neighbours[edge[0]].append((edge, True))
            neighbours[edge[1]].append((edge, False))
        ways: dict[str, Chain] = {start: []}
        queue = deque([start])
        while queue:
            frame = queue.popleft()
            for edge, forward in neighbours[frame]:
                if (reached := edge[forward]) not in ways:
                    ways[reached] = [*ways[frame], (edge, forward)]
                    queue.append(reached)
        return ways

    def _chain(self, parent: str, child: str) -> Chain:
        edges = [*self.moving_edges(), *self.fixed_edges()]
        frames = {frame for edge in edges for frame in edge}
        for frame in (parent, child):
            if frame not in frames:
                raise InputError(f"TF has no frame {frame!r}. Frames: {', '.join(sorted(frames)) or 'none'}.")
        ways = self._ways(parent, edges)
        if child not in ways:
            raise InputError(f"TF does not connect {parent} to {child}, only to {', '.join(sorted(ways))}.")
        for (_, frame), _ in ways[child]:
            if len(parents := [edge[0] for edge in edges if edge[1] == frame]) > 1:
                used = " and ".join(edge[0] for edge, _ in ways[child] if edge[1] == frame)
                log.warning(f"In TF, {frame} has the parents {', '.join(parents)}; {used} is used.")
        return ways[child]


def _compose(chain: Chain, poses: dict[Edge, Pose]) -> Pose:
    return reduce(
        matmul, (poses[e] if forward else poses[e].inverse() for e, forward in chain), Pose.identity()
    )


def _covers(stamps: Array, times: Array) -> Mask:
    before = bracket(stamps, times)
    start, end = stamps[before], stamps[before + 1]
    inside = (start < times) & (times < end) & (end - start <= GAP_PERIODS * usual_period(stamps))
    return inside | (times == start) | (times == end)
