"""A rig's joint solve beside pairwise runs: accuracy, coverage and time.

    python -m benchmarks.rig [RUNS]

Errors are geometric means over sensors and runs, as a ratio of the joint solve's to the pairwise runs'.
"Between sensors" compares one eye in the next, which pairwise runs give through the hand. On the three
tablets under ../shared/data, the error is the difference between the two halves of the recording.
"""

from __future__ import annotations

import sys
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.special import chdtri

from handeye_ros import Options, calibrate, calibrate_rig, read_trajectory
from handeye_ros.geometry.pose import difference, lengths
from handeye_ros.simulation import NOISES, Noise, simulate_rig

ARM, MARKER = NOISES["marker"]
MOCAP, SLAM = NOISES["slam"]
WHITE, NOISY = NOISES["white"][1], Noise(pose_m=0.01, pose_deg=0.5)
RIGS = {
    "Clean hand": (MOCAP, [WHITE, SLAM, NOISES["odometry"][1]], {}),
    "All alike": (WHITE, [WHITE] * 3, {}),
    "Jittery hand": (NOISY, [MOCAP, SLAM, SLAM], {}),
    "Drifting hand": (NOISES["odometry"][0], [MOCAP, WHITE, NOISY], {}),
    "Fixed cameras, 12 poses": (ARM, [MARKER] * 3, {"setup": "eye_to_hand", "stations": 12}),
}
TABLETS = Path(__file__).resolve().parents[2] / "shared/data/eth"


def compare(name: str, runs: int) -> None:
    hand_noise, eye_noises, rig = RIGS[name]
    options, in_hand, between, inside = Options(setup=rig.get("setup", "rig")), [], [], []
    for seed in range(runs):
        recordings = simulate_rig(hand_noise, eye_noises, duration_s=20, seed=seed, **rig)
        hand, eyes = recordings[0].hand, [one.eye for one in recordings]
        joint = calibrate_rig(hand, eyes, options, plots=False)
        truths = [one.transform for one in recordings]
        alone = [calibrate(hand, eye, options, plots=False).transform for eye in eyes]
        for truth, sensor, own in zip(truths, joint.sensors, alone, strict=True):
            in_hand.append(_ratio(sensor.transform, own, truth))
            inside.append(_holds(sensor, truth))
        for first, second in pairwise(range(len(eyes))):
            truth, own = (poses[first].inverse() @ poses[second] for poses in (truths, alone))
            result = joint.between(joint.names[first], joint.names[second])
            between.append(_ratio(result.transform, own, truth))
            inside.append(_holds(result, truth))
    print(f"| {name} | {_mean(in_hand)} | {_mean(between)} | {np.mean(inside):.1%} |", flush=True)


def _ratio(joint, pairwise_estimate, truth):
    return lengths(difference(joint, truth)) / lengths(difference(pairwise_estimate, truth))


def _holds(result, truth) -> bool:
    error = difference(truth, result.transform)
    return error @ np.linalg.solve(result.covariance, error) < chdtri(6, 0.05)


def _mean(ratios) -> str:
    return "{:.2f} / {:.2f}".format(*np.exp(np.log(ratios).mean(axis=0)))


def tablets() -> None:
    streams = [read_trajectory(TABLETS / f"tango_{name}.csv") for name in ("caligula", "mars", "nero")]
    ratios = []
    for turn in range(3):
        hand, *eyes = streams[turn:] + streams[:turn]
        halves = [
            [eye[part] for eye in eyes for part in [np.array_split(np.arange(len(eye)), 2)[k]]]
            for k in (0, 1)
        ]
        joint = [calibrate_rig(hand, half, plots=False).sensors for half in halves]
        alone = [[calibrate(hand, eye, plots=False) for eye in half] for half in halves]
        for sensor in range(len(eyes)):
            gaps = [lengths(difference(a[sensor].transform, b[sensor].transform)) for a, b in (joint, alone)]
            ratios.append(gaps[0] / gaps[1])
    print(f"| Three tablets, each as the hand | {_mean(ratios)} | | |", flush=True)


def speed(name: str) -> None:
    hand_noise, eye_noises, _ = RIGS[name]
    recordings = simulate_rig(hand_noise, (eye_noises * 3)[:8], duration_s=60)
    hand, eyes = recordings[0].hand, [one.eye for one in recordings]

    def seconds(work) -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    jobs = lambda: calibrate_rig(hand, eyes), lambda: [calibrate(hand, eye) for eye in eyes]
    joint, alone = np.min([[seconds(job) for job in jobs] for _ in range(2)], axis=0)
    print(f"{name}: eight sensors take {joint / alone:.2f} times eight pairwise runs (target 1.5).")


def main() -> None:
    print("| Rig | In the hand, mm / ° | Between sensors, mm / ° | Truth in the 95% region |")
    print("|---" * 4 + "|")
    for name in RIGS:
        compare(name, int(sys.argv[1]) if sys.argv[1:] else 30)
    if TABLETS.exists():
        tablets()
    print()
    for name in ("Clean hand", "Jittery hand"):
        speed(name)


if __name__ == "__main__":
    main()
