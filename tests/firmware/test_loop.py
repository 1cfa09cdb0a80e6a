"""When the loop samples, and how it accounts for stalls, overflow, faults and exceptions."""

import pytest

from stetho import StethoError
from stetho.device.link import Link
from stetho_dsp import protocol
from stetho_firmware.board import FAULT_ECG_TIMING
from tests.firmware.bench_rig import gaps_of, read_for


def test_a_board_is_silent_and_does_not_sample_until_asked(bench):
    bench.run(1)
    assert (bench.board.outgoing, bench.board.starts) == (b"", 0)


def test_a_stream_is_whole_through_short_writes_and_the_wrap_of_its_counter(bench, link):
    bench.board.most_sent = 201
    link.start(first_tick=protocol.TICK_MASK - 700)
    blocks = read_for(bench, link, 3)
    assert gaps_of(blocks) == []
    assert blocks[0].start_tick == 0 and blocks[-1].end_s > 2.5


def test_overflow_is_a_gap_of_its_true_length(bench, link, watcher):
    blocks = read_for(bench, link, 1)
    bench.board.overflow = 39
    blocks += read_for(bench, link, 2)
    assert gaps_of(blocks) == [("overflow", 39)]
    assert link.health.overflow_ticks == watcher.lost_ticks == 39


def test_a_host_that_stops_reading_never_stalls_sampling_and_is_told(bench, link, watcher):
    blocks = read_for(bench, link, 1)
    before = watcher.ticks
    bench.run(5)
    assert watcher.ticks - before == 2500
    assert len(bench.board.outgoing) <= protocol.WINDOW
    blocks += read_for(bench, link, 3)
    assert gaps_of(blocks) == [("stall", link.health.stall_ticks)]
    assert 3.5 * 500 < link.health.stall_ticks < 5 * 500


def test_a_status_that_was_lost_in_a_gap_is_made_good(bench, link):
    blocks = read_for(bench, link, 0.2)
    bench.run(5)  # in which the detector reports that it hears nothing
    blocks += read_for(bench, link, 3)
    said = [event.values["sound"] for block in blocks for event in block.events if event.kind == "status"]
    assert said == ["searching", "absent"]


def test_a_pause_of_a_second_loses_nothing(bench, link):
    blocks = read_for(bench, link, 1)
    bench.run(1)
    assert gaps_of(blocks + read_for(bench, link, 2)) == []


def test_a_board_gives_up_on_a_silent_host_which_can_resume(bench, link, watcher):
    blocks = read_for(bench, link, 1)
    bench.run(40)
    assert watcher.calls == ["started", "stopped"]
    blocks += read_for(bench, link, 1)
    assert [cause for cause, _ in gaps_of(blocks, tolerance_ticks=50)] == ["disconnection"]


def test_an_exception_restarts_the_loop_and_is_reported(bench, link, watcher):
    blocks = read_for(bench, link, 1)
    bench.board.failure = OSError("I2S broke")
    blocks += read_for(bench, link, 1)
    bench.board.failure = None
    blocks += read_for(bench, link, 2)
    assert gaps_of(blocks) == [("restart", link.health.restart_ticks)]
    (notice,) = [notice for block in blocks for notice in block.notices]
    assert "I2S broke" in notice
    assert watcher.calls[-3:] == ["started", "stopped", "started"]


def test_a_lasting_exception_is_named_when_the_host_gives_up(bench, link):
    bench.board.failure = ValueError("bad pin")
    with pytest.raises(StethoError, match=r"no samples for 10 s.*bad pin"):
        read_for(bench, link, 11)


def test_an_exception_with_no_host_is_reported_at_hello(bench, watcher):
    watcher.wants_samples = True
    bench.board.failure = MemoryError("at night")
    bench.run(0.1)
    bench.board.failure = None
    bench.run(1)
    assert watcher.ticks > 0
    assert ["at night" in error for error in Link("bench", opener=bench.open).errors] == [True]


def test_ctrl_c_leaves_the_loop_with_the_board_stopped(bench, watcher):
    watcher.wants_samples = True
    bench.board.failure = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        bench.loop.run()
    assert (bench.board.starts, bench.board.sampling) == (1, False)


def test_a_hook_samples_without_a_host_and_outlasts_one(bench, watcher):
    watcher.wants_samples = True
    bench.run(2)
    assert (watcher.ticks, bench.board.outgoing) == (1000, b"")
    with Link("bench", opener=bench.open) as link:
        link.start()
        assert gaps_of(read_for(bench, link, 1)) == []
    bench.run(1)
    assert watcher.calls == ["started", "stopped", "started"]
    watcher.wants_samples = False
    bench.run(0.1)
    assert not bench.board.sampling


def test_a_fault_is_reported_once(bench, link):
    bench.board.faults = FAULT_ECG_TIMING
    (notice,) = [notice for block in read_for(bench, link, 4) for notice in block.notices]
    assert "ECG was sampled late" in notice
