"""The packed sorts against NumPy's stable one."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from closedbh._core.engine.order import group_order, value_order

KINDS = {
    "spread": lambda rng, m: rng.random(m) ** 20,
    "neighbouring floats": lambda rng, m: 0.3 + rng.integers(0, 50_000, m) * 2.0**-54,
    "clusters": lambda rng, m: rng.integers(0, 99, m) * (1 + rng.integers(0, 9000, m) * 2.0**-52),
    "extremes": lambda rng, m: rng.choice([0.0, -0.0, 5e-324, 1e-320, 1, 1e308, np.inf], m),
    "sorted": lambda rng, m: np.linspace(0, 1, m),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("missing", [0, 0.1, 1])
@pytest.mark.parametrize(("sign", "descending"), [(1, False), (1, True), (-1, True)])
def test_values(kind, missing, sign, descending):
    rng = np.random.default_rng(1)
    for m in (50, 4096, 70_000):
        values = sign * KINDS[kind](rng, m)
        values[rng.random(m) < missing] = np.nan
        present = np.count_nonzero(values == values)
        expected = np.argsort(np.abs(values) * (-1 if descending else 1), kind="stable")[:present]
        order, ordered = value_order(values, present, descending=descending)
        assert_array_equal(order, expected)
        assert_array_equal(ordered, values[expected])


@pytest.mark.parametrize("count", [1, 7, 100_000])
def test_groups(count):
    codes = np.random.default_rng(2).integers(0, count, 70_000)
    assert_array_equal(group_order(codes, count), np.argsort(codes, kind="stable"))
