import numpy as np
import pytest

from handeye_ros.formats.bags.bag_files import Record
from handeye_ros.simulation import simulate
from handeye_ros.tools.playback import merged, paced, records_of


class Clock:
    def __init__(self):
        self.seconds = 50.0

    def now(self):
        return self.seconds

    def sleep(self, seconds):
        self.seconds += seconds


def play(times, rate, stall_after=None):
    clock, sent, ticks = Clock(), [], []
    for item in paced([Record("/a", "", t, []) for t in times], rate, clock.now, clock.sleep):
        if isinstance(item, Record):
            sent.append(clock.seconds - 50)
            clock.sleep(60 * (item.received_s == stall_after))
        else:
            ticks.append(item)
    return sent, ticks


def test_records_go_out_on_time_and_the_clock_runs_through_gaps():
    sent, ticks = play([100.0, 101.0, 111.0], rate=5)
    assert sent == pytest.approx([0, 0.2, 2.2], abs=1e-5)
    assert ticks[0] == 100 and ticks[-1] > 110.7
    assert 0 < np.diff(ticks).min() <= np.diff(ticks).max() < 0.25


def test_a_stall_is_not_made_up_for_in_a_burst():
    sent, _ = play([0.0, 1.0, 2.0, 3.0], rate=1, stall_after=1.0)
    assert sent == pytest.approx([0, 1, 61, 62], abs=1e-5)


def test_streams_on_two_clocks_are_interleaved_and_keep_their_stamps():
    recording = simulate(duration_s=2, time_offset_s=7200)
    records = list(merged(records_of("/h", recording.hand), records_of("/e", recording.eye, 7200)))
    assert {record.topic for record in records[:5]} == {"/h", "/e"}
    assert [r.samples[0].stamp for r in records if r.topic == "/e"] == recording.eye.stamps.tolist()
