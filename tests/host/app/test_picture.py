from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest

from stetho.app.history import History
from stetho.app.picture import LEADS_OFF, outline, spectrogram
from stetho.app.sources import SyntheticHeart
from stetho.device.blocks import Block
from stetho.recording import Signal, Span


def block(index, ecg=None, **fields):
    ecg = np.zeros(20) if ecg is None else ecg
    return replace(Block(20 * index, np.zeros(160), ecg, True), **fields)


def test_one_sample_in_a_long_stretch_is_still_drawn_at_its_time():
    samples = np.zeros(4000 * 600, np.float32)
    samples[1_234_567] = -1
    times_s, values = outline(Signal(samples, 4000), 0, Span(0, 600), 800)
    assert len(values) <= 1610 and times_s[values.argmin()] == 1_234_567 / 4000


def test_scrolling_moves_the_line_without_changing_it():
    samples = np.random.default_rng(0).normal(size=40000)
    before = outline(Signal(samples, 4000), 0, Span(1, 6), 800)[0]
    after = outline(Signal(samples[333:], 4000), 333 / 4000, Span(1.013, 6.013), 800)[0]
    assert set(after[:1000].round(6)) <= set(before.round(6))


@pytest.mark.parametrize("rate_hz", [1000, 4000])
def test_a_tone_shows_at_its_pitch_and_time(rate_hz):
    times_s = np.arange(5 * rate_hz) / rate_hz
    sound = np.sin(2 * np.pi * 300 * times_s) * np.exp(-(((times_s - 2) / 0.03) ** 2)) / 4
    shades, span, top_hz = spectrogram(Signal(sound, rate_hz), 10, Span(11, 14), 400, 1.0)
    row, column = np.unravel_index(shades.argmax(), shades.shape)
    assert (row + 0.5) / shades.shape[0] * top_hz == pytest.approx(300, abs=20)
    assert span.start_s + (column + 0.5) / shades.shape[1] * span.duration_s == pytest.approx(12, abs=0.01)


def test_the_screen_moves_evenly_although_blocks_come_in_pairs():
    history, sent, edges_s = History(), 0, []
    for frame in range(200):
        due = int(frame / 30 / 0.08) * 2
        history.add([block(index) for index in range(sent, due)])
        sent = due
        history.advance(1 / 30)
        edges_s.append(history.now_s)
    assert np.diff(edges_s[60:]) == pytest.approx(1 / 30, rel=0.15)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_ecg_is_shown_without_offset_and_hum(mains_hz):
    ecg = 0.5 + 0.1 * np.sin(2 * np.pi * mains_hz * np.arange(5000) / 500)
    history = History(mains_hz)
    history.add([block(index, part) for index, part in enumerate(np.split(ecg, 250))])
    assert np.abs(history.advance(1).ecg.samples).max() < 0.002


def test_leads_off_is_one_flat_marked_stretch():
    history = History()
    history.add(
        [
            block(index, np.linspace(0, index // 10 % 2, 20), leads_on=not 10 <= index < 20)
            for index in range(30)
        ]
    )
    scene = history.advance(1)
    assert scene.ecg_marks == ((0.4, 0.8, LEADS_OFF),) and not scene.ecg.samples.any()


def test_without_the_simulator_the_synthetic_heart_still_beats_for_ever(monkeypatch):
    monkeypatch.setattr("stetho.app.sources.why_no_simulator", lambda: "Not here.")
    with SyntheticHeart(speed=0).open() as stream:
        blocks = [read[0] for read in islice(iter(stream.read, None), 25 * 45)]
    assert all(a.start_tick + a.ticks == b.start_tick for a, b in pairwise(blocks))
    last = [event for block in blocks for event in block.events if event.kind == "S1"][-1]
    assert 43 < last.time_s < last.values["end_s"] < 45.1
