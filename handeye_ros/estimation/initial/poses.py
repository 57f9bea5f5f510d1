"""The initial estimate for poses: clock offset, pairs and the global solver's answer."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from handeye_ros.estimation.initial.clock import Offset, find_offset
from handeye_ros.estimation.initial.consensus import Consensus, find_consensus, typical
from handeye_ros.estimation.initial.motions import QUICK_MOTIONS, Motions, choose_motions
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.pairs import Pairs, overlap, thin
from handeye_ros.estimation.pairing.streams import MIN_PAIRS, Streams
from handeye_ros.estimation.task import NotEnoughData

# The largest misfit of a rigid pair. Real ones reach 0.07, and unrelated streams mostly exceed 0.3.
FITS = 0.25
_FITS_IN_STEP, _FITS_SHIFTED, _FITS_IN_PART = 0.15, 0.1, 0.04  # the same with the noise taken out
_HOPELESS = 2.5 * FITS  # no noise accounts for a larger misfit
_MOTIONS = 600  # more no longer improve the start of the refinement
_NEIGHBOURS = 9  # motions, among which one agrees even where half the poses are outliers


@dataclass(frozen=True, eq=False)
class InitialEstimate:
    offset: Offset
    pairs: Pairs
    unpaired: int
    consensus: Consensus

    @cached_property
    def fits(self) -> bool:
        """Noise spoils even the shortest motions, while a misfit grows with them. Only growth counts."""
        consensus, streams = self.consensus, self.pairs.streams
        if not streams.continuous or consensus.misfit > _HOPELESS:
            return consensus.misfit <= FITS
        index = np.arange(len(self.pairs))
        shortest = Motions.between(*self.pairs.poses, index[:-1], index[1:])
        noise = typical(shortest.residuals(consensus.transform, consensus.scale))
        grown = replace(consensus, residual=np.sqrt(np.maximum(consensus.residual**2 - noise**2, 0))).misfit
        # Two runs along one route agree for a stretch here and there, while outliers are scattered all over.
        grown /= float(maximum_filter1d(consensus.agreeing, _NEIGHBOURS).mean()) ** 2
        if self.offset.expected:
            return grown <= _FITS_IN_STEP
        # The best of many offsets can line up two different runs along one route, above all in part.
        shorter_s = min(np.ptp(streams.hand.stamps), np.ptp(streams.eye.stamps))
        return grown <= (_FITS_SHIFTED if np.ptp(self.pairs.stamps) > shorter_s / 2 else _FITS_IN_PART)


def initial_estimate(
    streams: Streams, options: Options, hint_s: float | None = None, budget: int = _MOTIONS
) -> InitialEstimate:
    tried: dict[float, InitialEstimate] = {}

    def misfit(offset_s: float) -> float:
        """The first nominee usually wins, so it is fitted in full and kept."""
        try:
            found = _estimate_at(Offset(offset_s), streams, options, QUICK_MOTIONS if tried else budget)
        except NotEnoughData:
            return np.inf
        if not tried:
            tried[offset_s] = found
        return found.consensus.misfit

    if not streams.stamped:
        offset = Offset(0.0)
    elif options.time_offset_s is not None:
        offset = Offset(options.time_offset_s)
    else:
        offset = find_offset(streams, options.estimate_scale, hint_s, misfit)
    if offset.seconds in tried:
        return replace(tried[offset.seconds], offset=offset)
    return _estimate_at(offset, streams, options, budget)


def _estimate_at(offset: Offset, streams: Streams, options: Options, budget: int) -> InitialEstimate:
    every = overlap(streams, offset.seconds)
    if len(every) < MIN_PAIRS:
        raise NotEnoughData(
            _why_unpaired(streams, offset.seconds, len(every)),
            "Check that both streams come from the same run. If you know the clock offset, give it.",
        )
    pairs = thin(every)
    motions = choose_motions(pairs, budget)
    if len(motions) < 2:
        raise NotEnoughData(
            f"The {len(pairs)} pairs give {len(motions)} motions, and 2 are needed.",
            "Move further, or raise the step limits if you have set them.",
        )
    consensus = find_consensus(motions, estimate_scale=options.estimate_scale, alpha=options.alpha)
    return InitialEstimate(offset, pairs, len(streams.sparse.stamps) - len(every), consensus)


def why_apart(streams: Streams, offset_s: float) -> str:
    """Explain stamps that have no time in common; empty if they have."""
    hand, eye = streams.hand.stamps, streams.eye.stamps + offset_s
    apart = max(hand[0] - eye[-1], eye[0] - hand[-1])
    if apart <= 0:
        return ""
    order = "before the hand's start" if hand[0] > eye[-1] else "after the hand's end"
    return (
        f"The clocks never overlap: the eye's stamps lie {apart:.6g} s {order}, "
        "and no offset lines the motions up."
    )


def _why_unpaired(streams: Streams, offset_s: float, count: int) -> str:
    hand, eye = streams.hand.stamps, streams.eye.stamps
    return why_apart(streams, offset_s) or (
        f"Only {count} poses pair up and {MIN_PAIRS} are needed. The hand has {len(hand)} poses over "
        f"{np.ptp(hand):.3g} s and the eye {len(eye)} over {np.ptp(eye):.3g} s; the rest fall in gaps."
    )
