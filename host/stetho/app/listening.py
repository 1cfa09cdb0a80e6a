"""From the stream to the ear: another rate, a filter, the volume and a limiter, block by block."""

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from stetho.app.stream_filter import StreamFilter
from stetho.recording import Samples

BANDS_HZ = {"bell": (20, 200), "diaphragm": (100, 1000), "wide": (20, 1800)}
CEILING = 0.5
"""The highest sample that ever reaches the audio device."""

_ATTACK_S = 0.005
_RELEASE_DB_PER_S = 60.0


class Limiter:
    """Looks ahead, so that it is already quiet when a knock arrives, and never has to clip."""

    def __init__(self, rate_hz: float) -> None:
        self._delay = 2 * round(_ATTACK_S * rate_hz / 2)
        self._release_db = _RELEASE_DB_PER_S / rate_hz
        self._samples = np.zeros(self._delay)
        self._cuts_db = np.zeros(2 * self._delay)

    def process(self, samples: Samples) -> Samples:
        count, delay = len(samples), self._delay
        needed_db = 20 * np.log10(np.maximum(np.abs(samples) / CEILING, 1))
        ramp_db = self._release_db * np.arange(1, count + 1)
        released_db = np.maximum.accumulate(np.maximum(needed_db + ramp_db, self._cuts_db[-1])) - ramp_db
        cuts_db = np.concatenate((self._cuts_db, released_db))
        # Each value in the mean is a maximum over a span that includes the sample, so the mean suffices too.
        smooth_db = ndimage.uniform_filter1d(ndimage.maximum_filter1d(cuts_db, delay + 1), delay + 1)
        delayed = np.concatenate((self._samples, samples))
        self._samples, self._cuts_db = delayed[count:], cuts_db[count:]
        return delayed[:count] * 10 ** (-smooth_db[delay : delay + count] / 20)


class Earpiece:
    """The gain is fixed, not automatic, so that a site which is louder also sounds louder."""

    def __init__(self, input_rate_hz: float, output_rate_hz: float) -> None:
        self.input_rate_hz = input_rate_hz
        self._step = input_rate_hz / output_rate_hz
        self._position = 0.0
        self._last = 0.0
        self._filters = {band: _band_filter(edges_hz, output_rate_hz) for band, edges_hz in BANDS_HZ.items()}
        self._limiter = Limiter(output_rate_hz)

    def process(self, samples: Samples, band: str, gain_db: float) -> Samples:
        resampled = self._resample(samples)
        return self._limiter.process(self._filters[band].process(resampled) * 10 ** (gain_db / 20))

    def _resample(self, samples: Samples) -> Samples:
        """Straight lines are enough, because the band filter removes what they add."""
        known = np.concatenate(([self._last], samples))
        count = max(0, int(np.ceil((len(samples) - self._position) / self._step - 1e-9)))
        positions = self._position + self._step * np.arange(count)
        self._position, self._last = self._position + self._step * count - len(samples), known[-1]
        return np.interp(positions, np.arange(len(known)), known)


def _band_filter(edges_hz: tuple[float, float], rate_hz: float) -> StreamFilter:
    return StreamFilter(
        scipy_signal.butter(2, edges_hz[0], "highpass", fs=rate_hz, output="sos"),
        scipy_signal.butter(4, edges_hz[1], "lowpass", fs=rate_hz, output="sos"),
    )
