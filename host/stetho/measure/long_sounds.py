"""Murmurs: sound that lasts, above 90 Hz, in the same part of most cycles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from stetho.measure.bands import HIGH, MIDDLE
from stetho.measure.profile import Candidate, Profile, beyond_chance, frames
from stetho.recording import Samples
from stetho.segment.murmur_shape import murmur_shape


@dataclass(frozen=True)
class _Rule:
    label: str
    shortest_s: float
    contrast_db: float
    standard_errors: float


_SYSTOLIC = _Rule("systolic murmur", 0.06, 6.0, 4.0)
# A diastolic murmur is never innocent and leads to a referral, so it needs more evidence.
_DIASTOLIC = _Rule("diastolic murmur", 0.12, 6.0, 5.0)
_FAINTEST_DB = -50.0
_EDGE_ABOVE_FLOOR_DB = 3.0
_EDGE_BELOW_TOP_DB = 15.0
_LEAST_SHARE = 0.7


def find_murmurs(profile: Profile, short_sounds: Sequence[Candidate]) -> list[Candidate]:
    """At most one murmur in systole and one in diastole, each from the band that shows it best."""
    found = []
    for rule in (_SYSTOLIC, _DIASTOLIC):
        in_bands = [_murmur(profile, band, rule, short_sounds) for band in (MIDDLE, HIGH)]
        if best := max(filter(None, in_bands), key=lambda pair: pair[0], default=None):
            found.append(best[1])
    return found


def _murmur(
    profile: Profile, band: int, rule: _Rule, short_sounds: Sequence[Candidate]
) -> tuple[float, Candidate] | None:
    """The murmur and the area by which it stands above the background."""
    before, after = (profile.s1, profile.s2) if rule is _SYSTOLIC else (profile.s2, profile.next_s1)
    first, last = profile.edge(band, before, 0.05), profile.edge(band, after, -0.035)
    shortest = frames(rule.shortest_s * profile.pace)
    if last - first < max(shortest, 3):
        return None
    floor_db = profile.floor_db[band]
    excess_db = _without(short_sounds, profile, band)[first:last] - floor_db
    start, end = _loudest_run(excess_db)
    if end - start < max(shortest, 3):
        return None
    contrasts_db = np.median(profile.cycles_db[:, band, first + start : first + end], axis=1)
    contrasts_db = contrasts_db - profile.background_db[:, band]
    shown = contrasts_db > rule.contrast_db / 2
    sustained_db = np.sort(excess_db[start:end])[-shortest]
    if (
        sustained_db < max(rule.contrast_db, _FAINTEST_DB - floor_db)
        or shown.mean() < _LEAST_SHARE
        or not beyond_chance(contrasts_db, rule.standard_errors)
    ):
        return None
    timing = _timing(first + start, first + end, before, after, rule)
    shape = murmur_shape(10 ** (excess_db[start:end] / 10))
    return float(excess_db[start:end].sum()), Candidate(
        rule.label, first + start, first + end, timing, shape, shown
    )


def _without(short_sounds: Sequence[Candidate], profile: Profile, band: int) -> Samples:
    """The band's level with gallops and clicks cut down to the quieter of their two sides."""
    levels_db = profile.levels_db[band].copy()
    for sound in short_sounds:
        peak = (sound.start + sound.end) // 2
        start, end = profile.edge(band, peak, -0.02), profile.edge(band, peak, 0.02)
        levels_db[start:end] = min(levels_db[start], levels_db[end])
    return ndimage.median_filter(levels_db, 5)


def _loudest_run(excess_db: Samples) -> tuple[int, int]:
    above = excess_db > max(_EDGE_ABOVE_FLOOR_DB, excess_db.max() - _EDGE_BELOW_TOP_DB)
    runs = np.flatnonzero(np.diff(above, prepend=False, append=False)).reshape(-1, 2).tolist()
    start, end = max(runs, key=lambda run: excess_db[run[0] : run[1]].sum(), default=(0, 0))
    return start, end


def _timing(start: int, end: int, before: int, after: int, rule: _Rule) -> str:
    """By whether the murmur reaches the heart sound on either side of it."""
    near = min(0.33 * (after - before), frames(0.13))
    from_start, to_end = start - before <= near, after - end <= 0.8 * near
    phase = "systolic" if rule is _SYSTOLIC else "diastolic"
    if from_start and to_end:
        return f"holo{phase}"
    return f"{'early' if from_start else 'late' if to_end else 'mid'}-{phase}"
