import zlib

import numpy as np
import pytest

import stetho_kernels as kernels


def through_the_wire(samples):
    samples = np.asarray(samples, np.int32)
    data, out = bytearray(1 + 2 * len(samples)), np.zeros_like(samples)
    kernels.pack_sound(samples, len(samples), data, 1)
    kernels.unpack_sound(bytes(data), 1, len(samples), out)
    return out


def test_quiet_samples_are_exact_and_loud_ones_keep_twelve_bits():
    quiet, loud = np.arange(-4096, 4097), np.arange(-(1 << 23), 1 << 23, 101)
    assert np.array_equal(through_the_wire(quiet), quiet)
    assert (np.abs(through_the_wire(loud) - loud) <= np.abs(loud) / 2048).all()


def test_every_code_decodes_in_order_and_survives_another_trip():
    samples = np.zeros(65536, np.int32)
    kernels.unpack_sound(np.arange(-32768, 32768).astype("<i2").tobytes(), 0, 65536, samples)
    assert (np.diff(samples) >= 0).all()
    assert samples[-1] == -samples[0] == 0x7FF800
    assert np.array_equal(through_the_wire(samples), samples)


def test_samples_beyond_24_bits_saturate():
    assert through_the_wire([2**31 - 1, -(2**31)]).tolist() == [0x7FF800, -0x7FF800]


def test_int16_is_little_endian():
    data = bytearray(5)
    kernels.pack_int16(np.array([9, 0x1234, -2], np.int16), 1, 2, data, 1)
    assert data == b"\x00\x34\x12\xfe\xff"


@pytest.mark.parametrize("count", [0, 1, 200])
def test_the_crc_is_zlibs_and_notices_any_flipped_bit(count):
    data = bytearray(np.random.default_rng(count).bytes(count + 7))
    kernels.crc_append(data, 3, 3 + count)
    assert int.from_bytes(data[-4:], "little") == zlib.crc32(data[3:-4])
    assert kernels.crc_matches(data, 3, 3 + count)
    for at in range(3, len(data)):
        damaged = bytearray(data)
        damaged[at] ^= 1 << at % 8
        assert not kernels.crc_matches(damaged, 3, 3 + count)


def test_bytes_can_be_moved_to_the_front_of_their_own_buffer():
    data = bytearray(b"abcdef")
    kernels.copy_bytes(data, 2, 6, data, 0)
    assert data == b"cdefef"
