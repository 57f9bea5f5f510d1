"""Tells bad poses from jumps, given an initial transform.

Between good poses the two streams move alike. After a bad pose they agree again with what came before;
after a jump they never do.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.initial.consensus import Consensus, typical
from handeye_ros.estimation.initial.motions import Motions
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.geometry import Array, Indices, Mask

_GATE = 6.0  # times the typical residual
_LOOK_BACK = 16  # runs that a link may skip
_WITNESSES = 7  # motions that vote on whether a jump is real
_SLACK, _SLACK_TURN = 0.02, 0.2  # a share of the motion, up to this turn in radians, for a wrong transform
_AGREE_AGAIN = 0.6  # of the gate: motions across a jump that are so far within it show that it was none
_LEAST_MOTIONS, _MOST_STARTS = 120, 500  # for a steady typical residual
_JUMP_COST = 3.5  # in poses: a run must be longer than this to be worth a jump


@dataclass(frozen=True, eq=False)
class Chain:
    """The pairs to keep, and for each step between them whether it is free of jumps."""

    kept: Indices
    linked: Mask
    lags: Indices
    levels: Array  # (len(lags), 2): the typical residual of motions that many pairs long


def _levels(pairs: Pairs, consensus: Consensus) -> tuple[Indices, Array]:
    lags = 4 ** np.arange(1 + int(np.log2(max(len(pairs) / 3, 1)) / 2))
    levels = []
    for lag in lags.tolist():
        # Several lags at once, so that a few poses still give a steady figure.
        spread = np.arange(lag, lag + 1 + min(_LEAST_MOTIONS // len(pairs), len(pairs) - lag - 1))
        first = np.unique(np.linspace(0, len(pairs) - 2, _MOST_STARTS).astype(int))
        start, extra = np.nonzero(first[:, None] + spread < len(pairs))
        motions = Motions.between(*pairs.poses, first[start], first[start] + spread[extra])
        levels.append(typical(motions.residuals(consensus.transform, consensus.scale)))
    return lags, np.array(levels)


def find_chain(pairs: Pairs, consensus: Consensus) -> Chain:
    """Choose the sequence of poses that keeps the most while assuming the fewest jumps."""
    lags, levels = _levels(pairs, consensus)
    segments = pairs.segments
    stamps = pairs.stamps
    period = np.median(np.diff(stamps))

    def gated(start: Indices, end: Indices) -> Array:
        """Return each motion's residual as a multiple of its gate."""
        motions = Motions.between(*pairs.poses, start, end)
        lag = (stamps[end] - stamps[start]) / period
        usual = np.column_stack([np.interp(lag, lags, level) for level in np.maximum.accumulate(levels).T])
        allowed = _GATE * usual + _SLACK * np.minimum(motions.sizes(consensus.scale), [np.inf, _SLACK_TURN])
        worst = (motions.residuals(consensus.transform, consensus.scale) / allowed).max(axis=1)
        return np.where(segments[start] == segments[end], worst, np.inf)

    index = np.arange(len(pairs))
    first = np.flatnonzero(np.concatenate([[True], gated(index[:-1], index[1:]) > 1]))
    last = np.append(first[1:] - 1, index[-1])
    run, back = np.nonzero(np.arange(len(first))[:, None] > np.arange(_LOOK_BACK))
    links = np.zeros((len(first), _LOOK_BACK), dtype=bool)
    links[run, back] = gated(last[run - back - 1], first[run]) <= 1

    runs, linked_runs = _best_path(last - first + 1, links)
    kept = np.concatenate([index[first[run] : last[run] + 1] for run in runs])
    jumps = first[runs[1:]][~linked_runs[1:]]
    linked = ~np.isin(kept[1:], jumps)
    # A burst of noise can pass for a jump. Only a real one leaves a residual in the motions across it.
    at, reach = np.flatnonzero(~linked)[:, None], np.arange(1, 2 * _WITNESSES, 2)
    before, after = kept[np.maximum(at - reach, 0)], kept[np.minimum(at + 1 + reach, len(kept) - 1)]
    across = gated(before.ravel(), after.ravel()).reshape(before.shape)
    linked[at[np.median(across, axis=1) < _AGREE_AGAIN]] = True
    return Chain(kept, linked, lags, levels)


def _best_path(sizes: Indices, links: Mask) -> tuple[Indices, Mask]:
    """Viterbi over runs. `links[j, b]` says that run j continues run `j - b - 1` without a jump."""
    scores: list[float] = []
    origins: list[tuple[int, bool]] = []
    leader = -1
    for run, size in enumerate(sizes.tolist()):
        options = [(0.0, -1, False)]
        if run:
            options.append((scores[leader] - _JUMP_COST, leader, False))
        options += [
            (scores[run - back - 1], run - back - 1, True) for back in np.flatnonzero(links[run]).tolist()
        ]
        score, origin, linked = max(options)
        scores.append(score + size)
        origins.append((origin, linked))
        if scores[run] > scores[leader] or not run:
            leader = run
    path = []
    while leader >= 0:
        path.append((leader, origins[leader][1]))
        leader = origins[leader][0]
    runs, flags = zip(*reversed(path), strict=True)
    return np.array(runs), np.array(flags)
