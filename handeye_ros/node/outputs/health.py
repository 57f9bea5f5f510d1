"""What /diagnostics says, and how often the log repeats it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result, fits
from handeye_ros.geometry import quaternion
from handeye_ros.streaming import Mount, Status

OK, WARN, ERROR = 0, 1, 2  # as in REP 107
_FIRST_REPEAT_S, _LONGEST_REPEAT_S = 10.0, 600.0  # a fault stays in view without flooding the log


class Finding(NamedTuple):
    name: str
    level: int
    message: str
    values: Mapping[str, Any]

    def texts(self) -> dict[str, str]:
        return {
            key: f"{value:.6g}" if isinstance(value, float) else str(value)
            for key, value in self.values.items()
            if value is not None
        }


def _prefixed(prefix: str, counts: Mapping[str, int]) -> dict[str, int]:
    return {f"{prefix}.{key}": count for key, count in sorted(counts.items())}


def _by_axis(pattern: str, values: Iterable[float], axes: Sequence[str] = "xyz") -> dict[str, float]:
    return {pattern.format(axis): float(value) for axis, value in zip(axes, values, strict=True)}


def of_input(status: Status, problems: Sequence[str]) -> Finding:
    problems = [text for text in (*problems, status.problem) if text]
    waiting = [stream for stream, count in status.received.items() if not count]
    fine = f"Waiting for the {' and the '.join(waiting)}." if waiting else "Both streams arrive."
    values = {
        **_prefixed("received", status.received),
        **_prefixed("buffered", status.buffered),
        **_prefixed("dropped", status.dropped),
        **_prefixed("repaired", status.repaired),
        "samples": status.samples,
    }
    return Finding("input", WARN if problems else OK, " ".join(problems) or fine, values)


def of_calibration(
    status: Status, result: Result | None, accepted: Result | None, options: Options
) -> Finding:
    """A `partial` result is in order only once a prior has made it fit for TF."""
    values: dict[str, Any] = {
        "status": "failed",
        "solves": status.solves,
        "solve_time_s": status.solve_time_s,
        "tolerance_m": options.tolerance_m,
        "tolerance_deg": options.tolerance_deg,
        **_by_axis("coverage_{}_deg", status.coverage_deg),
    }
    if result is None:
        return Finding("calibration", WARN, status.message or "No estimate yet.", values)
    for name in (
        "status",
        "parent",
        "child",
        "cost",
        "residual_m",
        "residual_deg",
        "time_offset_s",
        "eye_scale",
        "kept",
    ):
        values[name] = getattr(result, name)
    values.update(_prefixed("rejected", result.rejected))
    if result.transform is not None:
        angles = np.degrees(quaternion.as_rpy(result.transform.rotation_xyzw))
        values.update(_by_axis("{}_m", result.transform.translation))
        values.update(_by_axis("{}_deg", angles, ("roll", "pitch", "yaw")))
    if result.covariance is not None:
        metres, radians = np.sqrt(np.abs(np.diag(result.covariance))).reshape(2, 3)
        values.update(sigma_m=float(metres.max()), sigma_deg=float(np.degrees(radians.max())))
        values.update(_by_axis("sigma_{}_m", metres) | _by_axis("sigma_r{}_deg", np.degrees(radians)))
    values.update(last_solve=status.message, next_step=result.suggestion or next(iter(result.advice), ""))
    fine = fits(result) and accepted is not None and not result.prior_contradicted
    message = " ".join([f"{result.status.capitalize()}:", result.message, *result.advice])
    return Finding("calibration", OK if fine else WARN, message, values)


def of_mount(mount: Mount, action: str) -> Finding:
    values = {"state": mount.state, "shift_m": mount.shift_m, "shift_deg": mount.shift_deg}
    if mount.state != "moved":
        return Finding("mount", WARN if mount.state == "unchecked" else OK, mount.message, values)
    remedy = "keep moving" if action == "recalibrate" else "call ~/reset or set watch.action to recalibrate"
    message = f"{mount.message} The old transform is still published; to replace it, {remedy}."
    return Finding("mount", ERROR, message, values)


def of_saved_knock(message: str) -> Finding:
    advice = "The file holds the transform from before that, which is published. Calibrate again."
    return Finding("mount", ERROR, f"{message} {advice}", {"state": "moved"})


def of_output(
    accepted: Result | None, *, on_tf: str, withheld: str = "", warnings: Sequence[str] = (), error: str = ""
) -> Finding:
    """`on_tf` is the link published on TF, if any. `error` is a failed save or solve."""
    link = f"{accepted.parent} -> {accepted.child}" if accepted else on_tf
    if not link:
        state = "Nothing is published yet."
    elif not on_tf:
        state = f"Publishing {link}, but not on TF."
    else:
        state = f"Publishing {on_tf} on TF" + ("." if on_tf == link else f", from the result for {link}.")
    problems = [text for text in (error, *warnings) if text]
    level = ERROR if error else WARN if problems else OK
    return Finding("output", level, " ".join(problems or [state, withheld]).strip(), {"tf": on_tf or "none"})


class Throttle:
    """Lets a message through at once, then at doubling intervals. Its numbers do not make it a new one."""

    def __init__(self) -> None:
        self._next: dict[str, tuple[float, float]] = {}  # when it is due, and the interval that led there

    def allows(self, message: str, now_s: float) -> bool:
        self._next = {key: entry for key, entry in self._next.items() if now_s < sum(entry)}
        key = re.sub(r"(?<![\w/])[-+]?\d[\d.e+-]*", "", message)
        due_s, interval_s = self._next.get(key, (now_s, _FIRST_REPEAT_S / 2))
        if now_s < due_s:
            return False
        interval_s = min(2 * interval_s, _LONGEST_REPEAT_S)
        self._next[key] = now_s + interval_s, interval_s
        return True
