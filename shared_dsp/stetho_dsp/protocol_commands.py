"""A command is a frame sent as a line: '#', lower-case hexadecimal, carriage return.

So it never holds 0x03, which must stay free for mpremote, and a board at its prompt sees a comment.
"""

from stetho_dsp.protocol import CRC, HEADER, frame_size, seal

MAX_COMMAND_PAYLOAD = 64


def encode_command(kind: int, stream: int, payload: bytes = b"") -> bytes:
    if len(payload) > MAX_COMMAND_PAYLOAD:
        raise ValueError("command too long")
    frame = bytearray(bytes(HEADER) + payload + bytes(CRC))
    seal(frame, kind, stream, 0, len(payload))
    return b"#" + frame.hex().encode() + b"\r"


class CommandReader:
    """Collects commands a byte at a time, without allocating."""

    def __init__(self) -> None:
        self.frame = bytearray(HEADER + MAX_COMMAND_PAYLOAD + CRC)
        self.size = 0
        self._digits = -1  # -1 outside a line

    def take(self, byte: int) -> bool:
        """True when this byte completes an intact command, which is then in frame[:size]."""
        digits = self._digits
        self._digits = -1
        if byte == 0x23:
            self._digits = 0
        elif byte == 0x0D:
            self.size = digits >> 1
            return digits > 0 and frame_size(self.frame, 0, self.size) * 2 == digits
        elif 0 <= digits < 2 * len(self.frame) and (0x30 <= byte <= 0x39 or 0x61 <= byte <= 0x66):
            value = byte - (0x30 if byte <= 0x39 else 0x57)
            self.frame[digits >> 1] = (self.frame[digits >> 1] << 4 | value) & 0xFF
            self._digits = digits + 1
        return False
