"""Keeps a lasting condition from flooding the log."""

from __future__ import annotations

import re

_FIRST_S, _LONGEST_S = 10.0, 600.0


class Throttle:
    """Lets a message through at once, then at doubling intervals. Its numbers do not make it a new one."""

    def __init__(self) -> None:
        self._next: dict[str, tuple[float, float]] = {}  # when it is due, and the interval that led there

    def allows(self, message: str, now_s: float) -> bool:
        self._next = {key: entry for key, entry in self._next.items() if now_s < sum(entry)}
        key = re.sub(r"(?<![\w/])[-+]?\d[\d.e+-]*", "", message)
        due_s, interval_s = self._next.get(key, (now_s, _FIRST_S / 2))
        if now_s < due_s:
            return False
        interval_s = min(2 * interval_s, _LONGEST_S)
        self._next[key] = now_s + interval_s, interval_s
        return True
