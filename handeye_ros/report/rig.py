"""A rig in words and rounded numbers: one row for each sensor, and what holds for them all."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.result import Result, fits
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.report import wording
from handeye_ros.report.facts import typical_error
from handeye_ros.report.wording import fixed, rough

COLUMNS = ("x m", "y m", "z m", "roll°", "pitch°", "yaw°", "± mm", "± °")
BLANK = "-"
_DECIMALS = 4, 2  # of metres and degrees, so that a row fits 80 columns


def by_parent(rig: RigResult) -> dict[str, list[Result]]:
    """Group the sensors by the frame that they are given in: fixed cameras are not in the moving one."""
    groups: dict[str, list[Result]] = {}
    for sensor in rig.sensors:
        groups.setdefault(sensor.parent, []).append(sensor)
    return groups


def numbers(sensor: Result) -> list[str]:
    """Return a sensor's `COLUMNS`. Its deviations are those in the least certain direction."""
    if sensor.transform is None or not fits(sensor):
        return [BLANK] * len(COLUMNS)
    position = [fixed(value, _DECIMALS[0]) for value in sensor.transform.translation]
    rotation = [fixed(value, _DECIMALS[1]) for value in wording.rpy_deg(sensor.transform)]
    sigmas = [BLANK, BLANK]
    if sensor.covariance is not None:
        blocks = sensor.covariance[:3, :3], sensor.covariance[3:, 3:]
        metres, radians = (np.sqrt(np.abs(np.linalg.eigvalsh(block)[-1])) for block in blocks)
        sigmas = [rough(1e3 * metres), rough(np.degrees(radians))]
    return [*position, *[BLANK] * 3, sigmas[0], BLANK] if sensor.point else [*position, *rotation, *sigmas]


def facts(rig: RigResult) -> dict[str, str]:
    """Return the lines that compare the sensors, by label."""
    placed = [sensor for sensor in rig.sensors if fits(sensor)]
    lines = {
        "Clocks": [f"t_hand = t_{one.child} {wording.offset(one)}" for one in placed if one.time_offset_s],
        "Scales": [f"{one.child} × {one.eye_scale:.5g}" for one in placed if one.eye_scale != 1],
        "Validation": [f"{one.child} {typical_error(one.validation)}" for one in placed if one.validation],
        "Own noise": [f"{frame} {typical_error(own)}" for frame, own in rig.noise.items()],
    }
    return {label: "; ".join(parts) for label, parts in lines.items() if parts}


def next_steps(rig: RigResult) -> tuple[str, ...]:
    """Return the rig's advice, then each sensor's, the worst first."""
    steps = [*rig.advice]
    for sensor in sorted(rig.sensors, key=lambda one: (fits(one), one.status == "good")):
        words = (sensor.message, *sensor.advice) if sensor.status != "good" else sensor.advice
        if words:
            steps.append(f"{sensor.child}: {' '.join(words)}")
    return tuple(steps) or (wording.SAVE_ADVICE,)
