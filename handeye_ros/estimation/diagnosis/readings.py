"""Tries the usual mistakes on the streams, and names the one that explains their misfit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from handeye_ros.estimation.initial.poses import FITS, InitialEstimate, initial_estimate
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.task import NotEnoughData
from handeye_ros.geometry import Pose, Trajectory

_W_FIRST = ((), ("eye",), ("hand",), ("hand", "eye"))
_BEYOND_DOUBT = 0.02
_CLEARLY = 3.0
_MILLIMETRE = 1e-3
WRONG_SCALE = 0.1  # odometry is often a few percent off; beyond this the unit itself is wrong
_SETUP_ADVICE = {
    "eye_in_hand": "If the eye stream is the target's pose in a camera on the hand, "
    "use the setup eye_in_hand.",
    "rig": "Use the setup rig if the eye stream is the sensor's own pose, "
    "or eye_to_hand if a fixed camera sees a target on the hand.",
}


@dataclass(frozen=True)
class _Reading:
    """Another way to take the input, and how well the streams fit when taken so."""

    setup: str
    w_first: tuple[str, ...]
    scale: float
    misfit: float
    doubt: float


def _w_first(stream: Trajectory) -> Trajectory:
    return replace(
        stream, poses=Pose(stream.poses.translation, np.roll(stream.poses.rotation_xyzw, -1, axis=1))
    )


def _readings(
    hand: Trajectory, eye: Trajectory, initial: InitialEstimate, options: Options
) -> list[_Reading]:
    """Return the readings from the simplest on, up to the first that is clearly right.

    Streams that seem to fit are only tried inverted, the one mistake that a short recording can hide.
    """
    other_setup = "rig" if options.setup == "eye_in_hand" else "eye_in_hand"
    orders: Sequence[tuple[str, ...]] = _W_FIRST
    if initial.consensus.adjusted_misfit < FITS / 3:
        orders, options = _W_FIRST[:1], replace(options, time_offset_s=initial.offset.seconds)
    readings = []
    for w_first, setup in product(orders, (options.setup, other_setup)):
        trial = replace(options, setup=setup, estimate_scale=True, alpha=None)
        streams = _w_first(hand) if "hand" in w_first else hand, _w_first(eye) if "eye" in w_first else eye
        try:
            consensus = initial_estimate(
                Streams.of(*streams, trial, Counter()), trial, initial.hint_s, budget=150
            ).consensus
        except NotEnoughData:
            continue
        readings.append(
            _Reading(setup, w_first, consensus.scale, consensus.misfit, consensus.adjusted_misfit)
        )
        if consensus.adjusted_misfit < min(FITS / 4, initial.consensus.adjusted_misfit / _CLEARLY):
            break
    return readings


def name_mistakes(hand: Trajectory, eye: Trajectory, initial: InitialEstimate, options: Options) -> list[str]:
    """Return advice for each mistake whose correction makes the streams fit far better."""
    doubt = initial.consensus.adjusted_misfit
    if initial.fits and doubt < (_BEYOND_DOUBT if len(initial.pairs) > 4 else FITS / 4):
        return []
    readings = [
        reading
        for reading in _readings(hand, eye, initial, options)
        if reading.misfit <= FITS and reading.doubt < doubt / _CLEARLY
    ]
    if not readings:
        return []
    least = min(reading.doubt for reading in readings)
    best = next(reading for reading in readings if reading.doubt <= 1.5 * least)
    advice = [
        f"The {name} quaternions fit when read with w first. Reorder them, or pass --{name}-quaternion wxyz."
        for name in best.w_first
    ]
    if best.setup != options.setup:
        advice.append(f"The streams fit with one of them inverted. {_SETUP_ADVICE[best.setup]}")
    if not options.estimate_scale and abs(np.log(best.scale)) > WRONG_SCALE:
        advice.append(scale_advice(best.scale, options))
    return advice


def scale_advice(scale: float, options: Options) -> str:
    """Explain an eye stream whose lengths need multiplying by `scale`."""
    if abs(np.log(scale / _MILLIMETRE)) < 0.15:
        return "The eye's positions look like millimetres. Pass --eye-length-unit mm, or convert them."
    if abs(np.log(scale * _MILLIMETRE)) < 0.15:
        return "The hand's positions look like millimetres. Pass --hand-length-unit mm, or convert them."
    if options.eye_scale != 1:
        return f"The eye's scale is set to {options.eye_scale:g}, but {scale * options.eye_scale:.4g} fits."
    return (
        f"The eye's lengths fit at a scale of {scale:.4g}. Check the marker size or the "
        "odometry's scale, or pass --estimate-scale (the node's estimate_scale)."
    )
