"""The loop and the host's link, joined by a cable that the test controls, on a clock that it owns."""

import numpy as np
import pytest
import serial

from stetho import StethoError
from stetho.device import link as link_module
from stetho.device.frames import FrameDecoder
from stetho.device.link import Link
from stetho_dsp import protocol
from stetho_dsp.protocol_commands import encode_command
from stetho_firmware.board import CLOCK_MASK, FAULT_ECG_TIMING, Board
from stetho_firmware.hook import Hook
from stetho_firmware.loop import Loop

PROMPT = b"\r\n>>> "


class CountingBoard(Board):
    """Its ECG is the time in ticks, so a sample out of place shows."""

    name = "bench"
    serial_number = "1"
    leads_on = True

    def __init__(self):
        self.incoming, self.outgoing = bytearray(), bytearray()
        self.now = self.starts = self.overflow = 0
        self.sampling = False
        self.failure = None
        self.most_sent = 10_000

    def start(self):
        self.sampling = True
        self.starts += 1

    def stop(self):
        self.sampling = False

    def read(self, words, ecg):
        assert self.sampling
        if self.failure:
            raise self.failure
        self.lost_ticks, self.overflow = self.overflow, 0
        self.now += self.lost_ticks
        for index in range(len(ecg)):
            ecg[index] = (self.now + index) % 30000
        self.now += len(ecg)
        return len(ecg)

    def receive(self, buffer):
        count = min(len(buffer), len(self.incoming))
        buffer[:count] = self.incoming[:count]
        del self.incoming[:count]
        return count

    def send(self, buffer, start, end):
        end = min(end, start + self.most_sent)
        self.outgoing += buffer[start:end]
        return end - start

    def milliseconds(self):
        return (2 * self.now - 1000) & CLOCK_MASK

    def idle(self):
        self.now += 10


class Bench:
    """Stands in for the serial port, where each read is a pass of the loop, and for the host's clock."""

    def __init__(self):
        self.board = CountingBoard()
        self.plugged = True
        self.at_prompt = False
        self.has_firmware = True
        self.to_board = self.to_host = lambda data: data
        self.boot()

    def boot(self, *hooks):
        self.loop = Loop(self.board, hooks)

    def run(self, seconds):
        for _ in range(round(seconds * 50)):
            self.board.idle() if self.at_prompt else self.loop.step()

    def open(self, _name):
        if not self.plugged:
            raise serial.SerialException("no such port")
        self.board.outgoing.clear()
        return self

    @property
    def in_waiting(self):
        return len(self.board.outgoing)

    def read(self, count):
        if not self.plugged:
            raise serial.SerialException("unplugged")
        if count == 1:
            self.run(0.02)
            return b""
        data, self.board.outgoing = bytes(self.board.outgoing), bytearray()
        return self.to_host(data)

    def write(self, data):
        assert 3 not in data
        if not self.at_prompt:
            self.board.incoming += self.to_board(data)
        elif 4 in data and self.has_firmware:
            self.at_prompt = False
            self.boot()
        else:
            self.board.outgoing += (b"MPY: soft reboot" if 4 in data else data) + PROMPT

    def close(self):
        pass

    def monotonic(self):
        return self.board.now / 500

    time = monotonic
    sleep = run


class Watcher(Hook):
    def __init__(self):
        self.calls = []
        self.ticks = self.lost_ticks = 0

    def started(self):
        self.calls.append("started")

    def stopped(self):
        self.calls.append("stopped")

    def block(self, detector, ticks, lost_ticks):
        self.ticks += ticks
        self.lost_ticks += lost_ticks

    def answer(self, request):
        answers = {"log": [bytes(range(256)) * 80, b"", b"end"], "nothing": [], "fail": map(bytes, [1, -1])}
        return answers.get(request)


@pytest.fixture
def bench(monkeypatch):
    bench = Bench()
    monkeypatch.setattr(link_module, "time", bench)
    return bench


@pytest.fixture
def watcher(bench):
    watcher = Watcher()
    bench.boot(watcher)
    return watcher


@pytest.fixture
def link(bench, watcher):
    with Link("bench", opener=bench.open) as link:
        link.start()
        yield link


def read_for(bench, link, seconds):
    end_s = bench.time() + seconds
    blocks = []
    while bench.time() < end_s:
        blocks += link.read()
    return blocks


def gaps_of(blocks, tolerance_ticks=0):
    """The gaps, once it is shown that every other sample is in its place."""
    assert [block.start_tick for block in blocks[1:]] == [b.start_tick + b.ticks for b in blocks[:-1]]
    assert all(len(block.sound) == 8 * block.ticks for block in blocks)
    offsets = np.concatenate([b.ecg * 2**15 - b.start_tick - np.arange(b.ticks) for b in blocks if not b.gap])
    assert np.ptp(offsets) <= tolerance_ticks
    return [(block.gap, block.ticks) for block in blocks if block.gap]


def test_a_board_is_silent_and_does_not_sample_until_asked(bench):
    bench.run(1)
    assert (bench.board.outgoing, bench.board.starts) == (b"", 0)


def test_hello_gets_through_boot_text_and_lost_commands(bench):
    lost = iter([b"", b""])
    bench.to_board = lambda data: next(lost, data)
    bench.to_host = lambda data: b"rst:0x1 \xa5\x5a\r\n" + data
    info = Link("bench", opener=bench.open).info
    assert (info.name, info.serial_number, info.max_rate_hz, info.mains_hz) == ("bench", "1", 4000, 50)


def test_the_firmware_has_the_version_of_the_package(link):
    from importlib.metadata import version

    assert link.info.firmware == version("stetho")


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


def test_repeated_bytes_change_nothing(bench):
    bench.to_host = bench.to_board = lambda data: data * 2
    link = Link("bench", opener=bench.open)
    link.start()
    assert gaps_of(read_for(bench, link, 2)) == []
    assert bench.board.starts == 1


@pytest.mark.parametrize("lost", [protocol.CONFIGURE, protocol.START])
def test_a_lost_command_is_made_good(bench, lost):
    bench.board.max_stream_rate_hz = 8000
    bench.boot()
    link = Link("bench", opener=bench.open)
    bench.to_board = lambda line: b"" if int(line[7:9], 16) == lost else line
    link.start(8000)
    bench.to_board = lambda line: line
    blocks = read_for(bench, link, 2)
    assert blocks and all(len(block.sound) == 16 * block.ticks and not block.gap for block in blocks)


@pytest.mark.parametrize("loses_power", [False, True])
def test_a_replugged_board_goes_on_after_a_gap(bench, link, loses_power):
    blocks = read_for(bench, link, 1)
    bench.plugged = False
    blocks += read_for(bench, link, 3)
    assert not link.connected
    if loses_power:
        bench.boot()
    bench.plugged = True
    blocks += read_for(bench, link, 3)
    gaps = gaps_of(blocks, tolerance_ticks=50 if loses_power else 0)
    assert gaps[0][0] == "disconnection"
    assert 2 * 500 < sum(ticks for _, ticks in gaps) < 3.5 * 500


def test_a_board_that_stays_unplugged_is_an_error(bench, link):
    bench.plugged = False
    with pytest.raises(StethoError, match="was disconnected"):
        read_for(bench, link, 11)


def test_another_board_cannot_continue_a_stream(bench, link):
    read_for(bench, link, 1)
    bench.board.serial_number = "2"
    bench.boot()
    with pytest.raises(StethoError, match="Another board"):
        read_for(bench, link, 2)


def test_a_board_at_its_prompt_is_restarted(bench):
    bench.at_prompt = True
    link = Link("bench", opener=bench.open)
    link.start()
    blocks = read_for(bench, link, 1)
    bench.at_prompt = True
    blocks += read_for(bench, link, 3)
    assert [cause for cause, _ in gaps_of(blocks, tolerance_ticks=50)] == ["disconnection"]


def test_a_board_without_the_firmware_is_told_apart_from_a_silent_port(bench):
    bench.at_prompt, bench.has_firmware = True, False
    with pytest.raises(StethoError, match="runs MicroPython but not Stetho"):
        Link("bench", opener=bench.open)
    assert bench.time() < 1
    bench.to_host = lambda _: b""
    with pytest.raises(StethoError, match="No Stetho board answers"):
        Link("bench", opener=bench.open)


def test_a_newer_protocol_is_refused_by_the_host_and_answered_by_the_board(bench, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(protocol, "VERSION", 2)
        start, info = encode_command(protocol.START, 1, bytes(3)), encode_command(protocol.INFO, 1, bytes(3))
    bench.board.incoming += start
    bench.run(0.1)
    assert [(f.version, f.kind) for f in FrameDecoder().feed(bench.board.outgoing)] == [(1, protocol.INFO)]
    assert not bench.board.sampling
    bench.to_host = lambda _: bytes.fromhex(info[1:-1].decode())
    with pytest.raises(StethoError, match=r"speaks protocol 2.*Update Stetho"):
        Link("bench", opener=bench.open)


def test_a_rate_that_the_link_cannot_carry_is_refused(link):
    with pytest.raises(StethoError, match="streams at 4000 Hz, not at 8000"):
        link.start(8000)


def test_a_request_stops_the_sampling_and_is_answered_whole(bench, link):
    read_for(bench, link, 1)
    assert link.request("log") == bytes(range(256)) * 80 + b"end"
    assert not bench.board.sampling
    assert link.request("nothing") == b""


def test_a_request_that_fails_says_why(bench, link):
    with pytest.raises(StethoError, match="does not offer 'coffee'"):
        link.request("coffee")
    with pytest.raises(StethoError, match=r"failed to answer 'fail'[\s\S]*ValueError"):
        link.request("fail")
    bench.to_host = lambda data: data[:1000] + data[1001:]
    with pytest.raises(StethoError, match="damaged on the way"):
        link.request("log")
