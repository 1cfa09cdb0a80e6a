"""Frames, for both ends of the link. docs/protocol.md is the specification.

sync (2) | version | kind | stream | sequence | payload length (2) | payload | CRC-32 (4)
"""

from stetho_kernels import crc_append, crc_matches

VERSION = 1

SYNC = b"\xa5\x5a"
VERSION_AT = 2
KIND_AT = 3
STREAM_AT = 4
SEQUENCE_AT = 5
LENGTH_AT = 6
HEADER = 8
CRC = 4
MAX_PAYLOAD = 4096

# From the host.
HELLO = 1
CONFIGURE = 2
START = 3
STOP = 4
MORE = 5
REQUEST = 6

# From the board.
INFO = 0x81
DATA = 0x82
HEALTH = 0x83
ERROR = 0x84
ENDED = 0x85
REPLY = 0x86
REPLY_END = 0x87

# DATA begins: first tick (3), flags, ticks, events. Sound, ECG and events follow.
DATA_HEADER = 6
TICK_MASK = 0xFFFFFF
LEADS_ON = 1
RATE_8_KHZ = 2
AFTER_OVERFLOW = 4
AFTER_STALL = 8
AFTER_RESTART = 16

# HEALTH is ten numbers of three bytes each.
HEALTH_BYTES = 30

# Each command lets the board send this many bytes. Hosts buffer 4096, so a write never blocks.
WINDOW = 3072
# A board that hears no command for this long ends the stream.
LEASE_MS = 30000

INCOMPLETE = 0
INVALID = -1


def seal(frame: bytearray, kind: int, stream: int, sequence: int, length: int) -> int:
    """Put header and CRC around the payload at frame[HEADER:]; return the frame's size."""
    frame[0] = SYNC[0]
    frame[1] = SYNC[1]
    frame[VERSION_AT] = VERSION
    frame[KIND_AT] = kind
    frame[STREAM_AT] = stream
    frame[SEQUENCE_AT] = sequence
    frame[LENGTH_AT] = length & 0xFF
    frame[LENGTH_AT + 1] = length >> 8
    crc_append(frame, 0, HEADER + length)
    return HEADER + length + CRC


def frame_size(data: bytearray, start: int, end: int) -> int:
    """The size of the intact frame at data[start:end], else INCOMPLETE or INVALID."""
    if end - start < HEADER:
        return INCOMPLETE
    length = data[start + LENGTH_AT] | data[start + LENGTH_AT + 1] << 8
    if data[start] != SYNC[0] or data[start + 1] != SYNC[1] or length > MAX_PAYLOAD:
        return INVALID
    if end - start < HEADER + length + CRC:
        return INCOMPLETE
    return HEADER + length + CRC if crc_matches(data, start, start + HEADER + length) else INVALID


def put_24(data: bytearray, offset: int, value: int) -> None:
    data[offset] = value & 0xFF
    data[offset + 1] = value >> 8 & 0xFF
    data[offset + 2] = value >> 16 & 0xFF


def get_24(data: "bytes | bytearray", offset: int) -> int:
    return data[offset] | data[offset + 1] << 8 | data[offset + 2] << 16
