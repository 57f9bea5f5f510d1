"""With images, does the 95% region hold the truth in 95% of simulated runs?

    python -m benchmarks.image_uncertainty [RUNS]

Each run draws a setup, a board, a lens, a number of views, and the noise of the corners and of the robot.
The board is misprinted by 2%, as a standard deviation. A third of the runs are given the lens.
"""

from __future__ import annotations

import sys
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from handeye_ros import Options, Trajectory, calibrate
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry.pose import difference, displace, lengths
from handeye_ros.simulation.arm import Arm, random_views
from handeye_ros.simulation.corners import Scene
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera

BOARDS = ["chessboard:9x7:18mm", "charuco:7x5:30mm:22mm", "acircles:4x9:30mm", "marker:70mm"]
COUNTS = [6, 10, 15, 30]


def draw_camera(rng: np.random.Generator) -> Camera:
    focal = rng.uniform(600, 1400) * np.array([1, rng.normal(1, 0.001)])
    centre = rng.normal([640, 480], 12)
    return Camera("plumb_bob", (1280, 960), np.r_[focal, centre, rng.normal(0, [0.1, 0.1, 1e-3, 1e-3, 0])])


def run(seed: int) -> dict[str, Any]:
    rng, count = np.random.default_rng(seed), COUNTS[seed % len(COUNTS)]
    arm = Arm.random(str(rng.choice(["eye_in_hand", "eye_to_hand"])), rng)
    board = Board.parse(str(rng.choice(BOARDS)))
    scene = Scene(board, draw_camera(rng), rng.uniform(0.05, 0.4), rng.normal(1, 0.02))
    poses = random_views(rng, count, rng.uniform(10, 45), rng.uniform(15, 90), rng.uniform(0, 0.2))
    robot_noise = np.repeat([1e-3, np.radians(0.1)] * 10 ** rng.uniform(-1.3, 0.3, 2), 3)
    hand = displace(arm.hand_for(poses), robot_noise * rng.normal(size=(count, 6)))
    views = replace(scene.views(poses, rng), camera=scene.camera if seed % 3 == 0 else None)
    options = Options(setup=arm.setup)
    result = calibrate(Trajectory(None, hand), views, options, plots=False)
    if result.covariance is None or result.transform is None:
        return {"count": count, "status": result.status}
    error = difference(arm.transform, result.transform)
    return {
        "count": count,
        "status": result.status,
        "inside": error @ np.linalg.solve(result.covariance, error) < chdtri(6, 0.05),
        "mm": 1e3 * lengths(error)[0],
        "tolerances": (lengths(error) / tolerances(options)).max(),
    }


def report(runs: list[dict[str, Any]]) -> None:
    print(
        "| Views | Runs with an answer | Truth in the 95% region | Median error | Worst good, in tolerances |"
    )
    print("|---" * 5 + "|")
    for count in [*COUNTS, "all"]:
        chosen = [one for one in runs if count in (one["count"], "all") and "inside" in one]
        inside, mm = np.mean([one["inside"] for one in chosen]), np.median([one["mm"] for one in chosen])
        worst = max((one["tolerances"] for one in chosen if one["status"] == "good"), default=0)
        print(f"| {count} | {len(chosen)} | {inside:.1%} | {mm:.1f} mm | {worst:.2f} |")
    print(f"\nStatuses: {dict(Counter(one['status'] for one in runs))}.")


if __name__ == "__main__":
    report([run(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 400)])
