"""Seeded properties: what was saved is what is read, and damage never gives anything but a clear error."""

import csv
import io
import re
import unicodedata

import numpy as np
import pytest
import soundfile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stetho import StethoError, read
from stetho.files.manifest import read_manifest
from stetho.files.names import file_name
from stetho.files.subjects import read_subjects
from stetho.recording import SITES

seeded = settings(
    max_examples=30, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
ROUNDS = 30
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"])
endings = st.sampled_from(["\n", "\r\n", "\r"])
words = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=12)


@seeded
@given(
    rate_hz=st.sampled_from([1000, 2000, 4000, 8000, 11025, 44100, 96000]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    title=st.sampled_from(["", "Patient 17\n\n", "# 2025-03-14\n"]),
    start_s=st.sampled_from([0, -1.5, 86_000]),
    encoding=encodings,
    ending=endings,
    seed=st.integers(0, 99),
)
def test_a_table_reads_the_same_however_it_is_saved(
    tmp_path, rate_hz, marks, title, start_s, encoding, ending, seed
):
    samples = np.random.default_rng(seed).uniform(-0.9, 0.9, 300).round(5)
    rows = (f"{start_s + at / rate_hz:.9f}|{value}\n" for at, value in enumerate(samples))
    text = title + ("time|sound\n" + "".join(rows)).replace(".", marks[1]).replace("|", marks[0])
    (tmp_path / "a.txt").write_bytes(text.replace("\n", ending).encode(encoding))
    sound = read(tmp_path / "a.txt").sound
    assert sound.rate_hz == rate_hz
    assert np.array_equal(sound.samples, samples)


@seeded
@given(
    rows=st.lists(st.tuples(words, st.sampled_from(SITES), words), min_size=1, max_size=5),
    delimiter=st.sampled_from(",;\t"),
    encoding=encodings,
    ending=endings,
)
def test_a_manifest_keeps_names_in_any_script(tmp_path, rows, delimiter, encoding, ending):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(
        [("Subject", "Site", "Notes", "File"), *((*row, "a.wav") for row in rows)]
    )
    (tmp_path / "m.csv").write_bytes(text.getvalue().encode(encoding))
    got = [(e.subject, e.site, e.columns["notes"]) for e in read_manifest(tmp_path / "m.csv")]
    assert got == [tuple(unicodedata.normalize("NFC", cell) for cell in row) for row in rows]


@seeded
@given(st.text() | st.sampled_from(["..", "CON", "nul.txt", "-rf", "a/../b", "李" * 300]))
def test_a_file_name_is_safe_everywhere(text):
    name = file_name(text)
    assert 0 < len(name.encode()) <= 101
    assert not re.search(r'[\x00-\x20<>:"/\\|?*]|^[-.]|\.$|^(CON|nul)\b', name)


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.aiff", "a.csv", "r.hea", "m.csv"])
def test_damage_gives_a_sound_recording_or_a_clear_error(tmp_path, sound, ecg, name):
    signals, path = np.column_stack((sound, ecg))[:1500], tmp_path / name
    (signals * 32768).astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 2 4000 1500\nr.dat 16 1 16 0 0 0 0 PCG\nr.dat 16 1 16 0 0 0 0 ECG\n")
    (tmp_path / "m.csv").write_text("file,subject,site,ecg_channel\nr.hea,1,AV,2\n")
    np.savetxt(tmp_path / "a.csv", np.column_stack((np.arange(600) / 4000, signals[:600])), "%.5f", ",")
    if not path.exists():
        soundfile.write(path, signals, 4000)
    whole, random = path.read_bytes(), np.random.default_rng(0)
    for _ in range(ROUNDS):
        data = bytearray(whole[: random.choice([len(whole), random.integers(1, len(whole))])])
        for at in random.integers(0, min(len(data), random.choice([64, len(data)])), random.integers(4)):
            data[at] = random.choice([0, 255, random.integers(256), *b'9,.-"\n e'])
        path.write_bytes(data)
        try:
            recording = read_subjects(path)[0].entries[0].read()
        except StethoError:
            continue
        for signal in filter(None, (recording.sound, recording.ecg)):
            assert np.abs(signal.samples).max() <= 1
        assert all(0 <= gap.start_s < gap.end_s <= recording.duration_s + 1e-6 for gap in recording.gaps)
