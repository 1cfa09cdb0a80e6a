"""From blocks of decoded samples to whole channels: bounded in memory, finite, and within full scale."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from stetho.errors import StethoError
from stetho.files.limits import check_duration
from stetho.recording import Samples, Signal, Span

BLOCK_FRAMES = 1 << 16
# With more samples than this, a file is kept in single precision and at LONG_RATE_HZ at most.
LONG_SAMPLES = 1 << 23
LONG_RATE_HZ = 4000

_LARGEST_SAMPLE = 1e30
# So brief a loss is bridged without costing the heartbeat that it falls in, if such losses are rare.
_BRIDGED_S = 0.001
_MOST_BRIDGED_SHARE = 0.05
_GAPS_JOIN_S = 0.05


@dataclass(frozen=True, eq=False)
class Channel:
    """One channel of a file, before it is known to be sound or ECG."""

    signal: Signal
    name: str = ""
    gaps: tuple[Span, ...] = ()
    invalid_samples: int = 0

    @classmethod
    def empty(cls, name: str, rate_hz: float) -> "Channel":
        return cls(Signal(np.empty(0), rate_hz), name)


@dataclass(frozen=True)
class Contents:
    """What the reader of one format found."""

    channels: Sequence[Channel]
    notes: tuple[str, ...] = ()


def collect(blocks: Iterable[Samples], rate_hz: float, names: Sequence[str]) -> Contents:
    """Join blocks of frames by channels, in which NaN marks an invalid sample."""
    collectors = [_Collector(rate_hz, LONG_SAMPLES // len(names)) for _ in names]
    frames = 0
    for block in blocks:
        frames += len(block)
        check_duration(frames / rate_hz)
        for collector, samples in zip(collectors, block.T, strict=True):
            collector.add(samples)
    if not frames:
        raise StethoError("it holds no samples.")
    channels = [collector.finish(name) for collector, name in zip(collectors, names, strict=True)]
    kept_hz = channels[0].signal.rate_hz
    note = f"This long recording was resampled from {rate_hz:g} to {kept_hz:g} Hz to fit in memory."
    return Contents(channels, (note,) if kept_hz != rate_hz else ())


def runs(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of true values starts, and where it has ended."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def without_invalid_marks(samples: Samples) -> Samples:
    """NaN where the lowest integer, -1 here, marks an invalid sample, as in WFDB.

    A clipped wave has the same value, but it comes down to it and climbs back from it gradually.
    """
    at_rail = samples == -1
    if not at_rail.any():
        return samples
    starts, ends = runs(at_rail)
    padded = np.pad(samples, 1, constant_values=-1)
    jumps = (np.maximum(padded[starts], padded[ends + 1]) > -0.5) | (ends - starts == len(samples))
    marked = samples.copy()
    marked[np.flatnonzero(at_rail)[np.repeat(jumps, ends - starts)]] = np.nan
    return marked


class _Collector:
    def __init__(self, rate_hz: float, long_frames: int) -> None:
        self._rate_hz = rate_hz
        self._long_frames = long_frames
        self._frames = 0
        self._invalid = 0
        self._last = 0.0
        self._gaps: list[Span] = []
        self._parts: list[Samples] = []
        self._shrinker: _Shrinker | None = None

    def add(self, samples: Samples) -> None:
        if not len(samples):
            return
        valid = np.abs(samples) < _LARGEST_SAMPLE
        samples = np.array(samples) if valid.all() else self._filled(samples, valid)
        self._last = samples[-1]
        self._frames += len(samples)
        self._parts.append(samples)
        if self._frames > self._long_frames:
            self._shrinker = self._shrinker or _Shrinker(self._rate_hz)
            while self._parts:
                self._shrinker.push(self._parts.pop(0))

    def finish(self, name: str) -> Channel:
        samples = self._shrinker.finish() if self._shrinker else np.concatenate(self._parts)
        self._parts = []
        _fit_full_scale(samples)
        rate_hz = self._shrinker.rate_hz if self._shrinker else self._rate_hz
        return Channel(Signal(samples, float(rate_hz)), name, tuple(self._gaps), self._invalid)

    def _filled(self, samples: Samples, valid: np.ndarray) -> Samples:
        """Straight lines across the invalid samples, because a step would ring like a heart sound."""
        self._note_gaps(~valid)
        if not valid.any():
            return np.full(len(samples), self._last)
        return np.interp(np.arange(len(samples)), np.flatnonzero(valid), samples[valid])

    def _note_gaps(self, invalid: np.ndarray) -> None:
        self._invalid += int(invalid.sum())
        starts, ends = runs(invalid)
        brief = ends - starts <= max(1, _BRIDGED_S * self._rate_hz)
        if (ends - starts)[brief].sum() <= _MOST_BRIDGED_SHARE * len(invalid):
            starts, ends = starts[~brief], ends[~brief]
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            start_s, end_s = (self._frames + start) / self._rate_hz, (self._frames + end) / self._rate_hz
            if self._gaps and start_s - self._gaps[-1].end_s < _GAPS_JOIN_S:
                start_s = self._gaps.pop().start_s
            self._gaps.append(Span(start_s, end_s))


def _fit_full_scale(samples: Samples) -> None:
    """Text and floating-point files may hold counts or millivolts. A power of two loses nothing."""
    peak = max(float(samples.max()), -float(samples.min()))
    if peak > 1:
        samples /= 32768 if 128 < peak <= 32768 else 2.0 ** math.ceil(math.log2(peak) + 1)


class _Shrinker:
    """Resamples a stream to the same samples that resampling it whole would give."""

    def __init__(self, rate_hz: float) -> None:
        ratio = min(Fraction(1), Fraction(LONG_RATE_HZ / rate_hz).limit_denominator(1000))
        self.rate_hz = rate_hz * ratio.numerator / ratio.denominator
        self._up, self._down = ratio.numerator, ratio.denominator
        # SciPy's filter reaches 10 output samples to either side. Cuts fall where both rates have a sample.
        self._margin = self._down * math.ceil(11 / self._up)
        self._waiting: Samples | None = None
        self._result = bytearray()  # grows in place, where joining arrays would need twice the memory

    def push(self, samples: Samples) -> None:
        if self._up == self._down:
            self._keep(samples)
            return
        before = np.full(self._margin, samples[0]) if self._waiting is None else self._waiting
        waiting = np.concatenate((before, samples))
        count = max(0, len(waiting) - 2 * self._margin) // self._down * self._down
        self._waiting = waiting[count:]
        self._keep(self._resampled(waiting, count))

    def finish(self) -> Samples:
        if self._waiting is not None:
            self._keep(self._resampled(self._waiting, len(self._waiting) - self._margin))
        return np.frombuffer(self._result, np.float32)

    def _keep(self, samples: Samples) -> None:
        self._result += samples.astype(np.float32).tobytes()

    def _resampled(self, samples: Samples, count: int) -> Samples:
        from scipy.signal import resample_poly

        first = self._margin * self._up // self._down
        resampled = resample_poly(samples, self._up, self._down, padtype="edge")
        return resampled[first : first + math.ceil(count * self._up / self._down)]
