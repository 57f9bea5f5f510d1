"""How much faster than real time do an IMU and a point solve, and do time and memory grow linearly?

    python -m benchmarks.sensor_speed

The IMU runs at 200 Hz beside 20 Hz poses, and the point at 10 Hz beside 50 Hz poses.
"""

import sys
import time
import tracemalloc

from handeye_ros import calibrate
from handeye_ros.simulation.sensors import simulate_imu, simulate_positions

SHORT_S, LONGER = 120.0, 10
LEAST_SPEED = 50.0  # times real time
MOST_GROWTH = 1.25 * LONGER  # linear, with room for the processor's caches


def measure(recording, repeats):
    """Return the least CPU time of a solve, and its peak memory."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        assert calibrate(recording.hand, recording.eye).status == "good"
        times.append(time.process_time() - start)
    tracemalloc.start()
    calibrate(recording.hand, recording.eye)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak


def main():
    print("| Sensor | Recording | Solve | Times real time | Peak memory |\n|" + "---|" * 5)
    remarks, passed = [], True
    for name, simulate in (("IMU", simulate_imu), ("Point", simulate_positions)):
        costs = []
        for seconds, repeats in ((SHORT_S, 3), (SHORT_S * LONGER, 1)):
            cpu_s, peak = measure(simulate(duration_s=seconds, noise="slam", time_offset_s=0.1), repeats)
            print(f"| {name} | {seconds:g} s | {cpu_s:.2f} s | {seconds / cpu_s:.0f} | {peak / 1e6:.0f} MB |")
            costs.append((cpu_s, peak))
        slower, larger = (long / short for short, long in zip(*costs, strict=True))
        remarks.append(f"{name}: the time grows {slower:.1f}-fold and the memory {larger:.1f}-fold.")
        passed &= SHORT_S / costs[0][0] >= LEAST_SPEED and max(slower, larger) <= MOST_GROWTH
    print("", *remarks, sep="\n")
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
