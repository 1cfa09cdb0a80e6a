"""An I2S microphone on an ESP32, and the moment at which each of its buffers was sampled.

The port hands over buffers of 16 ms and drops the oldest, silently, when they are not collected.
So each buffer is placed in time by when it arrives.
"""

import select
import time
from array import array

from machine import I2S, Pin

from stetho_dsp.rates import MICROPHONE_RATE_HZ, WORDS_PER_TICK

BUFFER_WORDS = 256  # fixed by the port
BUFFER_TICKS = BUFFER_WORDS // WORDS_PER_TICK
BUFFER_US = 16_000
_BUFFERS = 12
# One buffer is being filled, and some versions of ESP-IDF skip ahead before the queue is full.
_OLDEST_US = (_BUFFERS - 4) * BUFFER_US
# A buffer seen within this time of its arrival cannot be mistaken for its neighbour.
_PROMPT_US = BUFFER_US // 4


class Microphone:
    def __init__(self, settings: dict) -> None:
        self._bus = I2S(
            0,
            sck=Pin(settings["sck_pin"]),
            ws=Pin(settings["ws_pin"]),
            sd=Pin(settings["sd_pin"]),
            mode=I2S.RX,
            bits=32,
            format=I2S.MONO,
            rate=MICROPHONE_RATE_HZ,
            ibuf=_BUFFERS * BUFFER_WORDS * 8,
        )
        # Once polled, the bus returns what it has. A read that waited would hold up the ECG's timer.
        poller = select.poll()
        poller.register(self._bus, select.POLLIN)
        poller.poll(0)
        # An ESP32 reads the SPH0645 one bit late, which doubles every value.
        self._halve = settings["microphone"] == "SPH0645"
        self._empty_us = time.ticks_us()  # when the queue was last found empty
        self._due_us = time.ticks_add(self._empty_us, BUFFER_US)  # when the next buffer will be complete
        self._adrift = True
        self.words_seen = 0
        self.began_us = 0  # the first word of the last buffer
        self.lost_ticks = 0  # before the last buffer

    def close(self) -> None:
        self._bus.deinit()

    def read(self, words: array) -> bool:
        """Move the next buffer to the front of `words`, if there is one whose time is known."""
        while True:
            asked_us = time.ticks_us()
            size = self._bus.readinto(words, 4 * BUFFER_WORDS)  # pyright: ignore[reportCallIssue]
            if not size:
                self._empty_us = asked_us
                return False
            self.words_seen = (self.words_seen + size // 4) & 0xFFFFFF
            if self._place(time.ticks_us(), size == 4 * BUFFER_WORDS):
                break
        if self._halve:
            I2S.shift(buf=words, bits=32, shift=-1)  # pyright: ignore[reportCallIssue]
        return True

    def _place(self, now_us: int, whole: bool) -> bool:
        may_have_overflowed = time.ticks_diff(now_us, self._due_us) > _OLDEST_US
        came_late = time.ticks_diff(self._empty_us, self._due_us) > BUFFER_US // 2
        missed = 0
        if self._adrift or may_have_overflowed or came_late or not whole:
            # Nothing tells which of the queued buffers follow a loss. Wait to see one arrive.
            self._adrift = not whole or time.ticks_diff(now_us, self._empty_us) > _PROMPT_US
            if self._adrift:
                return False
            missed = max(
                0, (time.ticks_diff(now_us, self._due_us) + BUFFER_US // 2 - _PROMPT_US // 2) // BUFFER_US
            )
        ended_us = time.ticks_add(self._due_us, missed * BUFFER_US)
        # It arrived after the queue was empty and before now. This follows any drift of the bus's clock.
        if time.ticks_diff(ended_us, now_us) > 0:
            ended_us = now_us
        elif time.ticks_diff(ended_us, self._empty_us) < 0:
            ended_us = self._empty_us
        self.lost_ticks = missed * BUFFER_TICKS
        self.began_us = time.ticks_add(ended_us, -BUFFER_US)
        self._due_us = time.ticks_add(ended_us, BUFFER_US)
        return True
