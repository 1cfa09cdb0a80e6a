"""The ECG on an ESP32, whose timers are soft: each conversion is timestamped, then resampled."""

import time
from array import array

from machine import ADC, Pin, Timer

from stetho_dsp.rates import TICK_RATE_HZ

_RATE_HZ = 1000
_TICK_US = 1_000_000 // TICK_RATE_HZ
_MASK = 255  # the ring outlasts the microphone's queue
_DEAD_US = 100_000


class Ecg:
    def __init__(self, pin: int) -> None:
        self._converter = ADC(Pin(pin), atten=ADC.ATTN_11DB)  # pyright: ignore[reportCallIssue]
        # Written by the timer's callback, which runs between any two bytecodes of the rest.
        self._times = array("i", (time.ticks_us() for _ in range(_MASK + 1)))
        self._values = array("H", (0x8000 for _ in range(_MASK + 1)))
        self.conversions = 0
        self.jitter_us = 0  # how far the worst sample lay from its nearest conversion; the reader clears it
        self._timer = Timer(0)
        self._timer.init(mode=Timer.PERIODIC, freq=_RATE_HZ, callback=self._convert)

    def close(self) -> None:
        self._timer.deinit()

    def _convert(self, _: Timer) -> None:
        # No branch here: MicroPython raises Ctrl-C at jumps, and would swallow it inside a callback.
        count = (self.conversions + 1) & 0xFFFFFF
        self._times[count & _MASK] = time.ticks_us()
        self._values[count & _MASK] = self._converter.read_u16()
        self.conversions = count

    def resample(self, first_us: int, ecg: array, ticks: int) -> bool:
        """Fill `ecg` with the values at `first_us` and each tick after. False if the timer has died."""
        newest = self.conversions
        after = before = newest
        for tick in range(ticks - 1, -1, -1):
            moment = time.ticks_add(first_us, tick * _TICK_US)
            # Stops well short of the slots that the callback is about to write.
            while newest - before < _MASK - 32 and time.ticks_diff(self._times[before & _MASK], moment) > 0:
                after = before
                before -= 1
            ecg[tick] = self._between(before & _MASK, after & _MASK, moment) - 0x8000
        return time.ticks_diff(first_us, self._times[newest & _MASK]) < _DEAD_US

    def _between(self, before: int, after: int, moment: int) -> int:
        since = time.ticks_diff(moment, self._times[before])
        until = time.ticks_diff(self._times[after], moment)
        self.jitter_us = max(self.jitter_us, min(abs(since), abs(until), _DEAD_US))
        value = self._values[before]
        if since <= 0 or until < 0 or since + until > _DEAD_US:
            return value if abs(since) < abs(until) else self._values[after]
        share = (since << 8) // (since + until)
        return value + ((self._values[after] - value) * share >> 8)
