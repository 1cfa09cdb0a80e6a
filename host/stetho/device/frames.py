"""Finds the intact frames in the bytes from a board, and reads their payloads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stetho_dsp import protocol
from stetho_dsp.events import FIELDS
from stetho_dsp.rates import TICK_RATE_HZ
from stetho_kernels import unpack_sound

_PIECE_BYTES = 1 << 20  # the CRC kernel takes no offset from 2**24


@dataclass(frozen=True)
class Frame:
    version: int
    kind: int
    stream: int
    sequence: int
    payload: bytes


class FrameDecoder:
    """Damage costs only the frames that it touches, and never holds back a later one."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Frame]:
        pieces = (data[at : at + _PIECE_BYTES] for at in range(0, len(data), _PIECE_BYTES))
        return [frame for piece in pieces for frame in self._take(piece)]

    def _take(self, data: bytes) -> list[Frame]:
        buffer = self._buffer
        buffer += data
        frames: list[Frame] = []
        position = 0
        waiting: int | None = None  # the first header since the last frame that more bytes may complete
        while (start := buffer.find(protocol.SYNC, position)) >= 0:
            size = protocol.frame_size(buffer, start, len(buffer))
            if size > 0:
                frames.append(_frame(bytes(buffer[start : start + size])))
                position, waiting = start + size, None
                continue
            if size == protocol.INCOMPLETE and waiting is None:
                waiting = start
            position = start + 1
        del buffer[: max(position, len(buffer) - 1) if waiting is None else waiting]
        return frames


def _frame(data: bytes) -> Frame:
    return Frame(
        version=data[protocol.VERSION_AT],
        kind=data[protocol.KIND_AT],
        stream=data[protocol.STREAM_AT],
        sequence=data[protocol.SEQUENCE_AT],
        payload=data[protocol.HEADER : -protocol.CRC],
    )


@dataclass(frozen=True)
class BoardInfo:
    """A board's answer to hello."""

    name: str
    firmware: str
    serial_number: str
    max_rate_hz: int
    mains_hz: int


@dataclass(frozen=True)
class Health:
    """Sent once a second. The lost ticks are totals since the stream began, modulo 2**24."""

    faults: int
    sound_status: int
    ecg_status: int
    rate_tenths: int
    overflow_ticks: int
    stall_ticks: int
    restart_ticks: int
    ecg_jitter_us: int
    load_percent: int
    free_heap_bytes: int


@dataclass(frozen=True, eq=False)
class Data:
    """A DATA frame, in the board's own units."""

    tick: int
    flags: int
    rate_hz: int
    sound: NDArray[np.int32]
    ecg: NDArray[np.int16]
    events: list[list[int]]


def parse_info(payload: bytes) -> BoardInfo:
    name, firmware, serial_number, *_ = [*payload[3:].decode(errors="replace").split("\n"), "", ""]
    return BoardInfo(name, firmware, serial_number, 1000 * payload[1], payload[2])


def parse_health(payload: bytes) -> Health:
    return Health(*(protocol.get_24(payload, at) for at in range(0, protocol.HEALTH_BYTES, 3)))


def parse_data(payload: bytes) -> Data | None:
    """None if the counts do not fit the length."""
    if len(payload) < protocol.DATA_HEADER:
        return None
    flags, ticks, event_count = payload[3 : protocol.DATA_HEADER]
    rate_hz = 8000 if flags & protocol.RATE_8_KHZ else 4000
    sound = np.empty(ticks * rate_hz // TICK_RATE_HZ, np.int32)
    ecg_at = protocol.DATA_HEADER + 2 * len(sound)
    if len(payload) < ecg_at + 2 * (ticks + FIELDS * event_count):
        return None
    unpack_sound(payload, protocol.DATA_HEADER, len(sound), sound)
    rest = np.frombuffer(payload, "<i2", ticks + FIELDS * event_count, ecg_at)
    events = rest[ticks:].reshape(-1, FIELDS).tolist()
    return Data(protocol.get_24(payload, 0), flags, rate_hz, sound, rest[:ticks], events)
