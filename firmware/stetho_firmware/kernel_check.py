"""Checksums of what the kernels make of a fixed signal. The host runs the same code and compares."""

import binascii
import struct
from array import array

import stetho_kernels
from stetho_dsp.detector import Detector
from stetho_dsp.events import FIELDS
from stetho_dsp.rates import BLOCK_TICKS, WORDS_PER_TICK

_BEAT_BLOCKS = 35
_BEATS = 4
_S1_BLOCKS = (2, 3, 4, 5)
_S2_BLOCKS = (17, 18, 19)


def _block(level: int) -> array:
    """One period of a 50 Hz triangle, with noise."""
    count = BLOCK_TICKS * WORDS_PER_TICK
    return array(
        "i", ((level * (abs(2 * i - count) - count // 2) + i * i * 31 % 1021) << 8 for i in range(count))
    )


def checksums() -> dict:
    """Of the sound as packed for the wire, of the events, and the kernel's own CRC of the last block."""
    detector = Detector()
    quiet, loud = _block(0), _block(8000)
    flat = array("h", (0 for _ in range(BLOCK_TICKS)))
    spike = array("h", (4000 * (5 - abs(i - 5)) for i in range(BLOCK_TICKS)))
    packed = bytearray(16 * BLOCK_TICKS + 4)
    sound = found = 0
    for block in range(_BEATS * _BEAT_BLOCKS):
        phase = block % _BEAT_BLOCKS
        words = loud if phase in _S1_BLOCKS or phase in _S2_BLOCKS else quiet
        detector.process(words, spike if phase == 1 else flat, BLOCK_TICKS, True)
        stetho_kernels.pack_sound(detector.sound, 8 * BLOCK_TICKS, packed, 0)
        sound = binascii.crc32(memoryview(packed)[:-4], sound)
        for index in range(detector.event_count * FIELDS):
            found = binascii.crc32(struct.pack("<hh", block, detector.events[index]), found)
    stetho_kernels.crc_append(packed, 0, len(packed) - 4)
    return {"sound": sound, "events": found, "crc": struct.unpack("<I", packed[-4:])[0]}
