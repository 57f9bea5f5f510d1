"""What one calibration is asked to do, and the two ways in which it can end early."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.setups import Frames


@dataclass(frozen=True, eq=False)
class Task:
    """`hand` and `eye` are streams of any kind. Each stage counts in `rejected` the samples that it drops."""

    hand: Any
    eye: Any
    options: Options
    offset_hint_s: float | None = None
    plots: bool = True
    rejected: Counter[str] = field(default_factory=Counter)

    @cached_property
    def frames(self) -> Frames:
        return Frames.of(self.hand, self.eye, self.options)


class NotEnoughData(Exception):
    """No estimate is possible yet. The arguments say what is missing and then what to do."""


class Misfit(Exception):
    """No rigid transform fits. The arguments say so and then what to do; `fields` go in the result."""

    def __init__(self, message: str, *advice: str, **fields: Any) -> None:
        super().__init__(message, *advice)
        self.fields = fields
