"""Compares the time to the command's help with that to import numpy.

Run as `python -m benchmarks.startup`.
"""

from __future__ import annotations

import resource
import subprocess
import sys

REFERENCE = ("-c", "import numpy")
HELP = ("-m", "handeye_ros", "--help")
CASES = (REFERENCE, HELP, ("-m", "handeye_ros", "calibrate", "--help"))
RUNS = 7
MAX_RATIO = 2.5


def cpu_seconds(words: tuple[str, ...]) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, *words], stdout=subprocess.DEVNULL, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> int:
    rounds = [[cpu_seconds(words) for words in CASES] for _ in range(RUNS)]
    best = dict(zip(CASES, map(min, zip(*rounds, strict=True)), strict=True))
    print("| python | CPU (ms) | Ratio |\n|---|---|---|")
    for words, seconds in best.items():
        print(f"| `{' '.join(words)}` | {1e3 * seconds:.0f} | {seconds / best[REFERENCE]:.2f} |")
    print(f"\nThe limit for `handeye --help` is {MAX_RATIO}.")
    return int(best[HELP] > MAX_RATIO * best[REFERENCE])


if __name__ == "__main__":
    sys.exit(main())
