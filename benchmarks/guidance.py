"""Do suggested poses give a better result than as many well-spread random ones?

    python -m benchmarks.guidance [RUNS]

Each run draws an arm and a setup. Four timid poses and eight suggested ones are compared with twelve random
ones, tilted by up to 28° and rolled by up to 45°. The noise is not the one that the planner assumes.
For comparison, the eight are also replaced by a fixed ring, tilted and rolled by 45°.
"""

from __future__ import annotations

import sys
from collections.abc import Callable

import numpy as np

from handeye_ros import Options, Result, Trajectory, calibrate
from handeye_ros.estimation.kinds import Stream
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.pose import concatenate, difference, displace, from_tangent, lengths
from handeye_ros.simulation.arm import Arm, random_views
from handeye_ros.simulation.corners import Scene
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import board_pose_candidates

TIMID, TOTAL = 4, 12
TARGET = 0.55
DETECTOR_NOISE = np.r_[5e-4, 5e-4, 1.5e-3, np.radians([0.3, 0.3, 0.1])]
ROBOT_NOISE = np.repeat([2e-4, np.radians(0.02)], 3)
SCENE = Scene(Board.parse("chessboard:9x6:20mm"), noise_px=0.2)
CHARUCO = Scene(Board.parse("charuco:10x7:20mm:15mm"), noise_px=0.2)

Eye = Callable[[Pose, np.random.Generator], Stream]


def detector(views: Pose, rng: np.random.Generator) -> Stream:
    return Trajectory(None, displace(views, rng.normal(size=(len(views), 6)) * DETECTOR_NOISE))


def solved_board(views: Pose, rng: np.random.Generator) -> Stream:
    """A detector that knows its lens, and whose noise is that of its corners.

    The planner is not told how large its target is, so this is a board that may leave the image in part.
    """
    points = CHARUCO.board.points
    poses, rms_px = board_pose_candidates(CHARUCO.camera, points, CHARUCO.views(views, rng).corners)
    assert np.isfinite(rms_px[:, 0]).all(), "the board was lost"
    return Trajectory(None, poses[:, 0] @ Pose(points.mean(axis=0), [0, 0, 0, 1]))


def ring() -> Pose:
    steps = np.arange(TOTAL - TIMID)
    azimuth, angle, zero = 2 * np.pi * steps / len(steps), np.radians(45), np.zeros(len(steps))
    tilts = np.c_[zero, zero, zero, angle * np.cos(azimuth), angle * np.sin(azimuth), zero]
    rolls = np.c_[zero, zero, zero + 0.5, zero, zero, angle * (-1.0) ** steps]
    return from_tangent(rolls) @ from_tangent(tilts)


def solve(arm: Arm, hands: Pose, eye: Eye, seed: int) -> Result:
    """A sample keeps its noise as others are added."""
    reached = displace(hands, np.random.default_rng([1, seed]).normal(size=(len(hands), 6)) * ROBOT_NOISE)
    seen = eye(arm.view_from(reached), np.random.default_rng([2, seed]))
    return calibrate(Trajectory(None, hands), seen, Options(setup=arm.setup), plots=False)


def run(eye: Eye, seed: int) -> Array:
    """Return the distance and angle from the truth, after suggested poses, random ones and the ring."""
    rng = np.random.default_rng(seed)
    arm = Arm.random(("eye_in_hand", "eye_to_hand")[seed % 2], rng)
    hands = arm.hand_for(random_views(rng, TIMID, tilt_deg=8, roll_deg=10, spread=0.05))
    while len(hands) < TOTAL:
        result = solve(arm, hands, eye, seed)
        assert result.suggested_pose, f"run {seed} has no suggestion after {len(hands)}: {result.message}"
        hands = concatenate([hands, result.suggested_pose])
    rivals = arm.hand_for(random_views(rng, TOTAL)), concatenate([hands[:TIMID], arm.hand_for(ring())])
    results = [solve(arm, poses, eye, seed) for poses in (hands, *rivals)]
    return np.array([lengths(difference(result.transform, arm.transform)) for result in results])


def main(runs: int) -> int:
    print("| Eye | Suggested, RMS | Random | Ring | Translation, suggested / random |\n" + "|---" * 5 + "|")
    eyes = {"Poses, fixed noise": detector, "Poses from corners": solved_board, "Images": SCENE.views}
    ratios = []
    for name, eye in eyes.items():
        errors = np.sqrt(np.mean([run(eye, seed) ** 2 for seed in range(runs)], axis=0))
        cells = [f"{1e3 * metres:.2f} mm, {np.degrees(radians):.3f}°" for metres, radians in errors]
        ratios.append(errors[0, 0] / errors[1, 0])
        print(f"| {name} | {' | '.join(cells)} | {ratios[-1]:.2f} |", flush=True)
    print(f"\nThe target is a ratio of at most {TARGET}.")
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 40))
