"""How soon the mount watch catches a knock, and how often it cries wolf.

Run as `python -m benchmarks.mount_watch [HOURS]`. It takes about ten minutes for the default of ten hours.
"""

import sys
import time

import numpy as np

from benchmarks.replay import knocked, long_run, messages, ticks, unhurried
from handeye_ros.streaming import Calibrator

KNOCKS = {"2 cm": (0, 0.02), "1 degree": (3, np.radians(1))}  # where in the step, and how large
SEEDS = 20
LONGEST_DELAY_S = 20.0
OUTLIERS = 0.05
DAY = ("free", "still", "stops", "gentle", "free", "planar", "straight")  # five minutes each


def delay_s(seed, start, size, motion):
    """Return how long a knock in a random direction goes unnoticed, and the error of its reported size."""
    rng = np.random.default_rng(seed)
    direction, step, at_s = rng.normal(size=3), np.zeros(6), rng.uniform(20, 40)
    step[start : start + 3] = size * direction / np.linalg.norm(direction)
    rig = knocked(at_s, step, motion=motion, duration_s=at_s + 60, outlier_fraction=OUTLIERS, seed=seed)
    calibrator = unhurried(solve_period_s=6)
    for now_s in ticks(calibrator, messages(rig.hand, rig.eye)):
        if (mount := calibrator.status().mount).state == "moved":
            assert now_s > at_s, "an alarm before the knock"
            return now_s - at_s, abs((mount.shift_m, np.radians(mount.shift_deg))[start // 3] / size - 1)
    return np.inf, np.nan


def false_alarms(noise, hours):
    """Return the number of alarms, the share of the time that was watched, and the share of a core used."""
    calibrator, alarms, watched, busy_s = Calibrator(), 0, [], 0.0
    for sent in long_run(DAY, hours * 3600, noise=noise, outlier_fraction=OUTLIERS):
        start = time.process_time()
        for _ in ticks(calibrator, sent):
            state = calibrator.status().mount.state
            watched.append(state == "fits")
            if state == "moved":
                alarms += 1
                calibrator.reset()
        busy_s += time.process_time() - start
    return alarms, np.mean(watched), busy_s / hours / 3600


def main(hours=10.0):
    met = True
    print(
        "| Motion | Knock | Caught | Median delay | Longest delay | Largest error of the size |\n|"
        + "---|" * 6
    )
    for motion in ("free", "gentle"):
        for name, knock in KNOCKS.items():
            delays, errors = np.transpose([delay_s(seed, *knock, motion) for seed in range(SEEDS)])
            met &= motion != "free" or delays.max() <= LONGEST_DELAY_S
            caught = np.isfinite(delays)
            longest, error = (column[caught].max(initial=0) for column in (delays, errors))
            figures = f"{np.median(delays):.0f} s | {longest:.0f} s | {error:.0%}"
            print(f"| {motion} | {name} | {caught.sum()} of {SEEDS} | {figures} |", flush=True)
    print("\n| Noise | Hours | False alarms | Time watched | CPU |\n|" + "---|" * 5)
    for noise, length in (
        ("white", hours),
        *((name, hours / 10) for name in ("odometry", "slam", "ins", "marker")),
    ):
        alarms, watched, cpu = false_alarms(noise, length)
        met &= not alarms and watched > 0.9
        print(f"| {noise} | {length:g} | {alarms} | {watched:.1%} | {cpu:.1%} |", flush=True)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
