"""Does the 95% region hold the truth in 95% of simulated runs, and is no good result far off?

    python -m benchmarks.uncertainty [RUNS]

Each run draws a motion, a length, a setup, a clock offset and a share of outliers. The region is the
six-dimensional ellipsoid of the reported covariance.
"""

from __future__ import annotations

import sys
from collections import Counter
from typing import Any

import numpy as np
from scipy.special import chdtri

from handeye_ros import Options, calibrate
from handeye_ros.estimation.options import SETUPS
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry.pose import difference, lengths
from handeye_ros.simulation import NOISES, simulate

NOISE_TYPES = [name for name in NOISES if name != "exact"]
MOTIONS = ["free", "free", "gentle", "stops", "planar", "one_axis", "translation"]


def draw(seed: int) -> dict[str, Any]:
    rng, noise = np.random.default_rng([1, seed]), NOISE_TYPES[seed % len(NOISE_TYPES)]
    static_world = noise in ("white", "mocap", "marker")
    case = {"seed": seed, "noise": noise, "motion": str(rng.choice(MOTIONS))}
    case["setup"] = str(rng.choice(SETUPS)) if static_world and case["motion"] != "planar" else "rig"
    case["outlier_fraction"] = float(rng.choice([0, 0, 0.05, 0.2]))
    if static_world and case["motion"] != "planar" and rng.random() < 0.3:
        return {**case, "stations": int(rng.choice([5, 10, 20, 50]))}
    duration_s, offset_s = float(rng.choice([10, 20, 40, 90])), float(rng.choice([0, 0.03, -0.4, 3600]))
    return {**case, "duration_s": duration_s, "time_offset_s": offset_s}


def run(seed: int) -> dict[str, Any]:
    case = draw(seed)
    recording, options = simulate(**case), Options(setup=case["setup"])
    result = calibrate(recording.hand, recording.eye, options)
    if result.status in ("poor", "failed"):
        return {**case, "status": result.status, "message": result.message}
    error = difference(recording.transform, result.transform)
    return {
        **case,
        "status": result.status,
        "distance": float(error @ np.linalg.solve(result.covariance, error)),
        "tolerances": float((lengths(error) / tolerances(options)).max()),
    }


def report(runs: list[dict[str, Any]]) -> None:
    print("| Noise | Runs | With an answer | Truth in the 95% region | Worst good result, in tolerances |")
    print("|---" * 5 + "|")
    for noise in [*NOISE_TYPES, "all"]:
        chosen = [one for one in runs if noise in (one["noise"], "all")]
        inside = [one["distance"] < chdtri(6, 0.05) for one in chosen if "distance" in one]
        worst = max(one["tolerances"] for one in chosen if one["status"] == "good")
        print(f"| {noise} | {len(chosen)} | {len(inside)} | {np.mean(inside):.1%} | {worst:.2f} |")
    print(f"\nStatuses: {dict(Counter(one['status'] for one in runs))}.")


if __name__ == "__main__":
    report([run(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 900)])
