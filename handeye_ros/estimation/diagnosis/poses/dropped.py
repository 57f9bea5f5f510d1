"""Says so when a fit has left out a large share of the samples."""

from __future__ import annotations

from handeye_ros.estimation.diagnosis.verdict import Finding
from handeye_ros.estimation.initial.poses import InitialEstimate
from handeye_ros.estimation.refinement.pose_fit import PoseFit
from handeye_ros.estimation.task import Task

_LARGE_SHARE = 0.2  # real recordings lose up to a tenth
_LARGE_UNPAIRED = 0.5  # one stream often starts well before the other


def large_share(initial: InitialEstimate, fit: PoseFit, task: Task) -> Finding | None:
    streams, clauses = initial.pairs.streams, []
    for name, track in (("hand", streams.hand), ("eye", streams.eye)):
        lost = 1 - len(track.stamps) / (len(getattr(task, name)) - task.rejected["repeated_row"])
        if lost >= _LARGE_SHARE:
            clauses.append(f"{lost:.0%} of the {name}'s poses are invalid, spikes or repeats of a stamp")
    if (lost := initial.unpaired / len(streams.sparse.stamps)) >= _LARGE_UNPAIRED:
        clauses.append(f"{lost:.0%} of the sparser stream falls outside the other or in its gaps")
    if (lost := 1 - len(fit.pairs) / len(fit.offered)) >= _LARGE_SHARE:
        clauses.append(f"{lost:.0%} of the pairs do not fit the rest")
    if not clauses:
        return None
    return Finding(
        f"A large share of the samples was dropped: {', and '.join(clauses)}. Check their sources."
    )
