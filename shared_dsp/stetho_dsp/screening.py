"""The handheld's decision: the detector's murmur evidence, averaged over the beats that it was sure of."""

from stetho_dsp import events
from stetho_dsp.detector import Detector
from stetho_dsp.weights import REFER_SCORE

NO_MURMUR = 0
MURMUR = 1
REPEAT = 2

# Why an examination must be repeated, in the words that the host uses too.
NO_SIGNAL = "no signal"
NO_HEARTBEAT = "no heartbeat found"
TOO_NOISY = "too noisy"
CLIPPED = "clipped"
TOO_SHORT = "too short"

FEWEST_TO_REFER = 3
FEWEST_TO_CLEAR = 5  # "nothing found" needs more evidence than a referral does
_SURE_PERCENT = 60
_MOST_COUNTED = 10000  # keeps the sums within a small int


class Screening:
    """`score` is the log odds of a murmur, in 256ths, in the more suspect phase of `cycles` beats."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.score = self.cycles = 0
        self.reason: str | None = None
        self._systole_sum = self._systoles = self._diastole_sum = self._diastoles = 0
        self._sounds = self._clipped_sounds = 0
        self._last_sure = False
        self._status = -1

    def update(self, detector: Detector) -> None:
        """Call after each block."""
        fields = detector.events
        for i in range(detector.event_count):
            at = i * events.FIELDS
            if fields[at] == events.STATUS:
                self._status = fields[at + 2]
            elif (fields[at] == events.S1 or fields[at] == events.S2) and self._sounds < _MOST_COUNTED:
                self._hear(fields[at], fields[at + 3], fields[at + 4])
        self._status = detector.sound_status

    def verdict(self) -> int:
        """NO_MURMUR, MURMUR or REPEAT; the last sets `reason`."""
        self.reason = None
        if self.cycles >= FEWEST_TO_REFER and self.score >= REFER_SCORE:
            return MURMUR
        if self.heard_enough():
            return NO_MURMUR
        self.reason = self._why_repeat()
        return REPEAT

    def heard_enough(self) -> bool:
        """Whether the examination can support "no murmur found"."""
        return self.cycles >= FEWEST_TO_CLEAR and 2 * (self._systoles + self._diastoles) >= self._sounds

    def _hear(self, kind: int, confidence: int, murmur: int) -> None:
        self._sounds += 1
        clipped = self._status == events.SOUND_CLIPPED
        self._clipped_sounds += 1 if clipped else 0
        sure = confidence >= _SURE_PERCENT and not clipped and self._status != events.SOUND_NOISY
        if sure and self._last_sure and murmur != events.NOT_HEARD:
            if kind == events.S2:
                self._systole_sum += murmur
                self._systoles += 1
            else:
                self._diastole_sum += murmur
                self._diastoles += 1
            self.cycles = min(self._systoles, self._diastoles)
            if self.cycles:
                self.score = max(self._systole_sum // self._systoles, self._diastole_sum // self._diastoles)
        self._last_sure = sure

    def _why_repeat(self) -> str:
        if self._status == events.SOUND_ABSENT:
            return NO_SIGNAL
        if self._status == events.SOUND_CLIPPED or 3 * self._clipped_sounds > self._sounds:
            return CLIPPED
        if self._sounds < FEWEST_TO_CLEAR and self._status != events.SOUND_GOOD:
            return NO_HEARTBEAT
        return (
            TOO_SHORT
            if self._status == events.SOUND_GOOD and self._sounds < 3 * FEWEST_TO_CLEAR
            else TOO_NOISY
        )
