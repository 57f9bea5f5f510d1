"""Tests whether rows without stamps fit far better in another order."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.diagnosis.readings import wording
from handeye_ros.estimation.diagnosis.readings.notations import Reading
from handeye_ros.estimation.diagnosis.readings.rows import Matching, matchings
from handeye_ros.estimation.diagnosis.readings.trials import CLEARLY, are_alike, fits_closely, try_reading
from handeye_ros.estimation.diagnosis.readings.weighing import weigh
from handeye_ros.estimation.initial.consensus import ROUNDING, Consensus
from handeye_ros.estimation.initial.poses import FITS, InitialEstimate
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import quaternion

_NEARLY_ALL = 0.9  # of the motions or rows; real recordings lose up to a tenth
_MOST = 0.7  # of the motions to and from a moved row, which must fit; an outlier fits nowhere
_CHANCE = 3.0  # over the root of the number of rows: the share by which noise can favour another pairing,
_LEAST_GAIN = 0.1  # and the share by which lasting errors can
_TURNS_FIT = 0.1  # as a share of the usual turn: unrelated rows do not turn so alike, in any order


@dataclass(frozen=True, eq=False)
class _Order:
    """A pairing of the rows, the task so ordered, and its best reading with that reading's estimate."""

    rows: Matching
    task: Task
    reading: Reading
    trial: InitialEstimate

    @property
    def fits(self) -> bool:
        consensus = self.trial.consensus
        moved = (self.rows[0] != self.rows[1])[self.trial.pairs.stamps.astype(int)]
        agreeing = consensus.agreeing[moved[consensus.motions.start] | moved[consensus.motions.end]]
        return fits_closely(self.trial, CLEARLY) and agreeing.sum() > _MOST * len(agreeing)

    @property
    def score(self) -> float:
        """Leaving rows out always helps a little, so a pairing that keeps more is preferred."""
        return self.trial.consensus.adjusted_misfit / len(self.rows[0]) ** 2


def _tried(rows: Matching, task: Task) -> _Order | None:
    ordered = replace(task, hand=task.hand[rows[0]], eye=task.eye[rows[1]])
    if not (first := try_reading(ordered)):
        return None
    reading = weigh(first, ordered, 0.0)[0]
    trial = first if reading.is_given(ordered) else try_reading(reading.applied(ordered))
    return _Order(rows, ordered, reading, trial) if trial else None


def _turns_fit(consensus: Consensus) -> bool:
    hand, eye = (quaternion.angle(m.rotation_xyzw) for m in (consensus.motions.hand, consensus.motions.eye))
    return bool(np.quantile(np.abs(hand - eye), _NEARLY_ALL) < _TURNS_FIT * hand.mean())


def _gains(order: _Order, initial: InitialEstimate, task: Task) -> bool:
    """Whether the order fits clearly better than the given one, without the rows that it leaves out."""
    kept = np.intersect1d(*order.rows)
    thinned = try_reading(replace(task, hand=task.hand[kept], eye=task.eye[kept]))
    given = min(estimate.consensus.adjusted_misfit for estimate in (initial, thinned) if estimate)
    gain = given / (order.trial.consensus.adjusted_misfit + ROUNDING) - 1
    return bool(gain >= max(_CHANCE / np.sqrt(3 * len(initial.pairs)), _LEAST_GAIN))


def reorder(initial: InitialEstimate, task: Task) -> tuple[list[str], bool]:
    """Return advice on the order of the rows, if any, and whether the estimate stands all the same."""
    given = initial.consensus
    thorough = given.agreeing.mean() < _NEARLY_ALL or given.misfit > FITS / CLEARLY**2
    orders = [order for rows in matchings(task.hand, task.eye, thorough) if (order := _tried(rows, task))]
    if not (best := min((order for order in orders if order.fits), key=lambda o: o.score, default=None)):
        complete = [order for order in orders if len(order.task.hand) >= _NEARLY_ALL * len(task.hand)]
        unsure = not (initial.fits or _turns_fit(given)) and any(
            _turns_fit(o.trial.consensus) for o in complete
        )
        return [wording.UNSURE_ROWS] * unsure, False
    if initial.fits and not _gains(best, initial, task):
        return [], True
    advice = [wording.rows(*best.rows)]
    if not best.reading.is_open(best.task):
        advice += wording.mistakes(best.reading, best.trial, best.task)
    harmless = are_alike(best.trial.consensus.transform, given.transform, task.options)
    stands = initial.fits and best.reading.is_given(best.task) and given.agreeing.mean() > _MOST
    return advice, bool(stands and harmless)
