"""Open a file as a Recording."""

from pathlib import Path

import soundfile

from stetho.errors import StethoError
from stetho.recording import Recording, Signal


def read(path: str | Path, *, ecg_channel: int | None = None, rate_hz: float | None = None) -> Recording:
    """Read a recording. `ecg_channel` counts from 1; `rate_hz` is for text files without a time column."""
    try:
        samples, rate = soundfile.read(path, always_2d=True)
    except soundfile.LibsndfileError as error:
        raise StethoError(f"Cannot read {path}: {error}") from error
    channels = [Signal(channel.copy(), rate) for channel in samples.T]
    ecg = channels.pop(ecg_channel - 1) if ecg_channel else None
    return Recording(channels[0] if channels else None, ecg)
