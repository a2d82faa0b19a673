"""Closed BY, closed Su and closed eBH, and their classical methods."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr
from scipy.stats import false_discovery_control

from closedbh import adjust, discover, discover_evalues
from closedbh._core.procedures.step_up import harmonic

import naive
from shapes import mixture
from support import ALPHA, SHAPES, floats, papers_data

FORMULAS = {"by": naive.by_e_value, "su": naive.su_e_value, "ebh": naive.ebh_e_value}
BY_COUNTS = {  # BY and closed BY, at 0.05 and 0.1
    "apsac": [(3, 3), (3, 5)],
    "naep": [(6, 8), (8, 11)],
    "padjust": [(12, 17), (15, 20)],
    "pvalues": [(129, 225), (145, 275)],
    "vandevijver": [(614, 779), (677, 866)],
    "golub": [(617, 743), (648, 799)],
}
SU_COUNTS = {  # at 0.05 and 0.1, from the R package eClosure
    "apsac": (3, 3),
    "naep": (4, 8),
    "padjust": (12, 19),
    "pvalues": (187, 429),
    "vandevijver": (752, 1007),
    "golub": (719, 960),
}


def run(method, values, alpha=0.05, **options):
    return (discover_evalues if "ebh" in method else discover)(
        values, alpha, method=method, **options
    )


def small(name, rng, alpha):
    m = rng.integers(1, 8)
    if name == "ebh":
        return [int(x) / (4 * alpha) for x in rng.integers(0, rng.choice([6, 12, 30]), m)]
    return [
        min(1, alpha * Fraction(int(x) ** 3, 3000))
        for x in rng.integers(0, rng.choice([9, 14, 25]), m)
    ]


def classical_count(name, values, alpha):
    m = len(values)
    if name == "ebh":
        return naive.step_up([1 / e if e else 2 for e in values], alpha, m)
    return naive.step_up(
        values, alpha, m * (naive.harmonic(m) if name == "by" else naive.su_penalty(alpha))
    )


@pytest.mark.parametrize("alpha", [ALPHA, Fraction(1, 2)])
@pytest.mark.parametrize("name", FORMULAS)
def test_against_all_subsets(name, alpha):
    rng = np.random.default_rng(1)
    for _ in range(70):
        values = small(name, rng, alpha)
        e = naive.formula_e_values(values, alpha, FORMULAS[name])
        found = run(f"closed-{name}", floats(values), float(alpha))
        assert_allclose([found.e_value(s) for s in e], floats(e.values()), rtol=1e-14)
        assert [found.allows(s) for s in e] == [naive.allowed(e, alpha, s) for s in e]
        order = sorted(range(len(values)), key=lambda i: -values[i] if name == "ebh" else values[i])
        count = max(r for r in range(len(values) + 1) if naive.allowed(e, alpha, order[:r]))
        assert set(np.flatnonzero(found.rejected)) == set(order[:count])
        classical = run(name, floats(values), float(alpha)).count
        assert (
            found.count >= found.baseline_count == classical == classical_count(name, values, alpha)
        )


def worst_sets_allow(name, ordered, alpha, r):
    """The closure condition for the top r, over sets made of the worst inside and outside."""
    m = len(ordered)
    for a in range(1, r + 1):
        for b in range(m - r + 1):
            s = np.concatenate([ordered[r - a : r], ordered[m - b :]])
            if name == "ebh":
                e = s.mean()
            elif name == "by":
                h = np.sum(1 / np.arange(1, len(s) + 1))
                e = np.sum(
                    (h * s <= alpha) / (alpha * np.maximum(1, np.ceil(len(s) * h * s / alpha)))
                )
            else:
                e = 1 / max(alpha, PENALTY * np.min(len(s) * s / np.arange(1, len(s) + 1)))
            if e * alpha * r < a * (1 - 1e-12):
                return False
    return True


PENALTY = float(naive.su_penalty(0.2))


@pytest.mark.parametrize("name", FORMULAS)
def test_medium_families_against_a_search_of_the_worst_sets(name):
    rng = np.random.default_rng(2)
    for share in (0.2, 0.5, 0.8, 1.0):
        p = np.sort(mixture(70, rng, share))
        ordered = 0.3 * p**-0.7 if name == "ebh" else p
        found = run(f"closed-{name}", ordered, 0.2)
        expected = [worst_sets_allow(name, ordered, 0.2, r) for r in range(71)]
        assert [found.allows(range(r)) for r in range(71)] == expected
        assert found.count == np.flatnonzero(expected).max()


def closed_by_count(p, alpha):
    """Every top set against the smallest terms for every size of S."""
    m, sizes = len(p), np.arange(1, len(p) + 1)[:, None]
    x = sizes * np.cumsum(1 / sizes, axis=0) * np.sort(p) / alpha
    weights = (x <= sizes) / np.maximum(np.ceil(x), 1)
    for r in range(m, 0, -1):
        terms = np.sort(weights - (np.arange(m) < r) / r, axis=1)
        if np.diag(np.cumsum(terms, axis=1)).min() >= -1e-13:
            return r
    return 0


@pytest.mark.parametrize("shape", SHAPES)
def test_closed_by_strikes_no_size_that_is_allowed(shape):
    rng = np.random.default_rng(5)
    for m, alpha, power in [(60, 0.6, 1), (150, 0.21, 2), (300, 0.051, 1), (300, 0.31, 3)]:
        p = (SHAPES[shape](m, rng) * 0.999123) ** power
        assert discover(p, alpha, method="closed-by").count == closed_by_count(p, alpha)


def test_closed_by_does_not_visit_every_number_of_blanks():
    p, n = (np.arange(33) + 0.5) / 9e10, 3 * 10**9
    found = discover(p, 0.2, n=n, method="closed-by")
    assert found.count == 0
    assert not any(found.allows(np.arange(size)) for size in range(1, 34))


@pytest.mark.parametrize("name", BY_COUNTS)
def test_by_on_the_papers_data(name):
    p = np.loadtxt(papers_data(f"{name}.csv"), skiprows=1)
    for method, counts in zip(["by", "closed-by"], BY_COUNTS[name], strict=True):
        assert tuple(discover(p, alpha, method=method).count for alpha in (0.05, 0.1)) == counts


@pytest.mark.parametrize("name", SU_COUNTS)
def test_closed_su_counts_as_the_r_package_does(name):
    p = np.loadtxt(papers_data(f"{name}.csv"), skiprows=1)
    assert tuple(discover(p, x, method="closed-su").count for x in (0.05, 0.1)) == SU_COUNTS[name]


def test_by_matches_scipy():
    p = mixture(500, np.random.default_rng(3), 0.3)
    assert_allclose(adjust(p, method="by"), false_discovery_control(p, method="by"), rtol=1e-14)
    for s in (1, 99, 100, 2000):
        assert harmonic(s) == pytest.approx(float(naive.harmonic(s)), rel=4e-16)


@pytest.mark.parametrize("method", ["closed-by", "closed-su", "closed-ebh"])
def test_n_is_padding(method):
    rng = np.random.default_rng(4)
    for _ in range(60):
        given, extra, alpha = rng.integers(1, 40), rng.integers(1, 60), rng.choice([0.05, 0.6])
        p = rng.random(given) ** 6 / rng.choice([10, 10_000])
        values, blank = (p**-0.5, 0.0) if "ebh" in method else (p, 1.0)
        short = run(method, values, alpha, n=given + extra)
        full = run(method, np.append(values, [blank] * extra), alpha)
        assert_array_equal(short.rejected, full.rejected[:given])
        assert short.baseline_count == full.baseline_count
        subset = np.flatnonzero(rng.random(given) < 0.7)
        assert short.allows(subset) == full.allows(subset)
    assert run(method, [1e16] if "ebh" in method else [1e-16], n=10**12).count == 1


def test_e_values_may_be_zero_infinite_or_missing_but_not_negative():
    e = pd.Series([np.inf, 0, np.nan, 1.7e308, 1.7e308], index=[*"abcde"])
    for method in ("ebh", "closed-ebh"):
        found = discover_evalues(e, method=method)
        assert found.rejected[found.rejected].index.tolist() == ["a", "d", "e"]
        assert found.m == 4
    assert [found.e_value(s) for s in ([0, 1], [1], [3, 4])] == [np.inf, 0, 1.7e308]
    with pytest.raises(ValueError, match=r"not be negative.*-1\.0 at position 1"):
        discover_evalues([3, -1])
    with pytest.raises(ValueError, match="takes p-values"):
        discover_evalues([3], method="bh")
    with pytest.raises(ValueError, match="no k_s"):
        _ = found.e_collection


@pytest.mark.parametrize("name", FORMULAS)
def test_fdr_under_negative_dependence(name):
    """Each signal mirrors a null. Su is promised less than that, and holds here too."""
    rng, shares, power = np.random.default_rng(5), [], 0
    for _ in range(500):
        noise = rng.standard_normal(14)
        z = np.concatenate([noise - noise.mean(), 3 - noise[:6]])
        rejected = run(
            f"closed-{name}", np.exp(3 * z - 4.5) if name == "ebh" else ndtr(-z), 0.2
        ).rejected
        shares.append(rejected[:14].sum() / max(rejected.sum(), 1))
        power += rejected[14:].mean() / 500
    assert 0 < np.mean(shares) < 0.2
    assert power > 0.4
