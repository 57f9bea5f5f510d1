"""What a calibrator shows of itself. Nothing here waits for a solve."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from handeye_ros.geometry import Pose, quaternion
from handeye_ros.streaming.buffer.segment import stacked
from handeye_ros.streaming.engine import Engine
from handeye_ros.streaming.intake.batches import Intake
from handeye_ros.streaming.sensors import Frames, poses_of
from handeye_ros.streaming.watch.acceptance import WATCH_OFF, Mount

_COVERAGE_POSES = 300  # enough for a figure to a few percent


@dataclass(frozen=True, kw_only=True)
class Status:
    """What a calibrator has seen and done. Counts by reason have keys such as `eye.zero_stamp`."""

    received: dict[str, int]
    buffered: dict[str, int]
    frames: dict[str, Frames]
    dropped: dict[str, int]
    repaired: dict[str, int]
    samples: int
    solves: int
    solve_time_s: float | None
    message: str  # of the last solve, even if that failed, or why there is no sample yet
    problem: str  # why a stream is being dropped wholesale, or recent motion fits no transform
    withheld: str  # why the latest result was not accepted
    mount: Mount
    revision: int  # grows whenever a snapshot would differ
    coverage_deg: tuple[float, ...] = (0.0, 0.0, 0.0)  # RMS turn about the moving frame's x, y and z

    @classmethod
    def of(cls, intake: Intake, engine: Engine, revision: int, watched: bool) -> Status:
        gates, segments = intake.gates, engine.buffer.segments
        dropped = Counter({f"{g.name}.{reason}": n for g in gates for reason, n in g.dropped.items()})
        for gate, repeated in zip(gates, engine.buffer.repeated, strict=True):
            dropped[f"{gate.name}.repeated"] = repeated + engine.stations.repeated
        posed_side = int(not gates[0].sensor.has_poses)
        return cls(
            received={gate.name: gate.received for gate in gates},
            buffered={gate.name: sum(len(s.rows[side]) for s in segments) for side, gate in enumerate(gates)},
            frames={gate.name: gate.frames or ("", "") for gate in gates},
            dropped=dict(+dropped),
            repaired={f"{g.name}.{reason}": n for g in gates for reason, n in g.repaired.items()},
            samples=len(engine.stations),
            solves=engine.solves,
            solve_time_s=engine.solve_time_s,
            message=engine.message,
            problem=" ".join(filter(None, [*(gate.problem for gate in gates), engine.problem])),
            withheld=engine.acceptance.withheld,
            mount=engine.acceptance.mount if watched else WATCH_OFF,
            revision=revision,
            coverage_deg=_coverage_deg(held_poses(engine, posed_side, _COVERAGE_POSES)),
        )


def held_poses(engine: Engine, side: int, most: int) -> Pose:
    """Return at most that many of one stream's poses, evenly spread."""
    segments = [engine.stations.samples] if engine.stationary else engine.buffer.segments
    parts = [segment.rows[side] for segment in segments if segment.sensors[side].has_poses]
    step = sum(map(len, parts)) // max(most - len(parts), 1) + 1
    return poses_of(stacked(np.empty((0, 8)), *(rows[::step] for rows in parts)))


def _coverage_deg(poses: Pose) -> tuple[float, ...]:
    if not poses:
        return 0.0, 0.0, 0.0
    centre = quaternion.conjugate(quaternion.mean(poses.rotation_xyzw))
    turns = quaternion.as_rotvec(quaternion.multiply(centre, poses.rotation_xyzw))
    return tuple(np.degrees(np.sqrt((turns**2).mean(axis=0))).tolist())
