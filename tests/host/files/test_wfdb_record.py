import shutil

import numpy as np
import pytest
import wfdb

from stetho import StethoError, read
from stetho.recording import Span


@pytest.fixture
def record(tmp_path, data):
    for suffix in (".hea", ".wav", ".dat"):
        shutil.copyfile(data / f"as-published/a0006{suffix}", tmp_path / f"a0006{suffix}")
    return tmp_path / "a0006"


@pytest.mark.parametrize("suffix", ["", ".hea", ".wav", ".dat"])
def test_a_published_record_by_any_of_its_names(data, suffix):
    recording = read(data / f"as-published/a0006{suffix}")
    flac = read(data / "cinc-ecg/a0006.flac", ecg_channel=2)
    assert np.array_equal(recording.sound.samples, flac.sound.samples)
    assert np.array_equal(recording.ecg.samples, flac.ecg.samples)
    assert recording.notes == ()


@pytest.mark.parametrize("suffix", ["", ".hea", ".wav"])
def test_a_circor_record_knows_its_site(data, suffix):
    recording = read(data / f"as-published/2530_AV{suffix}")
    assert (recording.site, recording.duration_s, recording.ecg) == ("aortic", 23.6, None)


@pytest.mark.parametrize("suffix", [".hea", ".wav"])
def test_a_link_leads_to_the_whole_record(tmp_path, data, suffix):
    (link := tmp_path / f"link{suffix}").symlink_to((data / f"as-published/a0006{suffix}").resolve())
    assert read(link).ecg.duration_s == 20.759


def test_a_short_ecg_file_costs_none_of_the_sound(record):
    ecg = record.with_suffix(".dat")
    ecg.write_bytes(ecg.read_bytes()[:40_001])
    recording = read(record)
    assert recording.sound.duration_s == recording.ecg.duration_s == 20.759
    assert recording.ecg_gaps == (Span(10, 20.759),)
    assert "shorter than its header" in recording.notes[0]
    ecg.unlink()
    assert (read(record).ecg, read(record).duration_s) == (None, 20.759)
    assert "a0006.dat" in read(record).notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("41518", "999999999999", "24 hours"),
        ("2000", "2000000", "192 kHz"),
        ("a0006 2", "a0006 3", "3 signals"),
        ("a0006 2 2000 41518", "what?", "not a valid WFDB header"),
        ("a0006.", "gone.", "gone.wav.*missing"),
    ],
)
def test_a_bad_header_is_refused(record, old, new, message):
    header = record.with_suffix(".hea")
    header.write_text(header.read_text().replace(old, new))
    with pytest.raises(StethoError, match=message):
        read(record)


@pytest.mark.parametrize("storage", ["16", "212", "24", "516"])
def test_storage_formats_and_invalid_samples(tmp_path, sound, ecg, storage):
    signals = np.column_stack((ecg, sound))
    signals[2000:3000, 0] = signals[8000:9000, 1] = np.nan
    wfdb.wrsamp(
        "r", 4000, ["mV", "mV"], ["MLII", "PCG"], signals, fmt=[storage] * 2,
        adc_gain=[2000, 2000], baseline=[0, 0], write_dir=str(tmp_path),
    )  # fmt: skip
    recording = read(tmp_path / "r")
    assert (recording.gaps, recording.ecg_gaps) == ((Span(2, 2.25),), (Span(0.5, 0.75),))
    assert np.corrcoef(recording.sound.samples[:8000], sound[:8000])[0, 1] > 0.999
    assert np.corrcoef(recording.ecg.samples[3000:], ecg[3000:])[0, 1] > 0.999


def test_signals_at_two_rates_in_a_header_without_a_length(tmp_path, heart):
    frames = np.column_stack((heart.sound.samples.reshape(-1, 8), heart.ecg.samples))
    (frames * 32768).astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 2 500\nr.dat 16x8 1 16 0 0 0 0 PCG\nr.dat 16 1 16 0 0 0 0 ECG\n")
    recording = read(tmp_path / "r.hea")
    assert (recording.sound.rate_hz, recording.ecg.rate_hz) == (4000, 500)
    assert np.allclose(recording.sound.samples, heart.sound.samples, atol=1e-4)
