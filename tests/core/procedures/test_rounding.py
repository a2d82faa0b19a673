"""The four rounding rules of docs/reference/numbers.md."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import false_discovery_control
from statsmodels.stats.multitest import multipletests

from closedbh import adjust, discover

from support import SHAPES


def around(levels):
    """Levels and the floats next to them."""
    levels = np.concatenate([levels, np.nextafter(levels, 0), np.nextafter(levels, 1)])
    return levels[(levels > 0) & (levels < 1)]


@pytest.mark.parametrize("method", ["closed-bh", "envelope-bh", "mabh", "bh", "by", "su"])
@pytest.mark.parametrize("shape", SHAPES)
def test_rejected_is_the_uncapped_adjusted_values_within_alpha(shape, method):
    rng = np.random.default_rng(1)
    for m, n in [(1, None), (2, None), (3, 5), (11, None), (11, 40), (300, None), (300, 10**11)]:
        p = SHAPES[shape](m, rng) * (1 if n is None else m / n)
        q = adjust(p, method=method, cap=False, n=n)
        for alpha in around(np.append(rng.choice(q, 6), [0.05, 0.99])):
            found = discover(p, alpha, method=method, n=n)
            assert_array_equal(found.rejected, q <= alpha)
            assert found.count == np.count_nonzero(q <= alpha)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("closed-bh", "bh"), ("envelope-bh", "bh"), ("bh", "bh"), ("by", "by"), ("closed-by", "by")],
)
def test_nothing_is_lost_that_scipy_or_statsmodels_rejects(ours, theirs):
    rng = np.random.default_rng(2)
    for _ in range(60):
        p = np.round(rng.random(rng.integers(1, 150)) ** 3 / 3, rng.integers(2, 17))
        q = false_discovery_control(p, method=theirs)
        for alpha in around(rng.choice(q, 2)):
            rejected = (q <= alpha) | multipletests(p, alpha, f"fdr_{theirs}")[0]
            assert np.all(discover(p, alpha, method=ours).rejected[rejected])


@pytest.mark.parametrize("alpha", ["0.01", "0.05", "0.1", "0.07", "3e-200"])
def test_a_p_value_on_its_threshold_is_rejected_and_one_just_past_it_is_not(alpha):
    for m in (2, 10, 25, 40):
        for k in range(1, m + 1):
            p = float(Fraction(alpha) * k / m)
            assert discover([p] * k + [1] * (m - k), float(alpha)).count == k
            assert discover([p * (1 + 1e-14)] * k + [1] * (m - k), float(alpha)).count == 0


@pytest.mark.parametrize("method", ["closed-bh", "envelope-bh", "mabh", "bh", "by"])
def test_a_lone_test_is_rejected_exactly_when_p_is_within_alpha(method):
    assert discover([0.05], method=method).count == 1
    assert discover([np.nextafter(0.05, 1)], method=method).count == 0
    assert adjust([0.05], method=method, cap=False)[0] == 0.05


@pytest.mark.parametrize("method", ["closed-bh", "envelope-bh", "closed-by", "closed-su"])
def test_the_smallest_alpha_overflows_nothing(method):
    for zeros in (1, 11):  # NumPy divides longer arrays by another route
        assert discover([0.0] * zeros + [1e-300, 0.5], 5e-324, method=method).count == zeros
