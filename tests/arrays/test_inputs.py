"""Containers, missing values, families, ``n``, the logarithmic scale, and bad input."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from polars.testing import assert_frame_equal, assert_series_equal

from closedbh import Horizon, adjust, discover

import naive
from shapes import mixture
from support import SEVEN, SHAPES, SPLIT

nan = np.nan
METHODS = ["closed-bh", "mabh", "bh", "by", "su", Horizon.ambitious()]


@pytest.mark.parametrize(
    ("p", "options", "expected"),
    [
        ([0.01, nan, 0.04], {}, [0.02, nan, 0.04]),
        ([0.01, None, Decimal("0.04")], {"n": 3}, [0.03, nan, 0.06]),
        ([0.2, 0.9, 0.3, 0.6], {}, [0.6, 0.9, 0.6, 0.8]),
        ([1e-4, 4e-4, 0.002], {"n": 100}, [0.01, 0.02, 0.2 / 3]),
        ([0, 0.02, 1], {}, [0, 0.03, 1]),
        ([400, 2, 0.3], {"scale": "neglog10"}, [400 - np.log10(3), 2 - np.log10(1.5), 0.3]),
    ],
)
def test_plain_bh_reference_values(p, options, expected):
    assert_allclose(adjust(p, method="bh", **options), expected, rtol=1e-14)


@pytest.mark.parametrize("method", METHODS)
def test_nothing_to_adjust(method):
    for shape in [(0,), (0, 3), (3, 0), (2,), (2, 2)]:
        assert_array_equal(adjust(np.full(shape, nan), method=method), np.full(shape, nan))
    for p in ([], [nan]):
        found = discover(p, method=method)
        assert (found.count, found.m, found.rejected.tolist()) == (0, 0, [False] * len(p))
    assert discover([], n=5, method=method).m == 5


def test_scalars_and_integers():
    assert adjust(0.3) == 0.3
    assert isinstance(adjust(0.3), float)
    assert adjust([0, 1]).tolist() == [0, 1]
    assert discover(0.01).rejected


@pytest.mark.parametrize(
    ("p", "options", "message"),
    [
        ([0.01, np.inf, -0.3], {}, r"2 .* inf at position 1"),
        ([[0.1, 0.2], [0.3, 1.5]], {}, r"1\.5 at position \(1, 1\)"),
        (pd.Series([0.1, 2], index=["a", "b"]), {}, "label 'b'"),
        ([0.1, "0.2"], {}, "position 1 holds text: '0.2'"),
        (pd.DataFrame({"p": [0.1], "gene": ["x"]}), {}, "column 'gene' holds text"),
        (pl.Series([None, "0.1"]), {}, "position 1 holds text"),
        ([True, False], {}, "bool"),
        ([0.1j], {}, "complex"),
        ([-1.0], {"scale": "neglog10"}, "not be negative"),
        ([0.1], {"scale": "log"}, "scale"),
        ([0.1], {"method": "holm"}, "closed-bh, envelope-bh, mabh"),
        ([0.1], {"method": "ebh"}, "discover_evalues"),
        ([0.1], {"method": "closed-by"}, "closedbh.discover"),
        ([0.1], {"threads": 0}, "threads"),
        ([0.1], {"axis": 1}, "axis"),
        ([0.1, 0.2, 0.3], {"n": 2}, "below the 3"),
        ([0.1], {"n": 2.5}, "whole number"),
        ([0.1], {"n": 10**6, "method": Horizon.ambitious()}, "quadratic"),
        ([0.1, 0.2], {"by": ["a"]}, "one per value"),
        ([0.1, 0.2], {"by": ["a", None]}, "no label at position 1"),
        ([0.1, 0.2], {"by": [nan, 1]}, "no label at position 0"),
        (pd.Series([0.1, 0.2]), {"by": pd.Series(["a", "b"], index=[1, 0])}, "different index"),
    ],
)
def test_bad_input_says_what_and_where(p, options, message):
    with pytest.raises(ValueError, match=message):
        adjust(p, **options)


@pytest.mark.parametrize("alpha", [0, 1, -0.1, 5, nan, "0.05", None, True])
def test_bad_alpha(alpha):
    with pytest.raises(ValueError, match="alpha must be"):
        discover([0.1], alpha)


def test_discover_takes_one_family():
    with pytest.raises(ValueError, match="one family"):
        discover(np.full((3, 2), 0.1))


def test_input_is_neither_changed_nor_relied_on():
    p = np.array(SEVEN)
    adjust(p)
    found = discover(p)
    assert p.tolist() == SEVEN
    p[:] = 1
    assert found.allows(range(6))


def test_awkward_arrays():
    p = np.array(SEVEN * 2, np.float32)[::2]
    p.flags.writeable = False
    assert adjust(p).dtype == np.float64
    assert_array_equal(adjust(p), adjust(p.tolist()))
    assert_array_equal(adjust(np.array(SEVEN, ">f8")), adjust(SEVEN))


def test_masked_array():
    p = np.ma.array([0.01, 0.02, 99], mask=[0, 0, 1])
    q = adjust(p, method="bh")
    assert q.mask.tolist() == [False, False, True]
    assert_allclose(q.compressed(), [0.02, 0.02])
    assert discover(p).rejected.tolist() == [True, True, False]


@pytest.mark.parametrize("dtype", ["float64", "Float64", "float64[pyarrow]"])
def test_pandas(dtype):
    p = pd.Series([0.01, None, 0.04], index=[7, 3, 7], name="p", dtype=dtype)
    expected = pd.Series([0.02, None, 0.04], index=p.index, name="p", dtype=dtype)
    pd.testing.assert_series_equal(adjust(p), expected)
    pd.testing.assert_frame_equal(
        adjust(pd.concat([p, p], axis=1)), pd.concat([expected] * 2, axis=1)
    )
    pd.testing.assert_series_equal(discover(p).rejected, p.notna())


def test_polars_keeps_null_and_nan_apart():
    p = pl.Series("p", [0.01, None, nan, 0.04])
    expected = pl.Series("p", [0.02, None, nan, 0.04])
    assert_series_equal(adjust(p), expected)
    assert_frame_equal(
        adjust(pl.DataFrame({"a": p, "": p})), pl.DataFrame({"a": expected, "": expected})
    )
    assert_series_equal(discover(p).rejected, pl.Series("p", [True, False, False, True]))


@pytest.mark.parametrize(
    "options", [{}, {"n": 30}, {"n": 500}, {"scale": "neglog10"}, {"method": "by"}]
)
@pytest.mark.parametrize("shape", [(4, 9, 3), (21, 250)])
def test_axis_adjusts_each_family_alone(shape, options):
    rng = np.random.default_rng(1)
    p = np.round(rng.random(shape) ** 3, 2)
    p[rng.random(shape) < 0.1] = nan
    for axis in (0, -2):
        expected = np.apply_along_axis(lambda family: adjust(family, cap=False, **options), axis, p)
        assert_array_equal(adjust(p, axis=axis, cap=False, **options), expected)
    assert_array_equal(adjust(p, axis=None), adjust(p.ravel()).reshape(shape))


@pytest.mark.parametrize("groups", [3, 400])
@pytest.mark.parametrize(
    "kind", [np.asarray, lambda g: [f"g{i}" for i in g], pd.Categorical, pl.Series]
)
@pytest.mark.large
def test_by_adjusts_each_label_alone(groups, kind):
    rng = np.random.default_rng(2)
    p, labels = np.round(mixture(8000, rng, 0.6), 3), rng.integers(0, groups, 8000)
    labels[:3000], p[::50] = 0, nan
    for n in (None, 20_000):
        q = adjust(p, by=kind(labels), n=n, cap=False)
        for label in range(groups):
            assert_array_equal(q[labels == label], adjust(p[labels == label], n=n, cap=False))


@pytest.mark.filterwarnings("ignore:by has the labels 1 and")
def test_by_runs_along_the_axis_of_a_frame():
    frame = pd.DataFrame({"a": SPLIT, "b": SPLIT[::-1]})
    labels = [1, "1"] * 6
    expected = frame.apply(lambda column: adjust(column, by=[0, 1] * 6))
    pd.testing.assert_frame_equal(adjust(frame, by=labels), expected)
    pd.testing.assert_frame_equal(adjust(frame.T, by=labels, axis=1), expected.T)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES)
def test_n_is_padding_with_ones(shape, method):
    rng = np.random.default_rng(3)
    for given in (1, 2, 7, 60):
        p = SHAPES[shape](given, rng)
        for n in (given + 1, 3 * given + 2, 3 * given + 3, 10 * given):
            padded = np.append(p, np.ones(n - given))
            expected = adjust(padded, method=method, cap=False)[:given]
            assert_array_equal(adjust(p, n=n, method=method, cap=False), expected)
            for alpha in (0.1, 0.6, 0.95):
                found = discover(p, alpha, n=n, method=method)
                assert_array_equal(found.rejected, expected <= alpha)


@pytest.mark.parametrize("n", [10**8, 10**12])
def test_huge_n_against_the_definition(n):
    """The definition again, for the first ranks only: padded ones cannot matter at these levels."""
    p = np.sort(np.random.default_rng(4).random(40) ** 2) / n
    levels = [Fraction(0)] * 40
    for d in range(41):
        r, passing = d, []
        for k in range(d + 1, 41):
            r = n if d == 0 else k if k == d + 1 else naive.closed(r, n, n - d, k)
            passing.append((r, Fraction(p[k - 1]) / naive.threshold(n, n - d, k, r)))
            levels[k - 1] = max(levels[k - 1], min(level for reach, level in passing if reach >= k))
    assert_allclose(adjust(p, n=n), [float(min(levels[k:])) for k in range(40)], rtol=1e-14)


@pytest.mark.parametrize("method", METHODS)
def test_neglog10_is_the_same_procedure(method):
    p = np.append(mixture(200, np.random.default_rng(5), 0.7), [1, nan, 1e-280])
    for cap in (True, False):
        q = adjust(-np.log10(p), scale="neglog10", method=method, cap=cap)
        assert_allclose(q, -np.log10(adjust(p, method=method, cap=cap)), rtol=1e-13, atol=1e-14)
    for alpha in [0.05, 1e-270, *10 ** -np.sort(q)[[90, 120, 150]]]:
        found = discover(-np.log10(p), alpha, scale="neglog10", method=method)
        assert_array_equal(found.rejected, q >= -np.log10(alpha))


def test_neglog10_beyond_the_range_of_a_float():
    rng = np.random.default_rng(6)
    for _ in range(10):
        decades = rng.choice([0, 1, 249, 250, 251, 307, 324, 460, 461, 462, 3000], 30)
        digits = rng.integers(1, 10, 30)
        p = [Fraction(int(a), 10 ** int(b + 1)) for a, b in zip(digits, decades, strict=True)]
        exact = [
            Decimal(q.denominator).log10() - Decimal(q.numerator).log10()
            for q in map(Fraction, naive.adjust(p))
        ]
        q = adjust(decades + 1 - np.log10(digits), scale="neglog10", cap=False)
        assert_allclose(q, np.array(exact, float), rtol=1e-14, atol=1e-14)
    assert_allclose(adjust([np.inf, 1e300, 2], scale="neglog10"), [np.inf, 1e300, 2])
