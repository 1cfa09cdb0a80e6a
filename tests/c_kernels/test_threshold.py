import numpy as np
import pytest

import stetho_kernels as kernels

EDGES = (0, 100, 150, 325, 505, 800)
AT = np.arange(800)


def detect(envelope, c_tenths=30, edges=EDGES):
    out = np.zeros(18, np.int32)
    kernels.threshold(np.rint(envelope).astype(np.uint16), np.array(edges, np.int32), c_tenths, out)
    return out[:15].reshape(5, 3), *out[15:]


def bump(centre, width, height):
    return height * np.where(abs(AT - centre) < width, np.cos((AT - centre) / width * np.pi / 2) ** 2, 0)


def floor(level=1000):
    return level * (1 + 0.1 * np.sin(AT * 0.9))


def test_sounds_are_found_with_their_bounds_and_the_rest_is_absent():
    events, *_ = detect(floor() + bump(50, 30, 20_000) + bump(400, 25, 40_000))
    assert events[0] == pytest.approx([20, 80, 50], abs=4)
    assert events[3] == pytest.approx([375, 425, 400], abs=4)
    assert [start == end for start, end, _ in events] == [False, True, True, False, True]


@pytest.mark.parametrize("c_tenths", [20, 40])
def test_the_threshold_is_the_mean_plus_c_deviations_of_the_noise(c_tenths):
    _, threshold, mean, iterations = detect(floor() + bump(400, 25, 40_000), c_tenths)
    assert mean == pytest.approx(floor().mean(), rel=0.02)
    assert threshold - mean == pytest.approx(c_tenths / 10 * floor().std(), rel=0.1)
    assert 2 <= iterations <= 4


def test_a_long_murmur_is_not_taken_for_noise():
    murmur = ((AT > 150) & (AT < 320)) * 6000 * (1 + 0.1 * np.sin(AT * 0.5))
    events, *_ = detect(floor() + bump(50, 30, 20_000) + murmur + bump(400, 25, 20_000))
    assert events[2, :2] == pytest.approx([150, 320], abs=4)


@pytest.mark.parametrize("level", [0, 65535])
def test_a_flat_envelope_has_no_events(level):
    events, threshold, mean, _ = detect(np.full(800, level))
    assert not events.any()
    assert threshold == mean == level


def test_a_long_full_scale_envelope_does_not_overflow():
    envelope = np.tile([0, 65535], 100_000)
    _, threshold, mean, _ = detect(envelope, 10, (0, 10, 20, 30, 40, len(envelope)))
    assert (mean, threshold) == pytest.approx((32768, 65535), abs=20)


def test_empty_intervals_are_allowed():
    events, *_ = detect(floor() + bump(400, 25, 40_000), edges=(300, 300, 300, 300, 500, 500))
    assert events[:, 2].tolist() == [0, 0, 0, 400, 0]
