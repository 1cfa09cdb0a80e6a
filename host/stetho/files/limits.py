"""The largest and smallest recordings that Stetho opens."""

from stetho.errors import StethoError

LONGEST_H = 24
HIGHEST_RATE_HZ = 192_000
LOWEST_ECG_RATE_HZ = 100
LOWEST_SOUND_RATE_HZ = 1000
MOST_CHANNELS = 64


def check_limits(rate_hz: float, frames: int = 0, channels: int = 1) -> None:
    """Refuse what is out of bounds. Readers call this on a header's claims, before they read a sample."""
    if not LOWEST_ECG_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise StethoError(
            f"its sampling rate is {rate_hz:.10g} Hz, outside the limits of {LOWEST_ECG_RATE_HZ} Hz "
            f"and {HIGHEST_RATE_HZ // 1000} kHz."
        )
    if channels > MOST_CHANNELS:
        raise StethoError(f"it has {channels} channels, and the limit is {MOST_CHANNELS}.")
    check_duration(frames / rate_hz)


def check_duration(duration_s: float) -> None:
    if duration_s > LONGEST_H * 3600:
        raise StethoError(
            f"it lasts {duration_s / 3600:.1f} hours, or claims to, and the limit is {LONGEST_H} hours. "
            "Split it into shorter files."
        )
