"""What each kind of stream costs live, and how soon a knock is caught within the default CPU budget.

Run as `python -m benchmarks.live_kinds`. It takes about five minutes.
"""

import sys
import time
from functools import partial

import numpy as np

from benchmarks.long_run import MAX_GROWTH, held_bytes
from benchmarks.replay import KINDS, MOUNT, messages, send, ticks
from handeye_ros.geometry.pose import displace
from handeye_ros.simulation import simulate
from handeye_ros.streaming import Calibrator

RUNS = {
    "poses at 20 Hz": simulate,
    "IMU at 1 kHz": partial(KINDS["IMU as hand"], rate_hz=1000),
    "positions at 10 Hz": KINDS["point as eye"],
    "views at 5 Hz": partial(KINDS["views"], rate_hz=5),
}
KNOCK = np.array([0.02, 0.02, 0.01, np.radians(2), 0, 0])  # 3 cm and 2 degrees
FULL, KNOCKED, END = 7, 14, 17  # minutes; the buffer holds five


def minute(rig, index):
    """Return the messages of one minute."""
    start_s = 1.7e9 + 60 * index
    return messages(*(s[np.flatnonzero((s.stamps - start_s) // 60 == 0)] for s in (rig.hand, rig.eye)))


def intake_s(rig):
    """Return the CPU time for a second of both streams, without the solves and the watch."""
    sent, calibrator = minute(rig, 0), Calibrator()
    start = time.process_time()
    send(calibrator, sent)
    return (time.process_time() - start) / 60


def delay_s(calibrator, rig):
    for index in range(KNOCKED, END):
        for now_s in ticks(calibrator, minute(rig, index)):
            if calibrator.status().mount.state == "moved":
                return 60 * (index - KNOCKED) + now_s
    return np.inf


def main():
    met = True
    print("| Stream | Intake | All work | Memory, 7 and 14 min | False alarm | Alarm | After a resume |")
    print("|" + "---|" * 7)
    for name, simulated in RUNS.items():
        rig, calibrator, busy_s, sizes = simulated(duration_s=60 * END), Calibrator(), 0.0, []
        alarmed = False
        for index in range(KNOCKED):
            sent, start = minute(rig, index), time.process_time()
            alarmed |= "moved" in [calibrator.status().mount.state for _ in ticks(calibrator, sent)]
            busy_s += time.process_time() - start
            sizes.append(held_bytes(calibrator) / 1e6)
        resumed = Calibrator()
        resumed.restore(calibrator.snapshot())
        knocked = simulated(duration_s=60 * END, hand_T_mounted=displace(MOUNT, KNOCK))
        delays = delay_s(calibrator, knocked), delay_s(resumed, knocked)
        met &= not alarmed and max(delays) < np.inf and sizes[-1] <= MAX_GROWTH * sizes[FULL - 1]
        print(
            f"| {name} | {intake_s(rig):.2%} | {busy_s / 60 / KNOCKED:.1%} | {sizes[FULL - 1]:.1f} and "
            f"{sizes[-1]:.1f} MB | {'yes' if alarmed else 'no'} | {delays[0]:.0f} s | {delays[1]:.0f} s |",
            flush=True,
        )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
