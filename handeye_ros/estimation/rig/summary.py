"""What there is to say of a rig as a whole."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from handeye_ros.estimation.result import STATUSES, Result
from handeye_ros.estimation.rig.links import HAND, Network

_FAR_NOISIER = 2.0  # times another stream's errors: beyond what their attribution is unsure of
_SENSOR_FLAG = re.compile("--(eye-|estimate-scale)")
_STATES = {
    "good": "known within tolerance",
    "partial": "known in part",
    "poor": "left out as not fitting",
    "failed": "left out for lack of data",
}


def summarise(
    network: Network,
    sensors: Mapping[int, Result],
    frames: Mapping[int, str],
    noise: Mapping[int, Mapping[str, float]],
    sharing: Mapping[int, int],
) -> tuple[str, tuple[str, ...]]:
    """Return the message and the advice. `sharing` numbers the counterpart of each eye that shares one."""

    def listed(streams: Iterable[int]) -> str:
        *rest, last = (frames[stream] for stream in streams)
        return f"{', '.join(rest)} and {last}" if rest else last

    by_status = {status: [eye for eye in sensors if sensors[eye].status == status] for status in STATUSES}
    message = " ".join(
        f"{listed(eyes)} {'are' if len(eyes) > 1 else 'is'} {_STATES[status]}."
        for status, eyes in reversed(by_status.items())
        if eyes
    )
    advice = []
    if agreeing := _agreeing_without_the_hand(network):
        message = (
            f"{listed(agreeing)} fit each other, but none fits {frames[HAND]}: the hand is the bad stream."
        )
        advice.append(f"Check the hand's stream, or make {frames[agreeing[0]]} the hand.")
    for number in dict.fromkeys(sharing.values()):
        eyes = sorted(eye for eye in sharing if sharing[eye] == number)
        fixed = network.tasks[number].frames.counterpart[1]
        advice.append(f"{listed(eyes)} see one {fixed}, so they share its pose.")
    for eye, result in sensors.items():
        if len(sensors) > 1 and any(_SENSOR_FLAG.search(remark) for remark in result.advice):
            advice.append(f"Flags that are for {frames[eye]} alone go after --sensor {eye}.")
    if HAND in noise:
        for unit, what in (("position_m", "positions"), ("rotation_deg", "orientations")):
            others = [figures[unit] for stream, figures in noise.items() if stream != HAND]
            if noise[HAND][unit] > _FAR_NOISIER * max(others):
                advice.append(
                    f"The hand, {frames[HAND]}, has the noisiest {what}. "
                    "The sensors are known better in each other than in it."
                )
    return message, tuple(advice)


def _agreeing_without_the_hand(network: Network) -> tuple[int, ...]:
    """Where no eye fits the hand, look for two that fit each other."""
    if network.placing:
        return ()
    for eye in network.tasks:
        for other in network.partners(eye, list(network.tasks)):
            if network.link(other, eye).fits:
                return tuple(sorted((other, eye)))
    return ()
