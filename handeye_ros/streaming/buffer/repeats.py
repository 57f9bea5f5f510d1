"""Recognises samples that the buffer already holds, as when a bag loops, whatever their stamps say."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from handeye_ros.geometry import Array, Mask

_REACH_S = 0.5  # each pass loses other messages, so samples just after a known one count as known
_MIX = np.random.default_rng(0).integers(2**63, size=6, dtype=np.uint64) * np.uint64(2) + np.uint64(1)


def _fingerprints(rows: Array) -> NDArray[np.uint64]:
    """Hash the first six numbers, which every kind of sample has."""
    bits = np.ascontiguousarray(rows[:, 1:7]).view(np.uint64)
    return ((bits ^ (bits >> np.uint64(32))) * _MIX).sum(axis=1, dtype=np.uint64)


class _Memory:
    """The samples of one stream."""

    def __init__(self) -> None:
        self.keys = np.empty(0, dtype=np.uint64)
        self.known = False  # whether the newest samples were known
        self.replayed = False  # and changing, unlike those of a sensor at rest
        self._match_s = -np.inf
        self._last_key = np.zeros(1, dtype=np.uint64)

    def learn(self, rows: Array) -> None:
        keys = np.sort(_fingerprints(rows))
        self.keys = np.insert(self.keys, np.searchsorted(self.keys, keys), keys)

    def recall(self, rows: Array) -> Mask:
        if not len(rows) or not len(self.keys):
            return np.zeros(len(rows), dtype=bool)
        keys, stamps = _fingerprints(rows), rows[:, 0]
        exact = self.keys[np.searchsorted(self.keys, keys) % len(self.keys)] == keys
        matches = np.concatenate([[self._match_s], stamps[exact]])
        known = np.abs(stamps - matches[np.cumsum(exact)]) <= _REACH_S
        if exact.any():
            known[: exact.argmax()] |= matches[1] - stamps[: exact.argmax()] <= _REACH_S
        changing = keys != np.concatenate([self._last_key, keys[:-1]])
        self.known = bool(known.any())
        self.replayed = bool((exact & changing).any()) or (self.replayed and bool(known.all()))
        self._match_s, self._last_key = matches[-1], keys[-1:]
        return known


class Repeats:
    """One stream alone proves nothing: an arm can repeat its path to the last bit."""

    def __init__(self) -> None:
        self._streams = _Memory(), _Memory()

    def reload(self, hand: Array, eye: Array) -> None:
        """Know these rows and no others."""
        for memory, rows in zip(self._streams, (hand, eye), strict=True):
            memory.keys = np.sort(_fingerprints(rows))

    def learn(self, hand: Array, eye: Array) -> None:
        for memory, rows in zip(self._streams, (hand, eye), strict=True):
            memory.learn(rows)

    def find(self, hand: Array, eye: Array) -> list[Mask]:
        """Mark the rows of each stream that have been here before."""
        first, second = self._streams
        known = first.recall(hand), second.recall(eye)
        looping = first.known and second.known and (first.replayed or second.replayed)
        return [mask & looping for mask in known]
