"""One averaged sample for each pose at which the hand rests."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.diagnosis.advice import amount
from handeye_ros.geometry import Array, Indices, Mask, Pose
from handeye_ros.geometry.pose import concatenate, difference, lengths, median
from handeye_ros.streaming.buffer.segment import EYE, Segment, between
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.sensors import poses_of

_MOST_SAMPLES = 300  # by then lasting errors outweigh noise
_HISTORY_S = 30.0  # three times the longest standstill that can be asked for
_STEPS = 5  # a standstill is judged in this many parts, each by its median, so that noise does not end it
_SETTLED = 0.7  # the share of a rest that is averaged: at first the arm may swing, or the eye's stamps lag
_LEFT = 3.0  # times the limits of a rest: the hand has then left it, and is not just trembling
_SAME_VIEW = np.array([0.005, np.radians(0.5)])  # a detector's scatter between two visits to one pose


def same_station(rows: Array, row: Array, options: StreamOptions) -> Mask:
    """Mark the hand poses among `rows` that a resting hand could stray to from `row`."""
    return (lengths(difference(poses_of(rows), poses_of(row))) / options.still).max(axis=1) <= 1


def _stray(rows: Array) -> Array:
    """Return how far the hand strays, in distance and angle, from where it ends."""
    parts = [median(poses_of(part)) for part in np.array_split(rows, min(_STEPS, len(rows)))]
    return lengths(difference(concatenate(parts), parts[-1])).max(axis=0)


class Stations:
    """`samples` pairs the hand and the eye by row, in the order taken. Not thread-safe by itself."""

    def __init__(self, samples: Segment | None = None) -> None:
        self.samples = samples or Segment()
        self.revision = 0
        self.repeated = 0
        self.obstacle = ""  # why the last search for a standstill gave no sample
        self._recent = Segment()
        self._searched_s = -np.inf
        self._rest: Pose | None = None  # where the hand has rested since its last sample

    def __len__(self) -> int:
        return len(self.samples.hand)

    @property
    def problem(self) -> str:
        """Say why these streams can never give a sample, if so."""
        for sensor in self._recent.sensors:
            if not sensor.has_poses:
                return f"{sensor} are calibrated in motion, so set sampling.mode to continuous"
        return ""

    def restart(self) -> None:
        """Forget the recent rows, because a clock has jumped."""
        self._recent, self._searched_s = Segment(), -np.inf

    def add(self, new: Segment, options: StreamOptions, offset_s: float | None) -> None:
        self._recent = recent = replace(self._recent.extended(new), offset_s=offset_s)
        if options.sampling == "standstill" and recent.has_both and not self.problem:
            self._search(options)
        hand, eye = (between(rows, rows[-1, 0] - _HISTORY_S) if len(rows) else rows for rows in recent.rows)
        self._recent = replace(recent, hand=hand, eye=eye)

    def take(self, options: StreamOptions) -> None:
        """Sample the present pose."""
        if self.problem or not len(self._recent.hand):
            raise InputError(f"No sample was taken: {self.problem or 'no hand pose has arrived'}.")
        recent = self._recent
        hand_s = recent.hand[-1, 0]
        eye_s = recent.eye[-1, 0] + recent.expected_offset_s if len(recent.eye) else hand_s
        late_s = hand_s - eye_s if 0 < hand_s - eye_s < recent.sensors[EYE].max_delay_s else 0.0
        sample = self._sample(max(hand_s, eye_s) + 1e-6, options, late_s)
        if isinstance(sample, str):
            raise InputError(f"No sample was taken: {sample}.")
        if (twin := self.append(sample, options)) is not None:
            raise InputError(f"No sample was taken: sample {twin + 1} has this pose. Move the hand first.")

    def chosen(self, index: slice | Indices | Mask) -> Segment:
        return replace(self.samples, hand=self.samples.hand[index], eye=self.samples.eye[index])

    def keep(self, index: slice | Indices | Mask) -> None:
        self.samples = self.chosen(index)
        self.revision += 1

    def append(self, sample: Segment, options: StreamOptions) -> int | None:
        """Add a sample unless an earlier one says the same, in which case return that one's index."""
        views_apart = lengths(difference(poses_of(self.samples.eye), poses_of(sample.eye)))
        same = same_station(self.samples.hand, sample.hand, options) & (views_apart <= _SAME_VIEW).all(axis=1)
        if same.any():
            self.repeated += 1
            return int(same.argmax())
        self.samples = self.samples.extended(sample)
        self.revision += 1
        if len(self) > _MOST_SAMPLES:  # the older of the two that are turned most alike goes
            rotations = poses_of(self.samples.hand).rotation_xyzw
            self.keep(
                np.arange(len(self)) != np.triu(np.abs(rotations @ rotations.T), 1).max(axis=1).argmax()
            )
        return None

    def _sample(self, end_s: float, options: StreamOptions, late_s: float = 0.0) -> Segment | str:
        """Average the rest that ends at `end_s`, or say why there is none. A late eye needs a longer one."""
        rest_s, settled_s = options.still_s + late_s, _SETTLED * options.still_s + late_s
        hand = between(self._recent.hand, end_s - rest_s, end_s)
        if len(hand) < 2 or hand[-1, 0] - hand[0, 0] < rest_s / 2:
            return f"there are too few hand poses in the last {rest_s:.2g} s"
        stray = _stray(hand)
        if (stray > options.still).any():
            return (
                f"the hand moved {amount('translation', stray[0])} and turned {amount('rotation', stray[1])} "
                f"in the last {rest_s:.2g} s. At rest it stays within "
                f"{amount('translation', options.still_m)} and {options.still_deg:g}°"
            )
        settled = self._recent.since(end_s - settled_s, end_s)
        if not settled.has_both:
            return f"there is no eye {settled.sensors[EYE].kind} from the last {settled_s:.2g} s"
        hand, eye = (
            np.append(end_s, sensor.average(rows))[None]
            for sensor, rows in zip(settled.sensors, settled.rows, strict=True)
        )
        return Segment(hand, eye, sensors=settled.sensors)

    def _search(self, options: StreamOptions) -> None:
        recent, step_s = self._recent, options.still_s / _STEPS
        until_s = min(recent.hand[-1, 0], recent.eye[-1, 0] + recent.expected_offset_s)
        # The hand must go on resting for a moment, in case the eye's stamps are early.
        until_s = min(until_s, recent.hand[-1, 0] - step_s)
        end_s = max(self._searched_s + step_s, recent.hand[0, 0] + options.still_s)
        while end_s <= until_s:
            ahead = between(recent.hand, end_s, end_s + step_s)
            if len(ahead):
                self._visit(end_s, median(poses_of(ahead)), options)
            else:  # skip a gap, to where the next step sees its end
                end_s = max(end_s, between(recent.hand, end_s)[0, 0] - 1.5 * step_s)
            self._searched_s, end_s = end_s, end_s + step_s

    def _visit(self, end_s: float, ahead: Pose, options: StreamOptions) -> None:
        if self._rest and (lengths(difference(ahead, self._rest)) <= _LEFT * options.still).all():
            return
        self._rest = None
        sample = self._sample(end_s, options)
        if isinstance(sample, str):
            self.obstacle = sample
        elif (lengths(difference(ahead, poses_of(sample.hand))) <= options.still).all():
            self._rest, self.obstacle = poses_of(sample.hand[0]), ""
            self.append(sample, options)
