"""Six numbers without names may have the angles first, as OpenCV's `rvec` and `tvec` are listed."""

from __future__ import annotations

import math
from dataclasses import replace

from handeye_ros.estimation.diagnosis.readings.choice import Choice, choose_reading
from handeye_ros.estimation.diagnosis.readings.notations import SIDES, notation_of, reread
from handeye_ros.estimation.diagnosis.readings.trials import CLEARLY, fits_closely, try_reading
from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.poses import InitialEstimate
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Pose, Trajectory
from handeye_ros.geometry.notation import METRES_PER_UNIT, mirrored


def choose_order_and_reading(initial: InitialEstimate, task: Task) -> Choice:
    """If the streams do not fit as given, weigh the readings of the other order too."""
    given = choose_reading(initial, task)
    open_sides = {side for side in SIDES if "order" in notation_of(getattr(task, side)).assumed}
    if initial.fits or not open_sides:
        return given
    # Angles in the place of positions agree roughly between two streams, so a fit alone does not settle it.
    to_beat = _misfit(given) / CLEARLY
    for sides in filter(open_sides.issuperset, (SIDES[1:], SIDES[:1], SIDES)):
        hand, eye = (_exchanged(getattr(task, s)) if s in sides else getattr(task, s) for s in SIDES)
        other = replace(task, hand=hand, eye=eye)
        if not (first := try_reading(other)):
            continue
        choice = choose_reading(first, other)
        advice = (
            f"The streams fit with position and angles exchanged in the {' and the '.join(sides)}. To state "
            f"their order, give {' and '.join(f'--{side}-columns' for side in sides)}, as in rx,ry,rz,x,y,z."
        )
        if _misfit(choice) < to_beat:
            return Choice(choice.task, (Finding(advice), *choice.findings))
        if choice.mistakes and given.task is task and not given.mistakes:
            given = Choice(task, mistakes=(advice, *choice.mistakes))
    return given


def _misfit(choice: Choice) -> float:
    trial = None if choice.mistakes else try_reading(choice.task)
    return trial.consensus.adjusted_misfit if trial and fits_closely(trial) else math.inf


def _exchanged(stream: Trajectory) -> Trajectory:
    """Read the stream's angles as its position, and its position as its angles."""
    given = notation_of(stream)
    assert given.angles is not None
    written = mirrored(stream.poses, given.mirror) if given.mirror else stream.poses
    metres = METRES_PER_UNIT[given.length_unit]
    notation = replace(given, angles=written.translation / metres, mirror="")
    plain = replace(stream, poses=Pose(given.angles * metres, written.rotation_xyzw), notation=notation)
    return reread(plain, given)
