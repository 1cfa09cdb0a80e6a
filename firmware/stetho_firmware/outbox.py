"""Frames on their way to the host. Nothing here waits or allocates."""

from stetho_dsp import protocol
from stetho_firmware.board import Board
from stetho_kernels import copy_bytes

MAX_MESSAGE = 400


class Outbox:
    """A ring that takes a frame whole or not at all."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self.size = board.queue_bytes
        self._ring = bytearray(self.size)
        self.message = bytearray(protocol.HEADER + MAX_MESSAGE + protocol.CRC)  # for frames other than DATA
        self.allowance = 0  # bytes that the host is ready for
        self.clear()

    def clear(self) -> None:
        self.pending = 0
        self._first = 0
        self._sequence = 0

    def put(self, frame: bytearray, kind: int, stream: int, length: int) -> bool:
        """Queue the payload at frame[HEADER:]. False if there is no room."""
        if self.pending + protocol.HEADER + length + protocol.CRC > self.size:
            return False
        size = protocol.seal(frame, kind, stream, self._sequence, length)
        self._sequence = (self._sequence + 1) & 0xFF
        at = (self._first + self.pending) % self.size
        before_wrap = min(size, self.size - at)
        copy_bytes(frame, 0, before_wrap, self._ring, at)
        if before_wrap < size:
            copy_bytes(frame, before_wrap, size, self._ring, 0)
        self.pending += size
        return True

    def put_bytes(self, kind: int, stream: int, payload: "bytes | bytearray") -> bool:
        length = min(len(payload), MAX_MESSAGE)
        copy_bytes(payload, 0, length, self.message, protocol.HEADER)
        return self.put(self.message, kind, stream, length)

    def flush(self) -> None:
        """Hand the board what the host is ready for."""
        while self.pending and self.allowance:
            count = min(self.pending, self.allowance, self.size - self._first)
            sent = self._board.send(self._ring, self._first, self._first + count)
            self._first = (self._first + sent) % self.size
            self.pending -= sent
            self.allowance -= sent
            if sent < count:
                return
