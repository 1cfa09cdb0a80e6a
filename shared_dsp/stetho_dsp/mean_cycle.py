"""The gated mean envelope, and Baranek's events in it after 14 and after 22 cycles."""

from array import array

from stetho_dsp import baranek, events
from stetho_dsp.buffers import FRAME_WORDS, words
from stetho_dsp.rates import FRAME_TICKS, LONGEST_CYCLE_TICKS, SHORTEST_CYCLE_TICKS, STEP_TICKS

FEWEST_CYCLES = 14
MOST_CYCLES = 22

_HISTORY = 256  # frames
_BINS = LONGEST_CYCLE_TICKS // FRAME_TICKS
_FRAME_MS = 2 * FRAME_TICKS
_LEAD_FRAMES = 3
_S1_AFTER_R_MS = 20
_LONG_AGO = 2 * _HISTORY * FRAME_TICKS

# The mean of many cycles is so smooth that any ripple passes a threshold in standard deviations. So a
# click or murmur must also stand this many tenths above the noise, and a murmur must last.
_CONTRAST_TENTHS = (0, 25, 20, 0, 20)
_SHORTEST_FRAMES = (1, 1, 5, 1, 8)


class MeanCycle:
    def __init__(self, outbox: events.Outbox) -> None:
        self._outbox = outbox
        self._history = words(_HISTORY)
        self._sums = words(_BINS)
        self._counts = bytearray(_BINS)
        self._mean = array("H", bytes(2 * _BINS))
        self._edges = words(6)
        self._finder = baranek.EventFinder()
        self._newest = 0
        self.reset()

    def reset(self) -> None:
        self._by_r = False
        self._start_over()
        self.interrupt()

    def interrupt(self) -> None:
        self._gate_age = _LONG_AGO  # of the gate that opened the present cycle
        self._next_age = -1  # of a gate that came during this step
        self._good_ticks = self._s2_ticks = self._s2_length = 0

    def gate(self, age: int, by_r: bool) -> None:
        """A beat: an R peak or, without an ECG, the start of S1."""
        if by_r != self._by_r:
            self._by_r = by_r
            self._start_over()
            self._gate_age = _LONG_AGO
        elif self._next_age >= 0:  # several at once, as when the ECG locks
            self._gate_age = self._next_age
        self._next_age = age

    def mark_s2(self, start_age: int, end_age: int) -> None:
        self._s2_ticks = self._gate_age - start_age
        self._s2_length = start_age - end_age

    def step(self, frames: "array[int]", good: bool) -> None:
        # The bands from 100 Hz up stand in for the paper's high-pass. The shift lets 22 add up in 30 bits.
        newest = self._newest = (self._newest + 2) % _HISTORY
        self._history[newest - 1] = (frames[2] + frames[3] + frames[4]) >> 5
        self._history[newest] = (
            frames[FRAME_WORDS + 2] + frames[FRAME_WORDS + 3] + frames[FRAME_WORDS + 4]
        ) >> 5
        self._good_ticks = min(self._good_ticks + STEP_TICKS, _LONG_AGO) if good else 0
        if self._next_age >= 0:
            self._close_cycle(self._gate_age - self._next_age)
            self._gate_age = self._next_age
            self._next_age = -1
            self._s2_ticks = 0
        self._gate_age = min(self._gate_age + STEP_TICKS, _LONG_AGO)

    def _start_over(self) -> None:
        for i in range(_BINS):
            self._sums[i] = self._counts[i] = 0
        self._cycles = self._cycle_sum = self._s2_sum = self._s2_length_sum = 0

    def _close_cycle(self, ticks: int) -> None:
        back = (self._gate_age - 1) // FRAME_TICKS + _LEAD_FRAMES
        whole = SHORTEST_CYCLE_TICKS <= ticks <= LONGEST_CYCLE_TICKS and 0 < self._s2_ticks < ticks
        if not whole or back >= _HISTORY or self._good_ticks < self._gate_age:
            return
        history, sums, counts = self._history, self._sums, self._counts
        first = self._newest - back
        for i in range(ticks // FRAME_TICKS):
            sums[i] += history[first + i if first + i >= 0 else first + i + _HISTORY]
            counts[i] += 1
        self._cycles += 1
        self._cycle_sum += ticks
        self._s2_sum += self._s2_ticks
        self._s2_length_sum += self._s2_length
        if self._cycles == FEWEST_CYCLES or self._cycles == MOST_CYCLES:
            self._summarise()
        if self._cycles == MOST_CYCLES:
            self._start_over()

    def _average(self) -> int:
        """Fills the 16-bit mean as far as three quarters of the cycles reach, and returns that length."""
        sums, counts = self._sums, self._counts
        length = highest = shift = 0
        while length < _BINS and 4 * counts[length] >= 3 * self._cycles:
            highest = max(highest, sums[length] // counts[length])
            length += 1
        while highest >> shift > 0xFFFF:
            shift += 1
        for i in range(length):
            self._mean[i] = sums[i] // counts[i] >> shift
        return length

    def _summarise(self) -> None:
        length, edges = self._average(), self._edges
        r_lead_ms = 0 if self._by_r else _S1_AFTER_R_MS
        baranek.adapted_edges_ms(length * _FRAME_MS, 2 * self._s2_sum // self._cycles + r_lead_ms, edges)
        # S2 has been heard, so its interval need not reach into an early diastolic murmur to be sure of it.
        edges[4] = min(
            edges[4], 2 * (self._s2_sum + self._s2_length_sum) // self._cycles + r_lead_ms + _FRAME_MS
        )
        for i in range(6):
            edges[i] = max(0, min(length, (edges[i] - r_lead_ms) // _FRAME_MS + _LEAD_FRAMES))
        found = self._finder.find(self._mean, edges, baranek.PAPER_C_TENTHS)
        self._outbox.post(
            events.SUMMARY, 0, self._cycles, self._cycle_sum // self._cycles, 1 if self._by_r else 0
        )
        for event in range(5):
            self._post_finding(event, found, event * baranek.FOUND_WORDS)

    def _post_finding(self, event: int, found: "array[int]", at: int) -> None:
        start, end, peak = found[at + baranek.START], found[at + baranek.END], found[at + baranek.PEAK]
        stands_out = 10 * self._mean[peak] >= _CONTRAST_TENTHS[event] * found[at + baranek.NOISE_MEAN]
        murmur = at + baranek.FOUND_WORDS
        if event == baranek.CLICK and end == found[murmur + baranek.START]:  # or only the murmur's beginning
            stands_out = stands_out and self._mean[peak] > self._mean[found[murmur + baranek.PEAK]]
        if end - start < _SHORTEST_FRAMES[event] or not stands_out:
            self._outbox.post(events.FINDING_S1 + event, 0)
            return
        start, end, peak = start - _LEAD_FRAMES, end - _LEAD_FRAMES, peak - _LEAD_FRAMES
        self._outbox.post(
            events.FINDING_S1 + event, 0, start * FRAME_TICKS, end * FRAME_TICKS, peak * FRAME_TICKS + 2
        )
