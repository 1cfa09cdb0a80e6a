"""What Voss's sound detection and parameters share: the paper's time base and its octave bands."""

import math

import numpy as np

from stetho.recording import Samples, Signal

PAPER_RATE_HZ = 44_100.0
"""Halving this gives the paper's band edges: 2756, 1378, 689, 345, 172, 86, 43, 22 and 11 Hz."""
STFT_WINDOW_S = 4096 / PAPER_RATE_HZ

_WAVELET = "db6"


def wavelet_band(sound: Signal, low_hz: float, high_hz: float) -> Samples:
    """Rebuilt from the octaves between two edges. The rate must be PAPER_RATE_HZ over a power of 2."""
    import pywt

    def halvings(edge_hz: float) -> int:
        return max(0, round(math.log2(sound.rate_hz / 2 / edge_hz)))

    rest, details = sound.samples, []
    for _ in range(halvings(low_hz or high_hz)):
        rest, detail = pywt.dwt(rest, _WAVELET)
        details.append(detail if len(details) >= halvings(high_hz) else np.zeros_like(detail))
    kept = [np.zeros_like(rest) if low_hz else rest, *reversed(details)]
    return pywt.waverec(kept, _WAVELET)[: len(sound.samples)]
