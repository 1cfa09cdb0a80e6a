"""The first step of level 3: which events are S1 and S2. The paper gives no method; this one is ours.

Among all ways to pick an alternating chain of S1 and S2 from the events, dynamic programming finds the one
with the loudest sounds and the intervals closest to a given rhythm. Several rhythms are tried at once.
"""

from collections.abc import Sequence

import numpy as np

from stetho.recording import Samples
from stetho.segment.martinez.detection import Event
from stetho.segment.types import Sound

# Scores are rough logarithms of odds.
_REWARD = 3.0
_LOUDNESS = 1.3
_MISSED_COST = 2.5
_BREAK_COST = 6.0
_PRIOR = 0.15
_SYSTOLE_SPREAD_S = 0.025
_DIASTOLE_SPREAD = 0.08
_SYSTOLE_FACTORS = np.arange(0.76, 1.3, 0.06)
_LOOK_BACK = 16
_LONGEST_SOUND_S = 0.16


def find_main_sounds(events: Sequence[Event], periods_s: Sequence[float]) -> list[Sound]:
    """`periods_s` are the lengths of cycle to try."""
    if not events or not periods_s:
        return []
    spans_s = np.array([_sound_span(event) for event in events])
    times_s = spans_s.mean(axis=1)
    period_s = np.repeat(periods_s, len(_SYSTOLE_FACTORS))
    factors = np.tile(_SYSTOLE_FACTORS, len(periods_s))
    systole_s = factors * _usual_systole_s(period_s)
    scores, origins = _best_chains(_rewards(events), _steps(times_s, period_s, systole_s))
    beats = (times_s[-1] - times_s[0]) / period_s
    totals = scores.max(axis=(0, 1)) - _PRIOR * beats * ((factors - 1) / 0.12) ** 2
    # A total favours the fast rhythm that takes in every noise, and a score a beat the slow one that takes
    # only every other beat. The root lies between them.
    best = int((totals * np.sqrt(period_s)).argmax())
    sounds, state = [], int(scores[:, :, best].argmax())
    while state >= 0:
        index, label = divmod(state, 2)
        start_s, end_s = spans_s[index].tolist()
        sounds.append(Sound(start_s, end_s, ("S1", "S2")[label]))
        state = int(origins[index, label, best])
    return sounds[::-1]


def _usual_systole_s(period_s: Samples) -> Samples:
    """From S1 to S2: 0.32 s at 60 beats a minute and 0.22 s at 120."""
    return np.minimum(0.32 * period_s**0.55, 0.38)


def _sound_span(event: Event) -> tuple[float, float]:
    """An event that was joined to a murmur is a heart sound only around its peak."""
    reach_s = _LONGEST_SOUND_S / 2
    return max(event.start_s, event.peak_s - reach_s), min(event.end_s, event.peak_s + reach_s)


def _rewards(events: Sequence[Event]) -> Samples:
    amplitude = np.array([event.amplitude for event in events])
    loud = np.minimum(amplitude / np.percentile(amplitude, 85), 1)
    return _REWARD + _LOUDNESS * np.log(loud)


def _steps(times_s: Samples, period_s: Samples, systole_s: Samples) -> Samples:
    """The score of a step, by event, how many events back it starts, label there, label here and rhythm."""
    earlier = np.arange(len(times_s))[:, None] - np.arange(_LOOK_BACK, 0, -1)
    apart_s = (times_s[:, None] - times_s[np.maximum(earlier, 0)])[..., None]
    spread_s = _DIASTOLE_SPREAD * period_s
    systole = -0.5 * ((apart_s - systole_s) / _SYSTOLE_SPREAD_S) ** 2
    # Heavy tails, since breathing, early beats and fibrillation change diastole and hardly systole.
    diastole = -2 * np.log1p(((apart_s - period_s + systole_s) / spread_s) ** 2 / 3)
    diastole = np.where(apart_s > 0.6 * systole_s, diastole, -np.inf)
    missed = -0.5 * ((apart_s - period_s) / spread_s) ** 2 - _MISSED_COST
    return np.stack((np.stack((missed, systole), axis=2), np.stack((diastole, missed), axis=2)), axis=2)


def _best_chains(rewards: Samples, steps: Samples) -> tuple[Samples, np.ndarray]:
    """By event, label and rhythm: the score of the best chain that ends there, and its previous state."""
    count, rhythms = len(rewards), steps.shape[-1]
    scores = np.full((_LOOK_BACK + count, 2, rhythms), -np.inf)
    origins = np.zeros((count, 2, rhythms), int)
    # After noise a chain can begin anew from the best state that is out of reach.
    anew, anew_from = np.zeros(rhythms), np.full(rhythms, -1)
    for index in range(count):
        ways = (scores[index : index + _LOOK_BACK, :, None] + steps[index]).reshape(-1, 2, rhythms)
        best = ways.max(axis=0)
        origins[index] = np.where(best > anew, ways.argmax(axis=0) + 2 * (index - _LOOK_BACK), anew_from)
        scores[_LOOK_BACK + index] = np.maximum(best, anew) + rewards[index]
        left = scores[_LOOK_BACK + index - 2] - _BREAK_COST
        anew_from = np.where(left.max(axis=0) > anew, 2 * (index - 2) + left.argmax(axis=0), anew_from)
        anew = np.maximum(anew, left.max(axis=0))
    return scores[_LOOK_BACK:], origins
