"""How far systole rises above diastole, from S1 to S2, in a low and a high band."""

from collections.abc import Sequence

import numpy as np

from stetho.recording import Samples, Signal
from stetho.segment.spectrogram import FRAME_RATE_HZ, band_power
from stetho.segment.types import Cycle

_PARTS = 5
_BANDS = (slice(2, 9), slice(9, 17))  # about 70 to 210 Hz, and 240 to 600 Hz
_LONGEST_S = 30.0
_LOUD = 3.0  # 13 dB


def systolic_profile(sound: Signal, cycles: Sequence[Cycle]) -> Samples:
    """Log power ratios for S1, five parts of systole and S2, in each band; the median of the first cycles."""
    start_s = cycles[0].start_s
    cycles = [cycle for cycle in cycles if cycle.end_s <= start_s + _LONGEST_S]
    power = band_power(Signal(sound.between(start_s, cycles[-1].end_s), sound.rate_hz))
    log_power = np.log(power + 1e-30)
    edges_s = [
        (c.start_s, *np.linspace(c.s1.end_s, c.s2.start_s, _PARTS + 1), c.s2.end_s, c.end_s) for c in cycles
    ]
    edges = (np.array(edges_s) - start_s) * FRAME_RATE_HZ
    profile = []
    for bands in _BANDS:
        running = np.concatenate([[0.0], np.cumsum(log_power[:, bands].mean(axis=1), dtype=float)])
        means = np.diff(np.interp(edges, np.arange(len(running)), running)) / np.diff(edges)
        profile.append(np.median(means[:, :-1] - means[:, -1:], axis=0))
    return np.concatenate(profile)


def prominence(profile: Samples) -> float:
    """The mean over systole itself and both bands."""
    return float(profile.reshape(len(_BANDS), -1)[:, 1:-1].mean())


def outline(profile: Samples) -> Samples:
    """The profile in bounded terms, so that a murmur louder than any in training keeps its shape."""
    bands = profile.reshape(len(_BANDS), -1)
    systole = bands[:, 1:-1]
    louder = systole[np.argmax(systole.mean(axis=1))]
    amplitudes = np.exp((louder - louder.max()) / 2)
    return np.concatenate([amplitudes, np.tanh(bands / _LOUD).ravel()])
