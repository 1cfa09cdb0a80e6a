"""A stretch of signal reduced to what a screen can show. Its cost depends on the screen, not the stretch."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from stetho.recording import Samples, Signal, Span

TOP_HZ = 800
GAP, LEADS_OFF = "gap", "leads off"

_WINDOW_S = 0.04
_FINEST_STEP_S = 0.002
_RANGE_DB = 55


class Mark(NamedTuple):
    start_s: float
    end_s: float
    label: str


@dataclass(frozen=True, eq=False)
class Scene:
    """Signals ready to be drawn. All times are on one axis, on which the first samples lie at `start_s`."""

    sound: Signal | None
    ecg: Signal | None
    sound_peak: float
    ecg_range: tuple[float, float]
    sound_marks: tuple[Mark, ...] = ()
    ecg_marks: tuple[Mark, ...] = ()
    start_s: float = 0.0

    @property
    def duration_s(self) -> float:
        return max((signal.duration_s for signal in (self.sound, self.ecg) if signal), default=0.0)


class Spectrogram(NamedTuple):
    shades: NDArray[np.uint8]
    """A row for each frequency from 0 up, a column for each moment."""
    span: Span
    top_hz: float


def outline(signal: Signal, start_s: float, shown: Span, columns: int) -> tuple[Samples, Samples]:
    """Times and values of a line through the extremes of each column, so that no click is lost."""
    step = max(1, round(shown.duration_s * signal.rate_hz / columns))
    first, count = _grid(signal, start_s, shown, step)
    samples = signal.samples[first : first + count * step]
    if step <= 2:
        return start_s + (first + np.arange(len(samples))) / signal.rate_hz, samples
    groups = samples.reshape(count, step)
    lowest, highest = groups.argmin(axis=1), groups.argmax(axis=1)
    order = np.column_stack((np.minimum(lowest, highest), np.maximum(lowest, highest)))
    places = (order + step * np.arange(count)[:, None]).ravel()
    return start_s + (first + places) / signal.rate_hz, samples[places]


def spectrogram(sound: Signal, start_s: float, shown: Span, columns: int, peak: float) -> Spectrogram | None:
    """The darkest shade is a tone of half the `peak`."""
    step = max(1, round(max(shown.duration_s / columns, _FINEST_STEP_S) * sound.rate_hz))
    first, count = _grid(sound, start_s, shown, step)
    if not count:
        return None
    length = round(_WINDOW_S * sound.rate_hz)
    places = (first + (step - length) // 2 + step * np.arange(count))[:, None] + np.arange(length)
    window = np.hanning(length).astype(np.float32)
    size = 1 << (3 * length // 2).bit_length()
    rows = min(size // 2, round(TOP_HZ * size / sound.rate_hz)) + 1
    spectra = np.asarray(fft.rfft(sound.samples.take(places, mode="clip") * window, size))[:, :rows]
    levels_db = 20 * np.log10(np.abs(spectra) * (4 / (window.sum() * peak)) + 1e-9)
    shades = np.clip(255 * (1 + levels_db / _RANGE_DB), 0, 255).astype(np.uint8)
    span = Span(start_s + first / sound.rate_hz, start_s + (first + count * step) / sound.rate_hz)
    return Spectrogram(np.ascontiguousarray(shades.T), span, (rows - 0.5) * sound.rate_hz / size)


def _grid(signal: Signal, start_s: float, shown: Span, step: int) -> tuple[int, int]:
    """The first sample and the count of columns. Columns scroll with their samples, or they would shimmer."""
    offset = round(start_s * signal.rate_hz)
    first = max(int(shown.start_s * signal.rate_hz) // step, -(-offset // step)) * step - offset
    end = min(len(signal.samples), int(shown.end_s * signal.rate_hz) - offset + 2 * step)
    return first, max(0, (end - first) // step)
