"""S3, S4 and clicks: short sounds that keep their place in the cycle, told apart by that place and by pitch."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import find_peaks

from stetho.measure.bands import FRAME_RATE_HZ, HIGH, LOW, MIDDLE
from stetho.measure.profile import Candidate, Profile, beyond_chance, frames

# Peak to peak. Nearer than these limits lie the second halves of a split S1 or S2.
S3_AFTER_S2_S = (0.10, 0.22)
S4_BEFORE_S1_S = (0.07, 0.20)
CLICK_AFTER_S1_S = 0.065
CLICK_BEFORE_S2_S = 0.06
SNAP_AFTER_S2_S = (0.085, 0.14)

_PROMINENCE_DB = 6.0
_FAINTEST_GALLOP_DB = -18.0
_FAINTEST_CLICK_DB = -30.0
_LONGEST_CLICK_S = 0.04
_LONGEST_GALLOP_S = 0.12
_EDGE_DB = 6.0
_LEAST_SHARE = 0.6
_STANDARD_ERRORS = 4.0
_JITTER = 2


def find_short_sounds(profile: Profile) -> list[Candidate]:
    """At most one S3 and one S4, and every click."""
    found: list[Candidate] = []
    for candidate in (*_gallops(profile), *_clicks(profile, HIGH), *_clicks(profile, MIDDLE)):
        if not any(_is_repeat(candidate, other) for other in found):
            found.append(candidate)
    return found


def _is_repeat(one: Candidate, other: Candidate) -> bool:
    return one.label == other.label != "click" or (one.start < other.end and other.start < one.end)


def _gallops(profile: Profile) -> Iterator[Candidate]:
    for peak, start, end, shown in _peaks(profile, LOW, _FAINTEST_GALLOP_DB, _LONGEST_GALLOP_S):
        after_s, before_s = (peak - profile.s2) / FRAME_RATE_HZ, (profile.next_s1 - peak) / FRAME_RATE_HZ
        if after_s < S3_AFTER_S2_S[0] or before_s < S4_BEFORE_S1_S[0] or not _is_dull(profile, peak):
            continue
        # In a short diastole both windows hold the peak; S3 comes about 150 ms after S2, S4 100 ms before S1.
        if after_s <= S3_AFTER_S2_S[1] and after_s - 0.15 <= before_s - 0.1:
            yield Candidate("S3", start, end, "early-diastolic", None, shown)
        elif before_s <= S4_BEFORE_S1_S[1]:
            yield Candidate("S4", start, end, "late-diastolic", None, shown)


def _clicks(profile: Profile, band: int) -> Iterator[Candidate]:
    first, last = profile.s1 + frames(CLICK_AFTER_S1_S), profile.s2 - frames(CLICK_BEFORE_S2_S)
    snap_first, snap_last = (profile.s2 + frames(limit_s) for limit_s in SNAP_AFTER_S2_S)
    for peak, start, end, shown in _peaks(profile, band, _FAINTEST_CLICK_DB, _LONGEST_CLICK_S):
        if _is_dull(profile, peak):
            continue
        if first <= peak <= last:
            third = ("early", "mid", "late")[3 * (peak - profile.s1) // (profile.s2 - profile.s1)]
            yield Candidate("click", start, end, f"{third}-systolic", None, shown)
        elif snap_first <= peak <= min(snap_last, profile.next_s1 - frames(S4_BEFORE_S1_S[0])):
            yield Candidate("click", start, end, "early-diastolic", None, shown)


def _is_dull(profile: Profile, peak: int) -> bool:
    """Lower in pitch than the sharper of S1 and S2. Comparing with them cancels the sensor's colouring."""
    power = 10 ** (profile.levels_db[:, [peak, profile.s1, profile.s2]] / 10)
    power = np.maximum(power - 10 ** (profile.floor_db[:, None] / 10), 0.01 * power)
    brightness = (power[MIDDLE] + power[HIGH]) / power[LOW]
    return bool(brightness[0] < 0.5 * brightness[1:].max())


def _peaks(
    profile: Profile, band: int, faintest_db: float, longest_s: float
) -> Iterator[tuple[int, int, int, np.ndarray]]:
    """Loudest first, the brief peaks that most cycles have: frame, start, end and which cycles have it."""
    levels_db = profile.levels_db[band]
    peaks, around = find_peaks(levels_db, height=faintest_db, prominence=_PROMINENCE_DB, wlen=frames(0.2))
    for index in np.argsort(-levels_db[peaks]):
        peak = int(peaks[index])
        if min(abs(peak - sound) for sound in (profile.s1, profile.s2, profile.next_s1)) < frames(0.05):
            continue
        below = np.flatnonzero(levels_db <= levels_db[peak] - _EDGE_DB + 1e-3)
        start, end = int(below[below < peak][-1]), int(below[below > peak][0])
        if end - start - 1 > frames(longest_s):
            continue
        tops_db, left_db, right_db = (
            profile.cycles_db[:, band, max(0, at - _JITTER) : at + _JITTER + 1].mean(axis=1)
            for at in (peak, around["left_bases"][index], around["right_bases"][index])
        )
        contrasts_db = tops_db - np.maximum(left_db, right_db)
        shown = contrasts_db > _PROMINENCE_DB / 3
        if shown.mean() >= _LEAST_SHARE and beyond_chance(contrasts_db, _STANDARD_ERRORS):
            yield peak, start, end + 1, shown
