import json
import subprocess
import sys

import pytest
import soundfile

from stetho.synthetic import synthetic_heart

RATES_BPM = (60, 90, 120)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hearts")
    for bpm, murmur in zip(RATES_BPM, (None, "holosystolic", None), strict=True):
        soundfile.write(
            folder / f"сердце {bpm}.wav", synthetic_heart(12, bpm, murmur).recording.sound.samples, 4000
        )
    return folder


def test_a_folder_gives_the_same_lines_in_order_with_two_jobs(folder, stetho_command):
    alone, together = (stetho_command("analyze", folder, "--json", "--jobs", jobs) for jobs in (1, 2))
    assert (alone.returncode, alone.stderr) == (0, "")
    assert together.stdout == alone.stdout
    results = [json.loads(line) for line in alone.stdout.splitlines()]
    assert [result["heart_rate_bpm"] for result in results] == pytest.approx(RATES_BPM, abs=2)
    assert [result["murmur"]["verdict"] for result in results] == ["absent", "present", "absent"]
    assert results[0]["quality"] == {"usable": True, "reason": None}
    assert set(results[0]["sounds"][0]) == {"label", "start_s", "end_s"}
    assert results[0]["r_peaks_s"] == results[0]["t_peaks_s"] == []


def test_a_file_that_fails_is_reported_and_the_others_go_on(folder, stetho_command, tmp_path):
    done = stetho_command("analyze", "missing.wav", tmp_path, folder / "сердце 60.wav", "--json")
    missing, empty, good = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 1
    assert missing == {"file": "missing.wav", "error": "Cannot read missing.wav: there is no such file."}
    assert "no recordings in the folder" in empty["error"]
    assert good["quality"]["usable"]


def test_text_and_a_plot_under_the_recordings_name(folder, stetho_command, tmp_path):
    done = stetho_command(
        "analyze", "--plot", folder / "сердце 90.wav", "--segmenter", "device", cwd=tmp_path
    )
    words = " ".join(done.stdout.split())
    assert done.returncode == 0, done.stderr
    for expected in (
        "Heart rate 90 a minute",
        "Systole",
        "Diastole",
        "Murmur",
        "Device's mean cycle 14 cycles",
    ):
        assert expected in words
    assert (tmp_path / "сердце 90.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--segmenter", "best"], "Choose from: network, device"), (["--plot", "a.png"], "draws one recording")],
)
def test_wrong_options_are_explained(options, message, folder, stetho_command):
    done = stetho_command("analyze", folder, *options)
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr


def test_help_loads_no_heavy_library():
    script = (
        "import sys, stetho.cli.main; print({'numpy', 'scipy', 'matplotlib', 'PySide6'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
