"""The whole estimate, from arrays: speed against OpenCV and real time, and growth with length.

    python -m benchmarks.estimator_speed [HAND_FILE EYE_FILE]

The default is EuRoC V2_03 under ../shared/data. Times are the least CPU time of five interleaved runs;
memory is the peak of allocations.
"""

from __future__ import annotations

import sys
import time
import tracemalloc
from pathlib import Path

import cv2
import numpy as np

from handeye_ros import Trajectory, calibrate, read_trajectory
from handeye_ros.estimation.result import Details
from handeye_ros.simulation import simulate

Streams = tuple[Trajectory, Trajectory]


def seconds(streams: Streams) -> float:
    start = time.process_time()
    result = calibrate(*streams)
    elapsed = time.process_time() - start
    if result.status != "good":
        raise SystemExit(f"The result is {result.status}: {result.message}")
    return elapsed


def tsai_seconds(details: Details) -> float:
    rows = np.linspace(0, len(details.hand) - 1, 200).astype(int)
    gripper, target = details.hand[rows].as_matrix(), details.eye[rows].inverse().as_matrix()
    start = time.process_time()
    cv2.calibrateHandEye(gripper[:, :3, :3], gripper[:, :3, 3], target[:, :3, :3], target[:, :3, 3])
    return time.process_time() - start


def peak_bytes(streams: Streams) -> int:
    tracemalloc.start()
    calibrate(*streams)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def simulated(duration_s: float) -> Streams:
    recording = simulate(noise="slam", duration_s=duration_s, hand_rate_hz=100, eye_rate_hz=16)
    return recording.hand, recording.eye


def main() -> None:
    euroc = Path(__file__).resolve().parents[2] / "shared/data/euroc"
    hand, eye = map(read_trajectory, sys.argv[1:] or [euroc / "v203_vicon.txt", euroc / "v203_orbslam.txt"])
    length_s = float(np.ptp(eye.stamps))
    cases = [(hand, eye), simulated(length_s), simulated(10 * length_s)]
    details = calibrate(hand, eye).details
    rounds = [[tsai_seconds(details), *map(seconds, cases)] for _ in range(5)]
    tsai, real, short, long = np.min(rounds, axis=0)
    print(f"The recording takes {real / tsai:.2f} times OpenCV's Tsai on 200 of its poses (target 1.5).")
    print(f"The recording, {length_s:.0f} s: {length_s / real:.0f} times faster than real time (target 100).")
    print(
        f"A simulated one at ten times the length: {long / short:.1f} times the time and "
        f"{peak_bytes(cases[2]) / peak_bytes(cases[1]):.1f} times the memory (target 12)."
    )


if __name__ == "__main__":
    main()
