"""The status of a recording, and the reasons for it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.diagnosis import advice
from handeye_ros.estimation.diagnosis.advice import amount, amounts
from handeye_ros.estimation.diagnosis.readings import WRONG_SCALE, scale_advice
from handeye_ros.estimation.diagnosis.remount import find_remount
from handeye_ros.estimation.initial.consensus import typical
from handeye_ros.estimation.initial.poses import FITS, Survey, survey, why_apart
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.cleaning import STILL
from handeye_ros.estimation.pairing.streams import NotEnoughData, Streams
from handeye_ros.estimation.pairing.track import Track
from handeye_ros.estimation.setups import Frames
from handeye_ros.estimation.uncertainty.covariance import separation, tolerances
from handeye_ros.estimation.uncertainty.estimate import Answer
from handeye_ros.geometry import Array
from handeye_ros.geometry.pose import difference, lengths

_MISFIT = "The streams do not fit one rigid transform"
_LONGEST_MOUNT_M = 20.0


@dataclass(frozen=True)
class Verdict:
    status: str
    message: str
    advice: tuple[str, ...]


@dataclass(frozen=True)
class _Finding:
    """Something that the user should act on. A `fault` makes the result poor."""

    advice: str
    fault: str = ""


def _range(track: Track) -> Array:
    """Return how far the stream strays from where it usually is, leaving out a few wild poses."""
    poses = track.poses[:: len(track.stamps) // 2000 + 1]
    anchors = poses[np.linspace(0, len(poses) - 1, 5).astype(int)]
    return np.quantile(lengths(difference(poses, anchors[:, None])), 0.99, axis=1).min(axis=0)


def require_motion(streams: Streams, frames: Frames) -> None:
    """Refuse streams that stand still, or of which only one moves."""
    ranges = {"hand": _range(streams.hand), "eye": _range(streams.eye)}
    for name, other in (("hand", "eye"), ("eye", "hand")):
        if (ranges[name] < STILL / 1000).all() and (ranges[other] > STILL).any():
            raise NotEnoughData(
                f"The {name} stream is frozen: it stays put while the {other} {_moves(ranges[other])}.",
                f"Check that the {name} source follows the moving frame and is being updated.",
            )
    if (ranges["hand"] < STILL).all() and ranges["eye"][1] < 5 * STILL[1]:
        raise _too_little_motion(ranges["hand"], frames)


def _too_little_motion(size: Array, frames: Frames) -> NotEnoughData:
    return NotEnoughData(
        f"There is too little motion to tell from noise: {frames.moving} {_moves(size)}.",
        f"Turn {frames.moving} by 30° or more about at least two axes.",
    )


def _moves(size: Array) -> str:
    return f"moves {amount('translation', size[0])} and turns {amount('rotation', size[1])}"


def on_misfit(first: Survey, mistakes: list[str], frames: Frames, options: Options) -> Verdict:
    """Judge streams that the global solver could not fit."""
    if not mistakes and (moved := _remounted(first, options)):
        return Verdict("poor", moved.fault, (moved.advice,))
    streams, rough = first.pairs.streams, first.rough
    if (np.maximum(_range(streams.hand), _range(streams.eye)) < 5 * STILL).all():
        raise _too_little_motion(_range(streams.hand), frames)
    loose = [
        f"Check that {frames.moving} and the sensor or target are rigidly attached, and that both streams "
        "come from the same run. If so, move further: the motion is small beside the errors."
    ]
    if streams.stamped and options.time_offset_s is not None:
        loose.append(f"The clock offset is fixed at {options.time_offset_s:g} s. Try leaving it unset.")
    elif streams.stamped and (apart := why_apart(streams, 0.0)):
        loose.append(apart)
    message = f"{_MISFIT}: motions of {amounts(rough.size)} miss by {amounts(rough.residual)}."
    return Verdict("poor", message, tuple(mistakes or loose))


def on_answer(first: Survey, answer: Answer, frames: Frames, options: Options) -> Verdict:
    """Judge streams that fit."""
    if len(answer.weak) == 6 and not answer.fit.information.real.any():
        raise _too_little_motion(first.rough.size, frames)
    tested = (
        _remounted(first, options), _wrong_scale(answer, options), _strayed(first, answer),
        _outsized(answer), _ambiguous_clock(first, options), _contradicted(answer, options),
    )  # fmt: skip
    findings = [finding for finding in tested if finding]
    remarks = tuple(finding.advice for finding in findings)
    if faults := [finding.fault for finding in findings if finding.fault]:
        return Verdict("poor", faults[0], remarks)
    if not answer.verified:
        message = "The poses fit, but so few different ones would fit a wrong setup just as well."
        return Verdict("partial", message, (*remarks, "Add poses: 15 or more give an accurate result."))
    if answer.weak:
        if first.pairs.streams.has_positions:
            remarks += tuple(advice.missing_motion(answer.weak, frames))
        else:
            remarks += ("The eye's position never changes. Give a prior for the translation.",)
        return Verdict("partial", advice.describe(answer.weak, frames), remarks)
    return Verdict("good", "The streams fit one rigid transform, known within tolerance.", remarks)


def _remounted(first: Survey, options: Options) -> _Finding | None:
    if not (change := find_remount(first, options)):
        return None
    when = f"about {change.at:.0f} s in" if first.pairs.streams.stamped else f"near row {change.at:.0f}"
    return _Finding(
        "Make sure that the sensor is rigidly attached, and calibrate on data from after the change.",
        f"{_MISFIT}: the mount moved by {amounts(change.size)} {when}.",
    )


def _wrong_scale(answer: Answer, options: Options) -> _Finding | None:
    if not (error := answer.wrong_scale):
        return None
    size = abs(np.log(error.factor))
    harmless = (lengths(error.shift) < tolerances(options) / 2).all()
    if size < WRONG_SCALE / (3 if harmless else 10):
        return None
    fault = f"{_MISFIT}: their units of length differ." if size > WRONG_SCALE else ""
    return _Finding(scale_advice(error.factor, options), fault)


def _outsized(answer: Answer) -> _Finding | None:
    """Two streams that share a wrong unit fit perfectly."""
    distance = float(np.linalg.norm(answer.transform.translation))
    if distance < _LONGEST_MOUNT_M:
        return None
    return _Finding(f"The frames are {distance:.0f} m apart. Check that positions are not in millimetres.")


def _strayed(first: Survey, answer: Answer) -> _Finding | None:
    """The refinement is local, so its answer must still fit the long motions that the global solver saw."""
    rough, fit = first.rough, answer.fit
    residual = typical(rough.motions.residuals(fit.transform, fit.scale))
    if replace(rough, residual=residual).misfit < 2 * rough.misfit + FITS / 2:
        return None
    return _Finding(
        "Record more and larger motion, and check both streams for tracking errors.",
        f"{_MISFIT}: short motions and long ones call for different transforms.",
    )


def _ambiguous_clock(first: Survey, options: Options) -> _Finding | None:
    """A repeating motion fits several offsets, and a symmetric one may fit another transform at each."""
    offset, rough = first.offset, first.rough
    if offset.rival_s is None:
        return None
    rival = survey(first.pairs.streams, replace(options, time_offset_s=offset.rival_s), budget=150).rough
    ours = typical(rival.motions.residuals(rough.transform, rough.scale))
    matters = not offset.expected and (ours > 3 * rival.residual + 0.1 * tolerances(options)).any()
    return _Finding(
        f"The motion repeats, so a clock offset of {offset.rival_s:.2f} s fits as well as "
        f"{offset.seconds:.2f} s. Move less regularly, or give the offset.",
        "The transform depends on a clock offset that the motion does not settle." if matters else "",
    )


def _contradicted(answer: Answer, options: Options) -> _Finding | None:
    if not answer.fusion.conflict:
        return None
    name, gap = answer.fusion.conflict
    size = amount("translation" if name in ("x", "y", "z") else "rotation", abs(gap))
    pull = difference(answer.transform, answer.fit.transform)
    held = (separation(pull, answer.data_covariance, 4.0, np.zeros(2))[0] > tolerances(options)).any()
    return _Finding(
        f"The data contradicts the prior, whose {name} is {size} off. Correct or loosen the prior.",
        "The prior holds the transform away from what the data shows." if held else "",
    )
