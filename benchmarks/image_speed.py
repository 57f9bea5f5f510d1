"""The whole job from photographs: its time against OpenCV's, and its growth with the number of images.

    python -m benchmarks.image_speed [--cpu] [SET ...]

The sets are those of ../shared/data/images. Both jobs read the files and detect on two threads, and neither
is given intrinsics. Times are the least of three interleaved runs, on the wall clock unless `--cpu` is given.
Growth is measured on rendered images, and its memory is the peak resident size of `handeye calibrate`.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
from scipy.stats import gmean

from benchmarks import opencv_job
from handeye_ros import Options, calibrate, read_trajectory
from handeye_ros.geometry import Pose
from handeye_ros.simulation.arm import Arm, random_views
from handeye_ros.simulation.render import render_board
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera
from handeye_ros.vision.detection import detect_views

SETS = Path(__file__).resolve().parents[2] / "shared/data/images"
RUNS = 3
MAX_RATIO = 1.5
RENDERED = "charuco:7x5:30mm:22mm"
COUNTS = (20, 200)
MAX_GROWTH = (10, 2)  # of time and of memory


def our_job(folder: Path, setup: str, spec: str) -> Callable[[], int]:
    def run() -> int:
        views = detect_views(sorted((folder / "images").iterdir()), spec)
        return calibrate(read_trajectory(folder / "hand.txt"), views, Options(setup=setup), plots=False).kept

    return run


def least_seconds(jobs: list[Callable[[], int]], clock: Callable[[], float]) -> np.ndarray:
    seconds = np.empty((RUNS, len(jobs)))
    for run, number in np.ndindex(seconds.shape):
        start = clock()
        jobs[number]()
        seconds[run, number] = clock() - start
    return seconds.min(axis=0)


def compare(case: dict, clock: Callable[[], float]) -> np.ndarray:
    """Print a row for one set, and return our seconds and OpenCV's."""
    folder, (_, setup, _, spec) = SETS / case["folder"], case["flags"][:4]
    paths = sorted((folder / "images").iterdir())
    hands = read_trajectory(folder / "hand.txt").poses
    hands = (hands.inverse() if setup == "eye_to_hand" else hands).as_matrix()
    white = json.loads((folder / "meta.json").read_text())["target"].get("white_on_black", False)
    jobs = [
        our_job(folder, setup, spec),
        opencv_job.job(paths, hands, detect_views(paths, spec).board, white),
    ]
    views = " and ".join(str(job()) for job in jobs)
    ours, theirs = seconds = least_seconds(jobs, clock)
    print(f"| {case['folder']} | {views} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} |", flush=True)
    return seconds


def render_set(folder: Path, count: int) -> None:
    rng, board, camera = np.random.default_rng(0), Board.parse(RENDERED), Camera.pinhole((1280, 720), 900)
    views = random_views(rng, count) @ Pose(-board.points.mean(axis=0), [0, 0, 0, 1])
    hands = Arm.random("eye_in_hand", rng).hand_for(views)
    (folder / "images").mkdir(parents=True)
    np.savetxt(folder / "hand.txt", np.c_[hands.translation, hands.rotation_xyzw], header="x y z qx qy qz qw")
    for row in range(count):
        grey = render_board(board, camera, views[row], noise=2.0, seed=row)
        cv2.imwrite(str(folder / "images" / f"{row:03}.jpg"), grey)


def peak_megabytes(folder: Path) -> float:
    # A child's peak starts from its parent's size, so the command runs under a small process of its own.
    command = [sys.executable, "-m", "handeye_ros", "calibrate", "hand.txt", "images"]
    command += ["--setup", "eye_in_hand", "--board", RENDERED]
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).resolve().parents[1])}
    kilobytes = subprocess.check_output(
        [sys.executable, "-c", measure, *command], cwd=folder, env=environment
    )
    return int(kilobytes) / 1024


def growth(clock: Callable[[], float]) -> bool:
    with TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(count)) for count in COUNTS]
        for folder, count in zip(folders, COUNTS, strict=True):
            render_set(folder, count)
        seconds = least_seconds([our_job(folder, "eye_in_hand", RENDERED) for folder in folders], clock)
        megabytes = [peak_megabytes(folder) for folder in folders]
    ratios = seconds[1] / seconds[0], megabytes[1] / megabytes[0]
    print(
        f"{COUNTS[1]} images take {ratios[0]:.1f} times the {seconds[0]:.2f} s and {ratios[1]:.2f} times the "
        f"{megabytes[0]:.0f} MB of {COUNTS[0]} (targets {MAX_GROWTH[0]} and {MAX_GROWTH[1]})."
    )
    return bool(np.all(np.less_equal(ratios, MAX_GROWTH)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="Compare only these folders, and leave out the growth.")
    parser.add_argument("--cpu", action="store_true", help="Count CPU time, for a busy machine.")
    args = parser.parse_args()
    clock = time.process_time if args.cpu else time.perf_counter
    cases = {case["folder"]: case for case in json.loads((SETS / "cases.json").read_text())["sets"]}
    print("| Set | Views, ours and OpenCV's | Ours (s) | OpenCV (s) | Ratio |\n|---|---|---|---|---|")
    seconds = np.array([compare(cases[name], clock) for name in args.sets or cases])
    total, ratios = seconds[:, 0].sum() / seconds[:, 1].sum(), seconds[:, 0] / seconds[:, 1]
    print(
        f"\nTogether they take {total:.2f} times OpenCV's time (target {MAX_RATIO}). One by one, "
        f"{(ratios <= MAX_RATIO).sum()} of {len(ratios)} meet it; the geometric mean is {gmean(ratios):.2f}."
    )
    linear = bool(args.sets) or growth(clock)
    return int(total > MAX_RATIO or not linear)


if __name__ == "__main__":
    sys.exit(main())
