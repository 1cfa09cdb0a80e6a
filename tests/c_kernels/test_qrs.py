import numpy as np
import pytest
from scipy import signal

import stetho_kernels as kernels
from stetho.synthetic import synthetic_heart
from stetho_dsp.buffers import new_state

TIME_S = np.arange(30 * 500) / 500


def peaks_s(ecg, block=10):
    ecg = np.rint(ecg).astype(np.int16)
    state, ages, found = new_state(kernels.qrs_init), np.zeros(3 + block // 64, np.int32), []
    for first in range(0, len(ecg), block):
        count = min(block, len(ecg) - first)
        found += [first + count - age for age in ages[: kernels.qrs(state, ecg, first, count, ages)]]
    return np.array(found) / 500


def heart(bpm=72, **options):
    made = synthetic_heart(30, bpm, rate_hz=1000, **options)
    return made.recording.ecg.samples / 0.3, np.array(made.r_peaks_s)


@pytest.mark.parametrize("bpm", [30, 60, 120, 200])
@pytest.mark.parametrize("height", [100, 30_000, -30_000])
def test_every_beat_is_found_at_any_rate_gain_and_polarity(bpm, height):
    ecg, truth_s = heart(bpm)
    assert peaks_s(height * ecg) == pytest.approx(truth_s, abs=0.006)


@pytest.mark.parametrize("mains_hz", [49.9, 50, 60, 60.1, 100])
def test_mains_and_baseline_far_above_the_ecg_are_rejected(mains_hz):
    ecg, truth_s = heart()
    disturbance = 8000 * np.sin(2 * np.pi * mains_hz * TIME_S) + 10_000 * np.sin(2 * np.pi * 0.15 * TIME_S)
    found_s = peaks_s(3000 * ecg + disturbance)
    assert found_s[found_s > 3.5] == pytest.approx(truth_s[truth_s > 3.5], abs=0.008)


def test_t_waves_taller_than_the_qrs_are_not_beats():
    ecg, truth_s = heart(55)
    tall = sum(1.2 * np.exp(-0.5 * ((TIME_S - r_s - 0.3) / 0.05) ** 2) for r_s in truth_s)
    assert peaks_s(5000 * (ecg + tall)) == pytest.approx(truth_s, abs=0.006)


def test_an_irregular_rhythm_is_followed():
    ecg, truth_s = heart(90, irregularity=0.25)
    assert peaks_s(5000 * ecg) == pytest.approx(truth_s, abs=0.006)


def test_beats_are_found_again_after_the_gain_drops():
    ecg, truth_s = heart()
    found_s = peaks_s(np.where(TIME_S < 10, 20_000, 1000) * ecg)
    assert found_s[found_s > 16] == pytest.approx(truth_s[truth_s > 16], abs=0.006)


@pytest.mark.parametrize("block", [1, 7, 64, 15_000])
def test_the_block_size_does_not_matter(block):
    ecg = 5000 * heart()[0]
    assert np.array_equal(peaks_s(ecg, block), peaks_s(ecg))


WHITE = np.random.default_rng(3).standard_normal(len(TIME_S))
NO_HEART = {
    "flat": np.full(len(TIME_S), -32768),
    "noise": 5000 * WHITE,
    "noise after a flat lead-in": 5000 * WHITE * (TIME_S > 4),
    "muscle": 5000 * signal.sosfilt(signal.butter(2, (20, 150), "bandpass", fs=500, output="sos"), WHITE),
    "drift": 50 * np.cumsum(WHITE),
    "hum": 32_000 * np.sin(2 * np.pi * 50.2 * TIME_S),
    "one step": 30_000 * (TIME_S > 10),
    "full-scale square wave": np.where(np.sin(2 * np.pi * 11 * TIME_S) > 0, 32767, -32768),
}


@pytest.mark.parametrize("name", NO_HEART)
def test_no_beats_are_invented(name):
    assert len(peaks_s(NO_HEART[name])) == 0
