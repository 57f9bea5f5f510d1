"""The faults that two streams of poses can have."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.diagnosis.advice import amount, amounts
from handeye_ros.estimation.diagnosis.poses.dropped import large_share
from handeye_ros.estimation.diagnosis.poses.flips import TWO_SOLUTIONS, marker_flips, mostly_flipped
from handeye_ros.estimation.diagnosis.poses.lag import lagging_rows
from handeye_ros.estimation.diagnosis.poses.plausibility import implausible_streams
from handeye_ros.estimation.diagnosis.poses.remount import find_remount
from handeye_ros.estimation.diagnosis.poses.scale import check_scale
from handeye_ros.estimation.diagnosis.verdict import MISFIT, Finding
from handeye_ros.estimation.initial.consensus import typical
from handeye_ros.estimation.initial.motions import QUICK_MOTIONS
from handeye_ros.estimation.initial.poses import FITS, InitialEstimate, initial_estimate, why_apart
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.cleaning import STILL
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.pairing.track import Track
from handeye_ros.estimation.refinement.pose_fit import PoseFit
from handeye_ros.estimation.setups import Frames
from handeye_ros.estimation.task import NotEnoughData, Task
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry import Array, Trajectory
from handeye_ros.geometry.pose import difference, lengths

_SAMPLES = 2000  # poses, from which a stream's range of motion is taken
_ANCHORS = 5  # poses from which it is measured, so that one of them is sound
_NOT_WILD = 0.99  # the quantile that leaves out a few wild poses
_FROZEN = STILL / 1000  # less than any sensor's noise
_BARELY = 5 * STILL  # a motion that a noisy sensor at rest can show


@dataclass(frozen=True, eq=False)
class Interpreted(InitialEstimate):
    """The initial estimate under the chosen reading, with the streams as so read and what to say of that."""

    hand: Trajectory
    eye: Trajectory
    findings: tuple[Finding, ...]


def _range(track: Track) -> Array:
    """Return how far the stream strays from where it usually is, leaving out a few wild poses."""
    poses = track.poses[:: len(track.stamps) // _SAMPLES + 1]
    anchors = poses[np.linspace(0, len(poses) - 1, _ANCHORS).astype(int)]
    return np.quantile(lengths(difference(poses, anchors[:, None])), _NOT_WILD, axis=1).min(axis=0)


def require_motion(streams: Streams, frames: Frames) -> None:
    """Refuse streams that stand still, or of which only one moves."""
    ranges = {"hand": _range(streams.hand), "eye": _range(streams.eye)}
    for name, other in (("hand", "eye"), ("eye", "hand")):
        if (ranges[name] < _FROZEN).all() and (ranges[other] > STILL).any():
            raise NotEnoughData(
                f"The {name} stream is frozen: it stays put while the {other} {_moves(ranges[other])}.",
                f"Check that the {name} source follows the moving frame and is being updated.",
            )
    if (ranges["hand"] < STILL).all() and ranges["eye"][1] < _BARELY[1]:
        raise _too_little_motion(ranges["hand"], frames)


def _too_little_motion(size: Array, frames: Frames) -> NotEnoughData:
    return NotEnoughData(
        f"There is too little motion to tell from noise: {frames.moving} {_moves(size)}.",
        f"Turn {frames.moving} by 30° or more about at least two axes.",
    )


def _moves(size: Array) -> str:
    return f"moves {amount('translation', size[0])} and turns {amount('rotation', size[1])}"


def explain_misfit(initial: InitialEstimate, mistakes: tuple[str, ...], task: Task) -> list[str]:
    """Return the message, then the advice, for streams that the global solver could not fit."""
    frames, options = task.frames, task.options
    streams, consensus = initial.pairs.streams, initial.consensus
    message = (
        f"{MISFIT}: motions of {amounts(consensus.size)} leave residuals of {amounts(consensus.residual)}."
    )
    if mistakes:
        return ["The streams fit far better when read another way." if initial.fits else message, *mistakes]
    if flips := marker_flips(initial, task) or mostly_flipped(task):
        return [message, flips.advice]
    if moved := remounted(initial, options):
        return [moved.fault, moved.advice]
    if (np.maximum(_range(streams.hand), _range(streams.eye)) < _BARELY).all():
        raise _too_little_motion(_range(streams.hand), frames)
    source = "both streams come from the same run" if streams.stamped else "each row holds one moment in both"
    loose = [
        f"No other setup, convention or unit fits either. Check that {source}, and then that "
        f"{frames.moving} and the sensor or target are rigidly attached. If so, move further: the motion is "
        "small beside the errors."
    ]
    if streams.stamped and options.time_offset_s is not None:
        loose.append(f"The clock offset is fixed at {options.time_offset_s:g} s. Try leaving it unset.")
    elif streams.stamped and (apart := why_apart(streams, 0.0)):
        loose.append(apart)
    return [message, *loose]


def diagnose(initial: Interpreted, fit: PoseFit, estimate: Estimate, task: Task) -> list[Finding | None]:
    """Return the findings on streams that fit."""
    options = task.options
    if len(estimate.weak) == 6 and not fit.solution.information.confirmed.any():
        if 2 * initial.consensus.agreeing.sum() > len(initial.consensus.motions):
            raise _too_little_motion(initial.consensus.size, task.frames)
        return [Finding("Check the sources of both streams.", f"{MISFIT}: too few of the poses agree.")]
    scale, flips = check_scale(fit, options), marker_flips(initial, task)
    findings = [
        *initial.findings,
        implausible_streams(initial, task),
        flips,
        ambiguous_clock(initial, options),
        lagging_rows(fit),
    ]
    # The mount is blamed only when nothing else is at fault.
    if not _any_fault([*findings, scale]):
        moved = remounted(initial, options)
        findings.append(Finding("", TWO_SOLUTIONS) if moved and flips else moved or _strayed(initial, fit))
    if _any_fault(findings) and not _any_fault([scale]):
        scale = None  # a remark on the scale of a wrong fit would only distract
    return [*findings, scale, large_share(initial, fit, task)]


def _any_fault(findings: list[Finding | None]) -> bool:
    return any(finding and finding.fault for finding in findings)


def remounted(initial: InitialEstimate, options: Options) -> Finding | None:
    if not (change := find_remount(initial, options)):
        return None
    when = f"about {change.at:.0f} s in" if initial.pairs.streams.stamped else f"near row {change.at:.0f}"
    return Finding(
        "Make sure that the sensor is rigidly attached, and calibrate on data from after the change.",
        f"{MISFIT}: the mount moved by {amounts(change.size)} {when}.",
    )


def _strayed(initial: InitialEstimate, fit: PoseFit) -> Finding | None:
    """The refinement is local, so its answer must still fit the long motions that the global solver saw."""
    consensus = initial.consensus
    residual = typical(consensus.motions.residuals(fit.transform, fit.scale))
    if replace(consensus, residual=residual).misfit < 2 * consensus.misfit + FITS / 2:
        return None
    return Finding(
        "Record more and larger motion, and check both streams for tracking errors.",
        f"{MISFIT}: short motions and long ones call for different transforms.",
    )


def ambiguous_clock(initial: InitialEstimate, options: Options) -> Finding | None:
    """A repeating motion fits several offsets, and a symmetric one may fit another transform at each."""
    offset, consensus = initial.offset, initial.consensus
    if offset.rival_s is None:
        return None
    rival = initial_estimate(
        initial.pairs.streams, replace(options, time_offset_s=offset.rival_s), budget=QUICK_MOTIONS
    ).consensus
    matters = not offset.expected and rival.contradicts(consensus, tolerances(options))
    return Finding(
        f"The motion repeats, so a clock offset of {offset.rival_s:.2f} s fits as well as "
        f"{offset.seconds:.2f} s. Move less regularly, or give the offset.",
        "The transform depends on a clock offset that the motion does not settle." if matters else "",
    )
