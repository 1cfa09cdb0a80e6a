"""simulate, record and demo, as a user runs them."""

import json
import re
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
import soundfile
from typer.testing import CliRunner

import stetho
from stetho.cli.main import app
from stetho.device.simulator import Mishap, Simulator, endless_heart, why_no_simulator


@pytest.fixture
def interpreter(need):
    need(why_no_simulator() is None, "the MicroPython interpreter")


@pytest.fixture
def simulator(interpreter):
    with Simulator(endless_heart(duration_s=5), 8) as simulator:
        yield simulator


@contextmanager
def running(*arguments, **options):
    command = [sys.executable, "-m", "stetho", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def recording_for_five_seconds(port, path):
    with running("record", "--port", port, "--seconds", 3000, "--output", path, "--timeout", 60) as process:
        assert any(line.startswith("5 of 3000 s") for line in process.stderr)
        yield process


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_from_a_real_heart_through_the_firmware_to_beats(interpreter, data, tmp_path):
    source, path = data / "cinc-ecg" / "a0004.flac", tmp_path / "heart.wav"
    with running("simulate", source, "--ecg-channel", 2, "--speed", 0) as simulate:
        port = simulate.stdout.readline().strip()
        result = invoke("record", "--port", port, "--seconds", 15, "--output", path, "--timeout", 60)
        simulate.terminate()
        assert simulate.wait() == 0
    assert result.exit_code == 0 and "Saved 15.0 s" in result.stderr and "no gaps" in result.stderr
    found = json.loads(invoke("analyze", path, "--json").stdout)
    original = stetho.analyze(stetho.read(source, ecg_channel=2), "device")
    assert found["r_peaks_s"][:12] == pytest.approx(original.r_peaks_s[:12], abs=0.005)
    assert found["heart_rate_bpm"] == pytest.approx(original.heart_rate_bpm, rel=0.05)
    shown_bpm = int(re.findall(r"heart rate (\d+)", result.stderr)[-1])
    assert shown_bpm == pytest.approx(found["heart_rate_bpm"], rel=0.1)


def test_ctrl_c_ends_the_recording_cleanly(simulator, tmp_path):
    with recording_for_five_seconds(simulator.port, tmp_path / "a.wav") as process:
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
        assert process.wait() == 130
    recording = stetho.read(tmp_path / "a.wav")
    assert recording.duration_s >= 5 and not recording.notes
    assert f"Saved {recording.duration_s:.1f} s" in said


def test_kill_9_costs_less_than_a_second(simulator, tmp_path):
    with recording_for_five_seconds(simulator.port, tmp_path / "a.wav") as process:
        process.kill()
    recording = stetho.read(tmp_path / "a.wav")
    assert recording.duration_s > 4 and recording.ecg and "cut short" in recording.notes[0]
    assert soundfile.info(tmp_path / "a.wav").duration > 4


def test_a_pulled_cable_keeps_what_was_recorded(simulator, tmp_path):
    with recording_for_five_seconds(simulator.port, tmp_path / "a.wav") as process:
        simulator.__exit__()
        said = process.stderr.read()
        assert process.wait() == 1
    recording = stetho.read(tmp_path / "a.wav")
    assert recording.duration_s >= 5 and not recording.notes
    assert f"was disconnected. Saved {recording.duration_s:.1f} s" in said


def test_a_disk_that_takes_no_more_keeps_what_was_recorded(simulator, tmp_path):
    def limit():  # writes then come up short and fail, as on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    arguments = ("record", "--port", simulator.port, "--output", tmp_path / "a.wav", "--timeout", 60)
    with running(*arguments, preexec_fn=limit) as process:
        said = process.stderr.read()
        assert process.wait() == 1
    duration_s = stetho.read(tmp_path / "a.wav").duration_s
    assert duration_s > 50_000 / 12_000 - 1
    assert f"The first {duration_s:.1f} s are saved" in said and "Traceback" not in said


def test_a_gap_is_shown_and_counted(interpreter, tmp_path):
    with Simulator(endless_heart(duration_s=5), 0, mishaps=[Mishap("overflow", 1, 0.5)]) as simulator:
        result = invoke("record", "--port", simulator.port, "--seconds", 3, "-o", tmp_path / "a.wav")
    assert "Lost 0.50 s at 1.0 s" in result.stderr and "1 gap (0.50 s lost)" in result.stderr


def test_without_a_port_the_one_board_is_found(simulator, tmp_path, monkeypatch):
    monkeypatch.setattr("stetho.device.ports.find_board", lambda: simulator.port)
    invoke("record", "--seconds", 1, "--site", "aortic", "--rate", 8000, "-o", tmp_path / "a.wav")
    recording = stetho.read(tmp_path / "a.wav")
    assert (recording.site, recording.sound.rate_hz, recording.duration_s) == ("aortic", 8000, 1)


def test_a_taken_name_or_a_missing_port_leaves_the_folder_as_it_was(tmp_path):
    (tmp_path / "a.wav").write_text("precious")
    for name, message in (("a.wav", "would replace"), ("b.wav", "no port")):
        with pytest.raises(stetho.StethoError, match=message):
            invoke("record", "--port", tmp_path / "port", "--output", tmp_path / name)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--murmur", "loud"], "no synthetic murmur"),
        (["--ecg-channel", 2], "none was given"),
        (["a.wav", "--heart-rate", 60], "cannot go with a file"),
    ],
)
def test_simulate_refuses_what_it_cannot_do(arguments, message):
    with pytest.raises(stetho.StethoError, match=message):
        invoke("simulate", *arguments)


@pytest.mark.parametrize("machine", ["x86_64", "arm64"])
def test_the_demo_runs_with_and_without_the_interpreter(interpreter, machine, monkeypatch, tmp_path):
    monkeypatch.setattr("platform.machine", lambda: machine)
    result = invoke("demo", "--speed", 0, "--seconds", 10, "--heart-rate", 90, "-o", tmp_path / "a.wav")
    assert result.exit_code == 0
    assert ("through cffi" in result.stderr) == (machine == "arm64")
    assert ("serial port" in result.stderr) == (machine == "x86_64")
    assert re.search(r"heart rate (89|90|91) a minute; 1[45] beats; sound good", result.stderr)
    assert re.search(r"(?i)heart.rate\D+(89|90|91)", result.stdout)
