"""Shows that memory and solve time stay flat from one simulated hour to ten, and what intake costs.

Run as `python -m benchmarks.long_run [HOURS]`. It takes about ten minutes.
"""

import sys
import time
import tracemalloc
from copy import deepcopy

from benchmarks.replay import long_run, send, ticks
from handeye_ros.streaming import Calibrator

DAY = ("free", "still", "planar", "straight", "stops", "gentle")  # five minutes each
RATES = {"hand_rate_hz": 200, "eye_rate_hz": 200}
MAX_GROWTH = 1.25


def held_bytes(calibrator):
    """Return the size of everything that the calibrator holds, by copying it."""
    run = calibrator._run
    tracemalloc.start()
    copy = deepcopy((run.engine, run.intake, run.samples))
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del copy
    return size


def solve_s(session):
    calibrator = Calibrator()
    calibrator.restore(session)
    start = time.process_time()
    assert calibrator.solve().status == "good"
    return time.process_time() - start


def intake_s():
    """Return the CPU time per pose, buffering included."""
    sent, calibrator = next(long_run(DAY, 300, **RATES)), Calibrator()
    start = time.process_time()
    send(calibrator, sent)
    return (time.process_time() - start) / len(sent)


def main(hours=10.0):
    calibrator, marks, busy_s = Calibrator(), {}, 0.0
    for leg, sent in enumerate(long_run(DAY, hours * 3600, outlier_fraction=0.02, **RATES), 1):
        start = time.process_time()
        for _ in ticks(calibrator, sent):
            pass
        busy_s += time.process_time() - start
        if leg in (12, round(12 * hours)):
            marks[leg / 12] = held_bytes(calibrator), calibrator.snapshot(), busy_s / (leg * 300)
    times = [[solve_s(session) for _, session, _ in marks.values()] for _ in range(5)]
    solves = [min(column) for column in zip(*times, strict=True)]
    print("| Hours | Memory held | Solve | CPU so far, of one core |\n|" + "---|" * 4)
    for (hour, (size, _, cpu)), seconds in zip(marks.items(), solves, strict=True):
        print(f"| {hour:g} | {size / 1e6:.1f} MB | {seconds:.2f} s | {cpu:.1%} |")
    sizes = [size for size, _, _ in marks.values()]
    growth = sizes[-1] / sizes[0], solves[-1] / solves[0]
    print(f"\nMemory grew {growth[0]:.2f}-fold and solve time {growth[1]:.2f}-fold.")
    print(f"Adding a pose takes {1e6 * intake_s():.1f} microseconds.")
    return int(max(growth) > MAX_GROWTH)


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
