"""Weights, by the construction of docs/proofs/weights.md."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import false_discovery_control

from closedbh import adjust, discover

import naive
from shapes import mixture
from support import ALPHA, SHAPES, data, floats, small_family

METHODS = ["closed-bh", "envelope-bh", "mabh", "bh"]
NEVER = Fraction(10**6)  # stands for an added test


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES)
def test_equal_weights_change_nothing(shape, method):
    p = SHAPES[shape](301, np.random.default_rng(1))
    for weight in (1, 0.1, 7e200):
        options = {"method": method, "weights": np.full(301, weight)}
        assert_array_equal(adjust(p, **options), adjust(p, method=method))
        assert_array_equal(discover(p, **options).rejected, discover(p, method=method).rejected)


@pytest.mark.parametrize("method", METHODS)
def test_bh_is_weighted_bh_and_the_others_keep_its_rejections(method):
    rng = np.random.default_rng(2)
    for _ in range(30):
        p, w = mixture(200, rng, rng.random()), rng.lognormal(size=200)
        shares = np.minimum(p / w * w.mean(), 1)
        expected, q = false_discovery_control(shares), adjust(p, weights=w, method=method)
        u = w / w.mean() * np.ceil(w.sum() / w.min()) / len(w)
        assert np.all((q <= expected * (1 + 1e-15)) & (q >= p / u * (1 - 1e-14)))
        if method == "bh":
            assert_allclose(q, expected, rtol=1e-14)
        uncapped = adjust(p, weights=w, method=method, cap=False)
        for alpha in [0.05, *uncapped[uncapped < 1][:3]]:
            found = discover(p, alpha, weights=w, method=method)
            assert_array_equal(found.rejected, uncapped <= alpha)
        logs = adjust(-np.log10(p), weights=w, method=method, scale="neglog10")
        assert_allclose(10**-logs, q, rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_the_guarantees_inequality_for_every_set_of_nulls(method):
    """The proportion of false discoveries is at most V / (s T), and the nulls count for <= s."""
    rng, rule = np.random.default_rng(3), naive.cautious if method == "mabh" else naive.closed
    for _ in range(120):
        p = small_family(rng, 7)
        m, w = len(p), rng.integers(2, 6, len(p)).tolist()
        n = math.ceil(Fraction(sum(w), min(w)))
        u = [Fraction(weight * n, sum(w)) for weight in w]
        shares = [x / y for x, y in zip(p, u, strict=True)]
        padded = shares + [NEVER] * (n - m)
        count = {
            "envelope-bh": naive.envelope_count(shares, ALPHA, n),
            "bh": naive.step_up(shares, ALPHA, n),
        }.get(method, naive.count(padded, ALPHA, rule))
        rejected = discover(floats(p), weights=w, method=method).rejected
        assert rejected.sum() == count
        collection = naive.e_collection(padded, ALPHA, rule)
        for nulls in naive.subsets(m)[1:] if count else []:
            s = n - (m - len(nulls))
            t = {
                "envelope-bh": naive.envelope_threshold(shares, ALPHA, count, n, n - s)[1],
                "bh": Fraction(count, n),
            }.get(method, collection[s - 1][1] / ALPHA)
            within = sum(shares[i] <= ALPHA * t for i in nulls)
            assert sum(u[i] for i in nulls) <= s
            assert Fraction(int(rejected[list(nulls)].sum()), count) <= within / (s * t)


def test_dividing_by_the_weights_yourself_breaks_the_fdr_and_weights_do_not():
    p = np.random.default_rng(4).random((1000, 2000))
    p[:, :1000] = 0
    w = np.broadcast_to(np.repeat([0.1, 1.9], 1000), p.shape)

    def fdr(values, **options):
        rejected = discover(values, axis=1, **options).rejected
        return np.mean(rejected[:, 1000:].sum(1) / rejected.sum(1))

    assert fdr(p / w) == pytest.approx(0.065, abs=0.001)
    assert fdr(p, weights=w, method="bh") == pytest.approx(0.0475, abs=0.001)
    for method in METHODS[:2]:
        assert 0.0475 < fdr(p, weights=w, method=method) < 0.05


def test_reference_counts():
    p = pl.read_csv(data("paper", "vandevijver.csv"))["p"]
    w = 2 - np.arange(len(p)) % 2
    counts = [discover(p, weights=w, method=m).count for m in ("bh", "closed-bh", "envelope-bh")]
    assert counts == [1340, 1387, 1409]


def test_weights_are_scaled_within_families_and_zero_is_never_rejected():
    rng = np.random.default_rng(5)
    p, w, by = mixture(300, rng, 0.5), rng.integers(0, 4, 300) * 1.0, rng.integers(0, 3, 300)
    p[:9], w[:3] = np.nan, np.nan
    q = adjust(p, weights=w * 10.0**by, by=by)
    for label in range(3):
        kept = (by == label) & (w > 0)
        assert_allclose(q[kept], adjust(p[kept], weights=w[kept]), rtol=1e-14)
    assert set(q[9:][w[9:] == 0]) == {1.0}
    assert not discover([0.0, 0.0], weights=[0, 0]).rejected.any()
    assert "not peer reviewed" in str(discover(p, weights=w))


def test_a_series_of_weights_must_line_up():
    p = pd.Series([0.01, 0.04], ["a", "b"])
    with pytest.raises(ValueError, match="index"):
        adjust(p, weights=pd.Series([1, 3], ["b", "a"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, -1]}, r"1.*-1\.0"),
        ({"weights": [1, np.inf]}, "1.*inf"),
        ({"weights": [None, 1]}, "0.*missing"),
        ({"weights": [1, 2, 3]}, "weights"),
        ({"weights": [1, 1e-30]}, "smallest weight"),
        ({"weights": [1, 2], "n": 5}, "cannot be combined with n"),
        *(({"weights": [1, 2], "method": m}, "not proved") for m in ("by", "su", "closed-by")),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        discover([0.01, 0.02], **options)


def test_the_command(cli):
    rng = np.random.default_rng(6)
    p, w = mixture(300, rng, 0.5), rng.integers(0, 4, 300)
    pl.DataFrame({"p": p, "w": w}).write_csv("in.csv")
    done = cli("adjust", "in.csv", "--weights", "w", "-o", "out.parquet")
    assert_array_equal(pl.read_parquet("out.parquet")["closed_bh_padj"], adjust(p, weights=w))
    assert "Weighted BH finds" in done.err
    Path("in.csv").write_text("p,w\n0.01,1\nNA,\n0.5,-2\n")
    with pytest.raises(ValueError, match=r"line 4.*'w'.*-2"):
        cli("adjust", "in.csv", "--weights", "w")
