"""Shows that the memory for reading a bag follows its poses, not its size.

Run as `python -m benchmarks.bag_memory`. It needs 600 MB of temporary disk space.
"""

from __future__ import annotations

import sys
import time
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.bag_writer import BagWriter
from handeye_ros import read_trajectory
from handeye_ros.simulation import simulate

IMAGE_BYTES = 640 * 480 * 3
CASES = ((3_000, 60), (3_000, 600), (30_000, 60))  # poses, images
MAX_GROWTH = 1.2  # of the peak, with ten times the images


def measure(storage: str, poses: int, images: int) -> tuple[float, float, float]:
    """Return the bag's megabytes, the reader's peak megabytes and its CPU seconds."""
    hand = simulate(duration_s=60, hand_rate_hz=poses / 60).hand
    assert hand.stamps is not None
    writer = BagWriter(storage)
    pictures = writer.images(np.linspace(hand.stamps[0], hand.stamps[-1], images), IMAGE_BYTES)
    with TemporaryDirectory() as folder:
        bag = writer.write(
            Path(folder, "run.bag" if storage == "ros1" else "run"), writer.poses("/odom", hand), pictures
        )
        read_trajectory(bag, "/odom")  # loads the message types, which is the same work for every bag
        start = time.process_time()
        read_trajectory(bag, "/odom")
        seconds = time.process_time() - start
        tracemalloc.start()
        assert len(read_trajectory(bag, "/odom")) == poses
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return sum(file.stat().st_size for file in Path(folder).rglob("*")) / 1e6, peak / 1e6, seconds


def main() -> int:
    print("| Storage | Poses | Images | Bag (MB) | Peak (MB) | CPU (s) |\n|---|---|---|---|---|---|")
    growth = []
    for storage in ("mcap", "sqlite3", "ros1"):
        peaks = []
        for poses, images in CASES:
            size, peak, seconds = measure(storage, poses, images)
            print(f"| {storage} | {poses} | {images} | {size:.0f} | {peak:.1f} | {seconds:.2f} |", flush=True)
            peaks.append(peak)
        growth.append(peaks[1] / peaks[0])
    print(f"\nTen times the images take at most {max(growth):.2f} times the memory (limit {MAX_GROWTH}).")
    return int(max(growth) > MAX_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
