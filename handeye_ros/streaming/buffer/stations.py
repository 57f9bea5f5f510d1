"""One averaged sample for each pose at which the hand rests."""

from __future__ import annotations

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.diagnosis.advice import amount
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.pose import concatenate, difference, displace, lengths, median
from handeye_ros.streaming.buffer.rows import between, poses_of
from handeye_ros.streaming.buffer.segment import Segment
from handeye_ros.streaming.intake.batches import Batch
from handeye_ros.streaming.options import StreamOptions

NO_SAMPLES: Array = np.empty((0, 2, 7))
_MOST_SAMPLES = 300
_HISTORY_S = 30.0
_STEPS = 5  # a standstill is judged in this many parts, each by its median, so that noise does not end it
_SAME_VIEW = np.array([0.005, np.radians(0.5)])  # of the eye, between two visits to one pose


def _average(rows: Array) -> Array:
    """Return the mean of the poses that lie near their median, as seven numbers."""
    poses = poses_of(rows)
    centre = median(poses)
    errors = difference(poses, centre)
    sizes = lengths(errors)
    mean = displace(centre, errors[(sizes <= 3 * np.median(sizes, axis=0) + 1e-9).all(axis=1)].mean(axis=0))
    return np.concatenate([mean.translation, mean.rotation_xyzw])


def _limits(options: StreamOptions) -> Array:
    return np.array([options.still_m, np.radians(options.still_deg)])


def _stray(rows: Array) -> Array:
    """Return how far the hand strays, in distance and angle, from where it ends."""
    parts = [median(poses_of(part)) for part in np.array_split(rows, min(_STEPS, len(rows)))]
    return lengths(difference(concatenate(parts), parts[-1])).max(axis=0)


class Stations:
    """`samples` is `(N, 2, 7)`: a hand pose and an eye pose each. Not thread-safe by itself."""

    def __init__(self, samples: Array = NO_SAMPLES) -> None:
        self.samples = samples
        self.revision = 0
        self.repeated = 0
        self.obstacle = ""  # why the last search for a standstill gave no sample
        self._recent = Segment.empty()
        self._searched_s = -np.inf
        self._rest: Pose | None = None  # where the hand has rested since its last sample

    def restart(self) -> None:
        """Forget the recent poses, because a clock has jumped."""
        self._recent, self._searched_s = Segment.empty(), -np.inf

    def add(self, batch: Batch, options: StreamOptions, offset_s: float | None) -> None:
        hand, eye = (
            np.vstack([self._recent.hand, batch.rows[0]]),
            np.vstack([self._recent.eye, batch.rows[1]]),
        )
        self._recent = Segment(hand, eye, offset_s, batch.lag_s)
        if options.sampling == "standstill" and self._recent.has_both:
            self._search(options)
        hand, eye = (between(rows, rows[-1, 0] - _HISTORY_S) if len(rows) else rows for rows in (hand, eye))
        self._recent = Segment(hand, eye, offset_s, batch.lag_s)

    def take(self, options: StreamOptions) -> None:
        """Sample the present pose."""
        if not len(self._recent.hand):
            raise InputError("No sample was taken: no hand pose has arrived.")
        newest_s = self._recent.hand[-1, 0]
        if len(self._recent.eye):
            newest_s = max(newest_s, self._recent.eye[-1, 0] + self._recent.expected_offset_s)
        sample = self._sample(newest_s + 1e-6, options)
        if isinstance(sample, str):
            raise InputError(f"No sample was taken: {sample}.")
        if (twin := self.append(sample, options)) is not None:
            raise InputError(f"No sample was taken: sample {twin + 1} has this pose. Move the hand first.")

    def remove(self) -> None:
        """Take back the newest sample."""
        if not len(self.samples):
            raise InputError("There is no sample to remove.")
        self.keep(self.samples[:-1])

    def keep(self, samples: Array) -> None:
        self.samples = samples
        self.revision += 1

    def append(self, sample: Array, options: StreamOptions) -> int | None:
        """Add a sample unless an earlier one says the same, in which case return that one's index."""
        apart = lengths(difference(poses_of(self.samples), poses_of(sample)))
        same = (apart <= [_limits(options), _SAME_VIEW]).all(axis=(1, 2))
        if same.any():
            self.repeated += 1
            return int(same.argmax())
        samples = np.concatenate([self.samples, sample[None]])
        if len(samples) > _MOST_SAMPLES:  # the older of the two that are turned most alike
            rotations = samples[:, 0, 3:]
            samples = np.delete(
                samples, np.triu(np.abs(rotations @ rotations.T), 1).max(axis=1).argmax(), axis=0
            )
        self.keep(samples)
        return None

    def _sample(self, end_s: float, options: StreamOptions) -> Array | str:
        """Average the rest that ends at `end_s`, or say why there is none."""
        hand = between(self._recent.hand, end_s - options.still_s, end_s)
        if len(hand) < 2 or hand[-1, 0] - hand[0, 0] < options.still_s / 2:
            return f"there are too few hand poses in the last {options.still_s:g} s"
        stray = _stray(hand)
        if (stray > _limits(options)).any():
            return (
                f"the hand moved {amount('translation', stray[0])} and turned {amount('rotation', stray[1])} "
                f"in the last {options.still_s:g} s. At rest it stays within "
                f"{amount('translation', options.still_m)} and {options.still_deg:g}°"
            )
        # The start is left out: the arm may still be settling, and the eye's stamps may be late.
        settled = self._recent.since(end_s - 0.7 * options.still_s, end_s)
        if not settled.has_both:
            return f"there is no eye pose from the last {0.7 * options.still_s:g} s"
        return np.array([_average(settled.hand), _average(settled.eye)])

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
            else:
                end_s = max(end_s, between(recent.hand, end_s)[0, 0] - 1.5 * step_s)
            self._searched_s, end_s = end_s, end_s + step_s

    def _visit(self, end_s: float, ahead: Pose, options: StreamOptions) -> None:
        limits = _limits(options)
        if self._rest and (lengths(difference(ahead, self._rest)) <= 3 * limits).all():
            return
        self._rest = None
        sample = self._sample(end_s, options)
        if isinstance(sample, str):
            self.obstacle = sample
        elif (lengths(difference(ahead, poses_of(sample[0]))) <= limits).all():
            self._rest, self.obstacle = poses_of(sample[0]), ""
            self.append(sample, options)
