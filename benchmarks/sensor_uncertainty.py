"""Against an IMU or positions: does the 95% region hold the truth, and is no good result far off?

    python -m benchmarks.sensor_uncertainty [RUNS]

Each run draws a motion, a length, rates, a side, a clock offset, the poses' noise and the sensor's grade.
The region is the ellipsoid of the reported covariance: of six dimensions, or of three for a point.
"""

from __future__ import annotations

import sys
from collections import Counter
from typing import Any

import numpy as np
from scipy.special import chdtri

from handeye_ros import Options, calibrate
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry.pose import difference, lengths
from handeye_ros.simulation.sensors import ImuNoise, simulate_imu, simulate_positions

POSE_NOISES = ["white", "mocap", "marker", "slam", "odometry", "ins"]
MOTIONS = ["free", "free", "free", "gentle", "stops", "planar", "one_axis"]
GRADES: dict[str, dict[str, Any]] = {
    "IMU, calibrated": {"imu_noise": ImuNoise(scale=0.002, misalignment=0.001)},
    "IMU, consumer": {"imu_noise": ImuNoise(scale=0.01, misalignment=0.005)},
    "IMU, vibrating": {"imu_noise": ImuNoise(2e-3, 3e-2, 1e-4, 2e-3, scale=0.01, misalignment=0.005)},
    "Total station": {"sigma_m": 0.002},
    "RTK": {"sigma_m": (0.01, 0.01, 0.02), "with_covariances": True},
    "RTK, slow error and multipath": {"sigma_m": 0.01, "memory_s": 5.0, "multipath_fraction": 0.1},
}


def draw(seed: int) -> tuple[str, dict[str, Any]]:
    rng, grade = np.random.default_rng([2, seed]), list(GRADES)[seed % len(GRADES)]
    imu = "imu_noise" in GRADES[grade]
    case = {
        "seed": seed,
        "side": str(rng.choice(["hand", "eye"])),
        "noise": str(rng.choice(POSE_NOISES)),
        "motion": str(rng.choice(MOTIONS)),
        "duration_s": float(rng.choice([15, 30, 60, 120])),
        "time_offset_s": float(rng.choice([0, 0.03, -0.4, 3600])),
        "rate_hz": float(rng.choice([50, 100, 200, 400] if imu else [5, 10, 20])),
        "pose_rate_hz": float(rng.choice([5, 10, 30, 100] if imu else [10, 30, 100])),
    }
    if case["side"] == "hand":
        case["outlier_fraction"] = float(rng.choice([0, 0, 0.05]))
        case["eye_scale"] = float(rng.choice([1, 1, 3.7]))
    return grade, case


def run(seed: int) -> dict[str, Any]:
    grade, case = draw(seed)
    simulate = simulate_imu if "imu_noise" in GRADES[grade] else simulate_positions
    recording = simulate(**case, **GRADES[grade])
    options = Options(estimate_scale=case.get("eye_scale", 1) != 1)
    result = calibrate(recording.hand, recording.eye, options, plots=False)
    outcome = {"grade": grade, "status": result.status, "message": result.message}
    if result.status in ("poor", "failed"):
        return outcome
    error, size = difference(recording.transform, result.transform), 3 if result.point else 6
    distance = error[:size] @ np.linalg.solve(result.covariance[:size, :size], error[:size])
    return {
        **outcome,
        "distance": float(distance / chdtri(size, 0.05)),
        "tolerances": float((lengths(error) / tolerances(options)).max()),
    }


def report(runs: list[dict[str, Any]]) -> None:
    print("| Sensor | Runs | With an answer | Good | Truth in the 95% region | Worst good, in tolerances |")
    print("|---" * 6 + "|")
    for grade in [*GRADES, "all"]:
        chosen = [one for one in runs if grade in (one["grade"], "all")]
        inside = [one["distance"] < 1 for one in chosen if "distance" in one]
        good = [one["tolerances"] for one in chosen if one["status"] == "good"]
        counts = f"{len(chosen)} | {len(inside)} | {len(good)}"
        print(f"| {grade} | {counts} | {np.mean(inside):.1%} | {max(good, default=0):.2f} |")
    print(f"\nStatuses: {dict(Counter(one['status'] for one in runs))}.")


if __name__ == "__main__":
    report([run(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 300)])
