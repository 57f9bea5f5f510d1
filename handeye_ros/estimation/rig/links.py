"""Chooses which pairs of a rig's streams to fit. Stream 0 is the hand, and the eyes count from 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.pipeline import Outcome, named, run
from handeye_ros.estimation.result import Result, fits
from handeye_ros.estimation.task import Task
from handeye_ros.estimation.uncertainty.estimate import Mount
from handeye_ros.estimation.uncertainty.prior import without_prior
from handeye_ros.geometry import ImuReadings, Pose, Trajectory
from handeye_ros.geometry.pose import scaled
from handeye_ros.geometry.validity import usable
from handeye_ros.vision.views import Views

HAND = 0
_MORE_TIME = 1.5  # times the samples that a sensor shares with the hand: worth a link of its own
_SMALL_RIG = 4  # sensors; with more, the links between them would take as long as those to the hand
_MANY_PAIRS = 500  # fewer take hardly less time when halved
_NEAR_S = 1.0  # samples of two streams within this of each other count as sharing time


@dataclass(frozen=True, eq=False)
class Link:
    """The fit of stream `child` to stream `parent`, whose lengths were taken to have `parent_log_scale`."""

    parent: int
    child: int
    outcome: Outcome
    parent_log_scale: float = 0.0

    @property
    def fits(self) -> bool:
        return fits(self.outcome.result)

    @property
    def mount(self) -> Mount:
        assert self.outcome.estimate
        return self.outcome.estimate.data

    @property
    def spread(self) -> float:
        """The geometric mean of the transform's variances, which ranks links whatever their axes."""
        return float(np.exp(np.linalg.slogdet(self.mount.covariance[:6, :6] + 1e-24 * np.eye(6))[1] / 6))


class Network:
    """The links so far. `placing` holds, for each eye that has a place, the link that gave it."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.tasks = dict(enumerate(tasks, start=1))
        self.links: list[Link] = []
        self.placing: dict[int, Link] = {}
        self.mounts = {HAND: Mount(Pose.identity(), 0.0, 0.0, np.zeros((8, 8)))}
        self.to_hand = {
            eye: self._fit(HAND, eye, replace(task, options=without_prior(task.options)))
            for eye, task in self.tasks.items()
        }
        self._place_through_others()
        self._close_loops()

    def _fit(self, parent: int, child: int, task: Task) -> Link:
        try:
            outcome = run(task)
        except InputError as error:  # one stream that cannot be used must not stop the others
            outcome = Outcome(task, named(Result(status="failed", message=str(error)), task))
        known = self.mounts.get(parent)
        link = Link(parent, child, outcome, known.log_scale if known else 0.0)
        self.links.append(link)
        if link.fits and known and child not in self.mounts:
            transform = known.transform @ link.mount.transform
            if outcome.result.point:  # which takes the hand's axes, whichever link placed it
                transform = Pose(transform.translation, Pose.identity().rotation_xyzw)
            self.placing[child] = link
            log_scale = link.mount.log_scale if self.has_scale(child) else 0.0
            offset_s = known.offset_s + link.mount.offset_s
            self.mounts[child] = Mount(transform, offset_s, log_scale, link.mount.covariance)
        return link

    def link(self, parent: int, child: int, stride: int = 1) -> Link:
        """Fit one eye to another, which stands in for the hand. It takes every `stride`-th sample."""
        first, second = self.tasks[parent], self.tasks[child]
        stream, known = first.eye, self.mounts.get(parent)
        if isinstance(stream, Trajectory):
            poses = stream.poses if first.options.setup == "rig" else stream.poses.inverse()
            scale = first.options.eye_scale * (np.exp(known.log_scale) if known else 1.0)
            stream = Trajectory(stream.stamps, scaled(poses, scale), child=first.frames.child)
        options = replace(
            without_prior(second.options),
            setup="rig" if second.options.setup == "rig" else "eye_in_hand",
            hand_frame=first.frames.child,
            estimate_scale=isinstance(second.eye, Trajectory | Views)
            and (first.options.estimate_scale or second.options.estimate_scale),
            time_offset_s=None,
            check_plausibility=False,  # this hand may well look like a detector
        )
        offset_s = self._offset_s(child) - self._offset_s(parent)
        if None not in (first.options.time_offset_s, second.options.time_offset_s):
            options = replace(options, time_offset_s=offset_s)
        return self._fit(parent, child, Task(stream, second.eye[::stride], options, offset_s, plots=False))

    def has_scale(self, eye: int) -> bool:
        """Whether the eye's unit of length is an unknown. The size of a board always is."""
        return self.tasks[eye].options.estimate_scale or isinstance(self.tasks[eye].eye, Views)

    def partners(self, eye: int, among: Sequence[int]) -> list[int]:
        """Return those eyes that can stand in for the hand beside this one: they are on the same body."""
        fixed = {other: task.options.setup == "eye_to_hand" for other, task in self.tasks.items()}
        return [
            other
            for other in among
            if other != eye
            and fixed[other] == fixed[eye]
            and isinstance(self.tasks[other].eye, Trajectory | ImuReadings)
            and not any({link.parent, link.child} == {eye, other} for link in self.links)
        ]

    def _offset_s(self, stream: int) -> float:
        if stream in self.mounts:
            return self.mounts[stream].offset_s
        task = self.tasks[stream]
        return task.options.time_offset_s or task.offset_hint_s or 0.0

    def _shared(self, eye: int, other: int) -> int:
        """Return how many of an eye's samples were taken while another stream was running."""
        task = self.tasks[eye]
        streams = task.eye, task.hand if other == HAND else self.tasks[other].eye
        if all(stream.stamps is None for stream in streams):
            seen = [usable(s.poses) if isinstance(s, Trajectory) else s.found for s in streams]
            return int(np.intersect1d(np.flatnonzero(seen[0]), np.flatnonzero(seen[1])).size)
        if any(stream.stamps is None for stream in streams):
            return 0
        own, others = (s.stamps + self._offset_s(k) for s, k in zip(streams, (eye, other), strict=True))
        return int(np.isin(np.round(own / _NEAR_S), np.round(others / _NEAR_S)).sum())

    def _best_first(self) -> list[int]:
        return sorted(self.placing, key=lambda eye: self.placing[eye].spread)

    def _place_through_others(self) -> None:
        """Try each eye without a place against those that have one, until no more can be placed."""
        waiting, placed = [eye for eye in self.tasks if eye not in self.placing], 0
        while placed < len(self.placing):
            placed = len(self.placing)
            for eye in list(waiting):
                others = self.partners(eye, self._best_first())
                for other in sorted(others, key=lambda other: -self._shared(eye, other)):
                    status = self.link(other, eye).outcome.result.status
                    # A misfit with a sound stream that ran beside it for the most part settles the matter.
                    seen = 2 * self._shared(eye, other) > len(self.tasks[eye].eye)
                    if eye in self.placing or (status == "poor" and seen):
                        waiting.remove(eye)
                        break

    def _stride(self, eye: int) -> int:
        """In a large rig, a link that only closes a loop gets half as many pairs as the hand's."""
        stream, kept = self.tasks[eye].eye, self.placing[eye].outcome.result.kept
        halves = len(self.placing) > _SMALL_RIG and kept > _MANY_PAIRS and isinstance(stream, Trajectory)
        return round(2 * len(stream) / kept) if halves else 1

    def _close_loops(self) -> None:
        """Link each eye to the best other eye, where that can add to what the hand shows."""
        ranked, hand_is_noisier = self._best_first(), None
        for eye in ranked:
            others = self.partners(eye, ranked)
            if not others or self.placing[eye].parent != HAND:
                continue
            shared = {other: self._shared(eye, other) for other in others}
            other = next(other for other in others if _MORE_TIME * shared[other] >= max(shared.values()))
            more_time = shared[other] > _MORE_TIME * self._shared(eye, HAND)
            better = ranked.index(other) < ranked.index(eye)
            if shared[other] and (more_time or (better and hand_is_noisier is not False)):
                link = self.link(other, eye, 1 if hand_is_noisier is None or more_time else self._stride(eye))
                if link.fits and hand_is_noisier is None:
                    hand_is_noisier = link.spread < self.placing[eye].spread
