"""A filter for samples that arrive in blocks."""

from typing import Any

import numpy as np
from scipy import signal as scipy_signal

from stetho.recording import Samples


class StreamFilter:
    """Second-order sections in a row. It starts as if the first sample had always been there."""

    def __init__(self, *sections: Any) -> None:
        self._sections = np.vstack(sections)
        self._state: Samples | None = None

    def restart(self) -> None:
        self._state = None

    def process(self, samples: Samples) -> Samples:
        if not len(samples):
            return samples
        if self._state is None:
            self._state = scipy_signal.sosfilt_zi(self._sections) * samples[0]
        filtered, self._state = scipy_signal.sosfilt(self._sections, samples, zi=self._state)
        return filtered
