"""Lanes against numpy, digit for digit."""

import numba
import numpy as np
import pytest

from sim_core.kernels.lanes import WIDTH, add_up, append_where, as_byte, gather, indices, load, store, where


@numba.njit
def _compute(a, b, places, found):
    x, y = load(a, 0), gather(b, load(places, 0))
    store(found, 0, where((x < y) | ~(x >= -0.5), max(x * y, -x), min(abs(x) / y - 1, 2 + x)))
    return add_up(b[0], x), as_byte(x > 1)


@numba.njit
def _positive(values, count, found):
    size = np.uint64(0)
    for start in range(0, count, WIDTH):
        size = append_where((load(values, start) > 0) & (indices(start) < count), start, found, size)
    return size


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_arithmetic(dtype):
    rng, found = np.random.default_rng(0), np.empty(WIDTH, dtype)
    for _ in range(50):
        x, others = rng.normal(size=WIDTH).astype(dtype), rng.normal(size=20).astype(dtype)
        y = others[places := rng.integers(20, size=WIDTH, dtype=np.uint32)]
        added, byte = _compute(x, others, places, found)
        expected = np.where((x < y) | (x < -0.5), np.maximum(x * y, -x), np.minimum(abs(x) / y - 1, 2 + x))
        assert found.tolist() == expected.tolist()
        assert added == np.cumsum([others[0], *x])[-1]
        assert byte == np.packbits(x > 1, bitorder="little")[0]


def test_selecting_keeps_the_order_and_ignores_what_lies_beyond_the_count():
    rng, found = np.random.default_rng(0), np.empty(40, np.uint32)
    for count in range(30):
        values = rng.normal(size=40)
        assert found[: _positive(values, count, found)].tolist() == [*np.flatnonzero(values[:count] > 0)]
