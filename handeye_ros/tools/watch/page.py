"""What a node's diagnostics say about one eye."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

OK, ERROR = 0, 2  # levels, as in REP 107


class Diagnostic(NamedTuple):
    level: int = OK
    message: str = ""
    values: Mapping[str, str] = {}

    def number(self, key: str) -> float | None:
        try:
            value = float(self.values[key])
        except (KeyError, ValueError):
            return None
        return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Page:
    """`eye` is empty unless the node calibrates a rig. `silent_s` is zero while the node keeps reporting."""

    node: str
    eye: str = ""
    input: Diagnostic = field(default_factory=Diagnostic)
    calibration: Diagnostic = field(default_factory=Diagnostic)
    mount: Diagnostic = field(default_factory=Diagnostic)
    output: Diagnostic = field(default_factory=Diagnostic)
    silent_s: int = 0

    @property
    def name(self) -> str:
        return f"{self.node} {self.eye}".strip()

    @property
    def status(self) -> str:
        return self.calibration.values.get("status", "failed")
