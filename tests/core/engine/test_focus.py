"""A focus against the definition, in which a test outside it has a value that never passes."""

import re
from fractions import Fraction
from itertools import product

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from closedbh import Horizon, adjust, discover, discover_evalues

import naive
from shapes import mixture
from support import PUBLISHED, SEVEN, TIED, floats, quick

NEVER = Fraction(10**30)
ALPHAS = st.sampled_from([Fraction(1, 20), Fraction(3, 10), Fraction(9, 10)])
P_VALUES = st.sampled_from([0, 1, 5, 10, 20, 30, 50, 100, 300, 900, 1000]).map(
    lambda x: Fraction(x, 1000)
)


def focused_families(most):
    return st.lists(st.tuples(P_VALUES, st.booleans()), min_size=1, max_size=most)


def as_defined(family, n_absent):
    """The p-values that the procedure's own theorem is applied to."""
    return [p if inside else NEVER for p, inside in family] + [Fraction(1)] * n_absent


def arguments(family, n_absent):
    p, focus = zip(*family, strict=True)
    return floats(p), {"focus": list(focus), "n": len(p) + n_absent}


def expected_mask(family, count):
    """The first ``count`` of the tests inside the focus, by p-value and then by position."""
    order = sorted((p, i) for i, (p, inside) in enumerate(family) if inside)
    chosen = {i for _, i in order[:count]}
    return [i in chosen for i in range(len(family))]


@quick(150)
@given(focused_families(9), st.sampled_from([0, 0, 1, 3, 25]), ALPHAS)
@pytest.mark.parametrize(
    ("method", "rule"),
    [
        ("closed-bh", naive.closed),
        (PUBLISHED, naive.closed),
        ("mabh", naive.cautious),
        (Horizon.ambitious(), naive.largest),
    ],
)
def test_bh_like_procedures(method, rule, family, n_absent, alpha):
    p, options = arguments(family, n_absent)
    expected = naive.adjust(as_defined(family, n_absent), rule)[: len(p)]
    assert_allclose(adjust(p, method=method, cap=False, **options), floats(expected), rtol=1e-14)
    found = discover(p, float(alpha), method=method, **options)
    assert found.rejected.tolist() == [value <= alpha for value in expected]
    assert found.m == len(p) + n_absent


@quick(150)
@given(focused_families(9), st.sampled_from([0, 2]), ALPHAS)
def test_step_up_procedures_and_the_baseline(family, n_absent, alpha):
    p, options = arguments(family, n_absent)
    defined = as_defined(family, n_absent)
    m = len(defined)
    counts = {
        "bh": naive.step_up(defined, alpha, m),
        "by": naive.step_up(defined, alpha, m * naive.harmonic(m)),
        "su": naive.step_up(defined, alpha, m * naive.su_penalty(alpha)),
        "envelope-bh": naive.envelope_count(defined, alpha),
    }
    for method, count in counts.items():
        found = discover(p, float(alpha), method=method, **options)
        assert found.rejected.tolist() == expected_mask(family, count), method
    assert discover(p, float(alpha), **options).baseline_count == counts["bh"]


def largest_allowed(values, alpha, formula, *, descending=False):
    ordered = sorted(values, reverse=descending)
    e_values = naive.formula_e_values(ordered, alpha, formula)
    sizes = range(len(values) + 1)
    return max(size for size in sizes if naive.allowed(e_values, alpha, range(size)))


@quick(120)
@given(focused_families(6), st.sampled_from([0, 1, 2]), ALPHAS)
@pytest.mark.parametrize(
    ("method", "formula"), [("closed-by", naive.by_e_value), ("closed-su", naive.su_e_value)]
)
def test_closed_relatives(method, formula, family, n_absent, alpha):
    p, options = arguments(family, n_absent)
    count = largest_allowed(as_defined(family, n_absent), alpha, formula)
    found = discover(p, float(alpha), method=method, **options)
    assert found.rejected.tolist() == expected_mask(family, count)


@quick(60)
@given(st.lists(st.tuples(st.integers(0, 150), st.booleans()), min_size=1, max_size=7))
def test_e_values(family):
    e, focus = zip(*family, strict=True)
    defined = [Fraction(value * inside) for value, inside in family]
    count = largest_allowed(defined, Fraction(1, 20), naive.ebh_e_value, descending=True)
    found = discover_evalues(e, focus=focus)
    assert (found.count, found.m) == (count, len(e))
    assert not found.rejected[~np.array(focus)].any()


def test_outside_is_not_the_same_as_one():
    p = [1e-9] * 60 + [1.0]
    focus = [True] * 60 + [False]
    for method in ("closed-bh", "mabh", "closed-su"):
        assert discover(p, 0.99, method=method).count == 61
        assert discover(p, 0.99, method=method, focus=focus).count == 60


@pytest.fixture
def sample():
    rng = np.random.default_rng(1)
    return mixture(3000, rng, 0.5), rng.random(3000) < 0.7, rng


@pytest.mark.parametrize("n_families", [1, 3, 400])
@pytest.mark.parametrize("n", [None, 3500])
def test_families_and_scales(sample, n_families, n):
    p, focus, rng = sample
    by = rng.integers(0, n_families, len(p))
    q = adjust(p, by=by, focus=focus, n=n, cap=False)
    assert (q[~focus] == 1).all()
    for label in range(min(n_families, 5)):
        mine = by == label
        alone = adjust(p[mine], focus=focus[mine], n=n, cap=False, method=PUBLISHED)
        assert_array_equal(q[mine], alone)
    assert_array_equal(discover(p, by=by, focus=focus, n=n).rejected, q <= 0.05)
    as_logarithms = adjust(-np.log10(p), by=by, focus=focus, n=n, cap=False, scale="neglog10")
    assert_allclose(10**-as_logarithms, q, rtol=1e-12)


def test_weights_are_scaled_over_all_the_tests(sample):
    p, focus, rng = sample
    weights = np.where(focus, 1.0, 3.0) * rng.uniform(1, 2, len(p))
    shares = np.where(focus, np.minimum(p / weights * weights.mean(), 1), 1)
    q = adjust(p, weights=weights, focus=focus, method="bh")
    assert_allclose(q, stats.false_discovery_control(shares), rtol=1e-12)
    found = discover(p, weights=weights, focus=focus)
    assert (found.m, found.baseline_count) == (len(p), np.count_nonzero(q <= 0.05))


def test_containers_and_missing_entries():
    expected = adjust(SEVEN, focus=[True, False, True, True, True, True, True])
    effect = [2, None, 2, 2, 2, 2, 2]
    frame = pl.DataFrame({"p": SEVEN, "effect": effect})
    nullable = pd.Series(effect, dtype="Float64")
    assert_array_equal(adjust(frame["p"], focus=frame["effect"] > 1), expected)
    assert_array_equal(adjust(pd.Series(SEVEN), focus=nullable > 1), expected)
    assert_array_equal(frame.select(adjust(pl.col("p"), focus=pl.col("effect") > 1))["p"], expected)
    assert np.isnan(adjust([np.nan, 0.1], focus=[False, False])).tolist() == [True, False]
    with pytest.raises(ValueError, match="mask of True and False"):
        adjust(SEVEN, focus=range(7))
    with pytest.raises(ValueError, match="a focus"):
        discover(SEVEN, focus=[True] * 7).allows([0])


@pytest.mark.parametrize("options", [{}, {"n": 600}, {"method": "closed-by"}, {"alpha": 0.9}])
def test_dask(options):
    focus = np.random.default_rng(2).random(len(TIED)) < 0.8
    expected = discover(TIED, focus=focus, **options)
    frame = dd.from_pandas(pd.DataFrame({"p": TIED, "focus": focus}), npartitions=5)
    for p, mask in [(da.from_array(TIED, 70), focus), (frame["p"], frame["focus"])]:
        found = discover(p, focus=mask, **options)
        # The usual list would need the values outside the focus, which Dask does not gather.
        assert repr(found) == re.sub("The usual list.*\n", "", repr(expected))
        assert_array_equal(found.rejected.compute(), expected.rejected)
        assert_array_equal(found.gained.compute(), expected.gained)


@pytest.mark.large
@pytest.mark.parametrize("method", ["closed-bh", "envelope-bh", "mabh", "bh"])
@quick(300)
@given(focused_families(7), ALPHAS)
def test_with_any_focus_simes_bounds_the_share_of_false_discoveries(method, family, alpha):
    """Any of the tests could be the true nulls."""
    p, options = arguments(family, 0)
    rejected = discover(p, float(alpha), method=method, **options).rejected
    for is_null in map(np.array, product([False, True], repeat=len(p))):
        nulls = np.sort(p[is_null])
        simes = np.min(nulls * len(nulls) / np.arange(1, len(nulls) + 1), initial=np.inf)
        n_false = np.count_nonzero(rejected & is_null)
        assert n_false == 0 or n_false / rejected.sum() * simes <= alpha * (1 + 1e-12)


def test_a_focus_keeps_the_fdr_where_filters_lose_it():
    """These are two-sample t-tests with 6 per group, whose nulls are the noisy ones."""
    rng = np.random.default_rng(3)
    effects = np.repeat([0, 0.6, 3], [1400, 550, 50])
    error = np.repeat([1, 0.2, 0.2], [1400, 550, 50]) / np.sqrt(3)
    estimates = effects + error * rng.standard_normal((400, 2000))
    t = estimates / (error * np.sqrt(rng.chisquare(10, estimates.shape) / 10))
    p = 2 * stats.t.sf(np.abs(t), 10)
    large = np.abs(estimates) > 1

    def fdr(rejected):
        return np.mean(rejected[:, :1400].sum(axis=1) / np.maximum(rejected.sum(axis=1), 1))

    assert 0.025 < fdr(discover(p, axis=1, focus=large).rejected) < 0.045
    assert fdr(discover(p, axis=1).rejected & large) > 0.25
    assert fdr(discover(np.where(large, p, np.nan), axis=1).rejected) > 0.4
