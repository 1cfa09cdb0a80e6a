"""What an unnamed channel looks like: an ECG, a copy of its neighbour, or nothing."""

import numpy as np

from stetho.recording import Samples, Signal

_EXCERPT_S = 20
_MAINS_HZ = (50, 60)
_SOUND_BAND_HZ = (25, 400)


def sound_level(signal: Signal) -> float:
    """The RMS level in the band of heart sounds, without hum."""
    return float(np.sqrt(np.sum(np.abs(_band(signal, *_SOUND_BAND_HZ)) ** 2)))


def is_same_sound(one: Signal, other: Signal) -> bool:
    """Whether two channels heard the same source, at any gain and polarity."""
    if (one.rate_hz, len(one.samples)) != (other.rate_hz, len(other.samples)):
        return False
    a, b = _band(one, *_SOUND_BAND_HZ), _band(other, *_SOUND_BAND_HZ)
    return bool(abs(np.vdot(a, b).real) >= 0.7 * np.linalg.norm(a) * np.linalg.norm(b))


def is_steady(signal: Signal) -> bool:
    """Whether it has neither heart sounds nor QRS complexes. Beats raise the kurtosis above hiss's 3."""
    return _kurtosis(signal, _SOUND_BAND_HZ) <= 4 and _kurtosis(signal, (5, 40)) <= 5


def _kurtosis(signal: Signal, band_hz: tuple[float, float]) -> float:
    squares = np.fft.irfft(_band(signal, *band_hz)) ** 2
    middle = squares[len(squares) * 2 // 5 : len(squares) * 3 // 5 + 1]  # where the window is flat
    return float(np.mean((middle / (middle.mean() or 1)) ** 2))


def slowness(signal: Signal) -> float:
    """The power from 2 to 25 Hz, where most of an ECG lies, against that in the band of heart sounds."""
    low, high = (np.sum(np.abs(_band(signal, *band)) ** 2) for band in ((2, 25), _SOUND_BAND_HZ))
    return float(low / high) if high else 0.0


def _band(signal: Signal, low_hz: float, high_hz: float) -> np.ndarray:
    """The excerpt's spectrum, with zeros outside the band and at the mains frequencies."""
    samples = _excerpt(signal)
    frequencies_hz = np.fft.rfftfreq(len(samples), 1 / signal.rate_hz)
    inside = (low_hz <= frequencies_hz) & (frequencies_hz < high_hz)
    for mains_hz in _MAINS_HZ:
        inside &= np.abs((frequencies_hz + mains_hz / 2) % mains_hz - mains_hz / 2) > 1
    return np.fft.rfft((samples - samples.mean()) * np.hanning(len(samples))) * inside / len(samples)


def _excerpt(signal: Signal) -> Samples:
    """The middle of the recording, because the ends are often silence or handling noise."""
    middle_s = signal.duration_s / 2
    samples = signal.between(middle_s - _EXCERPT_S / 2, middle_s + _EXCERPT_S / 2).astype(float)
    return samples if len(samples) > 1 else np.zeros(2)
