"""Feeds an ESP32's console no faster than its UART drains.

A write that overfills the UART waits inside C, where the ECG's timer cannot run, and polling
always says that there is room. So the room is worked out from the clock.
"""

import time

from stetho_kernels import copy_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_FIFO_BYTES = 128
_BYTE_US = 87  # ten bits at 115200 baud
_LEAST_BYTES = 32  # not worth a call for less
_SIZE = 1024


class PacedWriter:
    def __init__(self, write: "Callable[[bytearray, int, int], int | None]") -> None:
        self._write = write
        self._ring = bytearray(_SIZE)
        self._first = 0
        self.pending = 0
        self._drained_us = time.ticks_us()

    def put(self, buffer: bytearray, start: int, end: int) -> int:
        """Queue as much as fits in one piece; return how much."""
        at = (self._first + self.pending) % _SIZE
        count = min(end - start, _SIZE - self.pending, _SIZE - at)
        copy_bytes(buffer, start, start + count, self._ring, at)
        self.pending += count
        return count

    def pump(self) -> None:
        """Call every few milliseconds."""
        if not self.pending:
            return
        now_us = time.ticks_us()
        busy_us = time.ticks_diff(self._drained_us, now_us)
        if not 0 <= busy_us <= _FIFO_BYTES * _BYTE_US:  # also after a rest longer than the clock's range
            busy_us = 0
        room = _FIFO_BYTES - 1 - busy_us // _BYTE_US
        if room < min(self.pending, _LEAST_BYTES):
            return
        count = min(room, self.pending, _SIZE - self._first)
        count = self._write(self._ring, self._first, count) or 0
        self._drained_us = time.ticks_add(now_us, busy_us + count * _BYTE_US)
        self._first = (self._first + count) % _SIZE
        self.pending -= count
