"""Decides which channel of a file is the heart sound and which the ECG."""

import re
from collections.abc import Sequence

import numpy as np

from stetho.errors import StethoError
from stetho.files.channels import Channel, Contents
from stetho.files.likeness import is_same_sound, is_steady, slowness, sound_level
from stetho.files.limits import LOWEST_SOUND_RATE_HZ
from stetho.files.sites import site_named
from stetho.recording import Recording, Signal, Span

_ECG_NAME = re.compile(
    r"(?<![a-z])(ecg|ekg|electrocardio)|^(lead ?|ml)?(i{1,3}|v[1-6]|av[rlf])$", re.IGNORECASE
)
_SOUND_NAME = re.compile(r"(?<![a-z])(pcg|sound|audio|phono|mic|steth)", re.IGNORECASE)
_DEAD_BELOW = 0.1
# An ECG's slowness is above this, and this many times that of the sound recorded with it.
_ECG_SLOWNESS = 5


def assign_roles(contents: Contents, ecg_channel: int | None, sound_channel: int | None) -> Recording:
    """The user's word decides, then the channels' names, then the signals themselves."""
    channels, notes = contents.channels, list(contents.notes)
    ecg_at = _index(ecg_channel, len(channels), "--ecg-channel")
    sound_at = _index(sound_channel, len(channels), "--sound-channel")
    if ecg_at is not None and ecg_at == sound_at:
        raise StethoError("--ecg-channel and --sound-channel name the same channel.")
    free = [at for at, c in enumerate(channels) if at not in (ecg_at, sound_at) and len(c.signal.samples)]
    leads = [at for at in free if _ECG_NAME.search(channels[at].name)]
    free = [at for at in free if at not in leads]
    if ecg_at is None and leads:
        ecg_at = leads[0]
    if sound_at is None:
        named = [at for at in free if _is_named_sound(channels[at])]
        live = _without_dead(channels, named or free, notes)
        if ecg_at is None and not named:
            ecg_at = _unnamed_ecg(channels, live, notes)
        sound_at = _one_sound(channels, [at for at in live if at != ecg_at])
    sound, ecg = (None if at is None else channels[at] for at in (sound_at, ecg_at))
    return _recording(sound, ecg, notes)


def _index(number: int | None, count: int, option: str) -> int | None:
    if number is not None and not 1 <= number <= count:
        has = "one channel" if count == 1 else f"{count} channels"
        raise StethoError(f"it has {has}, so {option} {number} does not exist. Channels count from 1.")
    return None if number is None else number - 1


def _is_named_sound(channel: Channel) -> bool:
    return bool(_SOUND_NAME.search(channel.name) or (len(channel.name) > 1 and site_named(channel.name)))


def _without_dead(channels: Sequence[Channel], free: list[int], notes: list[str]) -> list[int]:
    """Loudest first. Dead is faint and without a beat: beside an ECG, good sound may be faint too."""
    if len(free) < 2:
        return free
    levels = {at: sound_level(channels[at].signal) for at in free}
    loudest, *rest = sorted(free, key=lambda at: -levels[at])
    dead = [
        at for at in rest if levels[at] <= _DEAD_BELOW * levels[loudest] and is_steady(channels[at].signal)
    ]
    notes += [f"Channel {at + 1} is silent and was left out." for at in dead]
    return [at for at in (loudest, *rest) if at not in dead]


def _unnamed_ecg(channels: Sequence[Channel], live: list[int], notes: list[str]) -> int | None:
    if len(live) < 2:
        return None
    (runner_up, other), (most, at) = sorted((slowness(channels[at].signal), at) for at in live)[-2:]
    if most < _ECG_SLOWNESS * max(1, runner_up) or is_same_sound(channels[at].signal, channels[other].signal):
        return None
    notes.append(f"Channel {at + 1} looks like an ECG and was used as one (--ecg-channel {at + 1}).")
    return at


def _one_sound(channels: Sequence[Channel], live: list[int]) -> int | None:
    if not live:
        return None
    first, *rest = (channels[at].signal for at in live)
    if first.rate_hz >= LOWEST_SOUND_RATE_HZ and not all(is_same_sound(first, other) for other in rest):
        raise StethoError(
            f"channels {' and '.join(str(at + 1) for at in sorted(live))} hold different signals. "
            "Name the ECG with --ecg-channel N, or the heart sound with --sound-channel N."
        )
    return live[0]


def _recording(sound: Channel | None, ecg: Channel | None, notes: list[str]) -> Recording:
    sound, ecg = (channel if channel and len(channel.signal.samples) else None for channel in (sound, ecg))
    if sound and round(sound.signal.rate_hz) < LOWEST_SOUND_RATE_HZ:
        slow = f"sampled at {sound.signal.rate_hz:g} Hz, and heart sound needs {LOWEST_SOUND_RATE_HZ} Hz"
        if not ecg:
            raise StethoError(f"it is {slow}. If it is an ECG, say so with --ecg-channel 1.")
        notes.append(f"Only the ECG was read: the rest is {slow}.")
        sound = None
    if not sound and not ecg:
        raise StethoError("the chosen channel holds no samples.")
    for what, channel in (("sound", sound), ("ECG", ecg)):
        if channel and channel.invalid_samples:
            notes.append(f"Samples of the {what} that are missing or invalid: {channel.invalid_samples}.")
    if sound and ecg:
        ecg = _as_long_as(ecg, sound.signal.duration_s)
    return Recording(
        sound.signal if sound else None,
        ecg.signal if ecg else None,
        site=(sound and len(sound.name) > 1 and site_named(sound.name)) or "other",
        gaps=sound.gaps if sound else (),
        ecg_gaps=ecg.gaps if ecg else (),
        notes=tuple(notes),
    )


def _as_long_as(ecg: Channel, duration_s: float) -> Channel:
    signal = ecg.signal
    missing = round((duration_s - signal.duration_s) * signal.rate_hz)
    if missing <= 1:
        return ecg
    padded = Signal(np.pad(signal.samples, (0, missing), mode="edge"), signal.rate_hz)
    return Channel(padded, ecg.name, (*ecg.gaps, Span(signal.duration_s, duration_s)))
