"""Envelope BH against its definition, its proof and its reference values."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from closedbh import adjust, discover, simulate
from closedbh.compat import false_discovery_control, fdrcorrection, multipletests

import naive
from shapes import mixture
from support import ALPHA, SHAPES, floats, papers_data, small_family

ENVELOPE = {"method": "envelope-bh"}
SIXTH_POWERS = (np.arange(1, 201) / 200) ** 6  # BH rejects 109, closed BH 117


def on_the_curve(m, j):
    """The largest values that make size j good, exactly so where the root is whole."""
    p, unit = [], 10**30
    for k in range(1, j + 1):
        a, b = m - k + 1, j - k + 1
        root = Fraction(math.isqrt(a * b * unit**2 - 1) + 1, unit)
        p.append(min(ALPHA, ALPHA * j / (a + b + 2 * root)) if k * (j + m) > j * m else 0)
    first = min(x for x in p if x)
    return [x or first for x in p] + [Fraction(1)] * (m - j)


def breaks_the_inequality(p, count):
    """Whether some d and overlap put the false discovery proportion above V / (s T)."""
    m = len(p)
    for d in range(m if count else 0):
        last, t = naive.envelope_threshold(p, ALPHA, count, m, d)
        for inside in range(min(d, last) + 1):  # false nulls among the top K
            # As few of the other false nulls as can be are rejected.
            false = count - inside - max(0, d - inside - (m - count))
            if d - inside <= m - last and false * (m - d) * t > (last - inside) * count:
                return True
        if last == 0:
            return True
    return False


def test_counts_are_the_definitions_and_satisfy_the_proof():
    rng, gains = np.random.default_rng(1), 0
    for _ in range(600):
        p = [x * x * 20 if x < ALPHA else x for x in small_family(rng, 30)]
        count = discover(floats(p), **ENVELOPE).count
        assert count == naive.envelope_count(p, ALPHA)
        assert not breaks_the_inequality(p, count)
        gains += count > naive.step_up(p, ALPHA, len(p))
    assert gains > 10


@pytest.mark.parametrize("m", [*range(1, 26), 49, 64])
def test_inputs_on_the_curve_are_rejected_and_satisfy_the_proof(m):
    for j in range(1, m + 1):
        p = on_the_curve(m, j)
        assert discover(floats(p), **ENVELOPE).count == naive.envelope_count(p, ALPHA) == j
        assert not breaks_the_inequality(p, j)


def test_the_check_of_the_proof_notices_a_curve_that_is_too_high():
    assert breaks_the_inequality([min(x * Fraction(11, 10), 1) for x in on_the_curve(64, 40)], 40)


def test_one_value_just_above_the_curve_is_noticed():
    m, j = 400, 260
    p = floats(on_the_curve(m, j))
    assert discover(p, **ENVELOPE).count == j
    for k in range(j * m // (j + m), j):
        raised = p.copy()
        raised[k] *= 1 + 1e-14
        assert discover(raised, **ENVELOPE).count < j, f"rank {k + 1} was raised"


@pytest.mark.parametrize("shape", SHAPES)
def test_adjusted_values_are_the_definitions(shape):
    rng = np.random.default_rng(2)
    for m, n, scale in [(1, None, 1), (2, 9, 1), (40, None, 1e-300), (700, None, 1), (500, 900, 1)]:
        p = np.sort(SHAPES[shape](m, rng)) * scale
        q = adjust(p, n=n, **ENVELOPE)
        assert_allclose(q, naive.envelope_levels(p.tolist(), n), rtol=3e-15)
        assert_array_equal(q, adjust(p, n=n, cap=False, **ENVELOPE))
        assert np.all((p <= q) & (q <= adjust(p, n=n, method="bh")))


def test_lowering_a_p_value_never_lowers_the_count():
    rng = np.random.default_rng(3)
    for _ in range(300):
        p = mixture(rng.integers(2, 200), rng, rng.random())
        lower = np.where(rng.random(len(p)) < 0.05, p * rng.random(), p)
        assert np.all(np.sort(adjust(lower, **ENVELOPE)) <= np.sort(adjust(p, **ENVELOPE)))


def test_reference_values():
    q = adjust(SIXTH_POWERS, **ENVELOPE)
    assert_allclose(q[[19, 59, 99, 119]], [1e-5, 0.002013847, 0.01953792, 0.046656], rtol=3e-7)
    found = discover(SIXTH_POWERS, **ENVELOPE)
    assert (found.baseline_count, found.count) == (109, 121)
    assert "not peer reviewed" in str(found)
    with pytest.raises(ValueError, match="subsets"):
        found.allows([0])


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("apsac", [4, 9]),
        ("naep", [11, 12]),
        ("padjust", [21, 22]),
        ("pvalues", [812, 1249]),
        ("vandevijver", [1455, 1938]),
        ("golub", [1294, 1726]),
    ],
)
def test_the_papers_data(name, counts):
    p = pl.read_csv(papers_data(f"{name}.csv"))["p"]
    assert [discover(p, alpha, **ENVELOPE).count for alpha in (0.05, 0.1)] == counts


def test_families_padding_and_logarithms():
    p = mixture(3000, np.random.default_rng(4), 0.6).reshape(30, 100)
    each = np.array([adjust(row, **ENVELOPE) for row in p])
    assert_array_equal(adjust(p, axis=1, **ENVELOPE), each)
    assert_array_equal(discover(p, axis=1, **ENVELOPE).rejected, each <= 0.05)
    padded = adjust(np.append(p[0], np.ones(20)), **ENVELOPE)
    assert_array_equal(adjust(p[0], n=120, **ENVELOPE), padded[:100])
    logs = adjust(500 - np.log10(p[0]), scale="neglog10", **ENVELOPE)
    assert_allclose(logs, 500 - np.log10(each[0]), rtol=1e-14)


def test_the_stand_ins_scikit_learn_and_dask():
    import dask.array as da
    from sklearn.base import clone

    from closedbh.sklearn import SelectClosedFdr

    p, q = SIXTH_POWERS, adjust(SIXTH_POWERS, **ENVELOPE)
    assert_array_equal(false_discovery_control(p, **ENVELOPE), q)
    for function in (multipletests, fdrcorrection):
        assert_array_equal(function(p, **ENVELOPE)[:2], [q <= 0.05, q])
    selector = clone(SelectClosedFdr(lambda X, y: (1 - p, p), **ENVELOPE))
    assert selector.fit_transform(np.ones((2, 200)), [0, 1]).shape == (2, 121)
    found = discover(da.from_array(p, chunks=37), **ENVELOPE)
    assert_array_equal(found.rejected.compute(), q <= 0.05)


def test_the_commands(cli):
    Path("parts").mkdir()
    for i in range(2):
        pl.DataFrame({"p": SIXTH_POWERS[i::2]}).write_csv(f"parts/{i}.csv")
    pl.DataFrame({"p": SIXTH_POWERS}).write_csv("all.csv")
    runs = [
        cli(*command, "--method", "envelope-bh")
        for command in [
            ("adjust", "all.csv", "-o", "a.csv"),
            ("scan", "parts", "-o", "b.csv"),
            ("compare", "all.csv"),
            ("simulate", "--runs", 5, "--pi0", 0.5, "--rho", 0),
        ]
    ]
    assert all("not peer reviewed" in run.err for run in runs)
    whole, scanned = (pl.read_csv(f"{name}.csv").sort("p")["envelope_bh_padj"] for name in "ab")
    assert whole.head(121).to_list() == scanned.to_list()
    assert runs[2].text.splitlines()[1].split()[-1] == "121"


def test_simulating_another_method_scores_the_same_draws():
    drawn = []

    def sampler(rng, runs):
        drawn.append(rng.random((runs, 100)) ** np.repeat([1, 9], 50))
        return drawn[-1], np.arange(100) < 50

    results = simulate(sampler=sampler, runs=50, methods=["envelope-bh", "bh"])
    for row in results.iter_rows(named=True):
        found = np.array([discover(p, method=row["method"]).rejected for p in drawn[-1]])
        assert row["power"] == pytest.approx(found[:, 50:].mean())
        assert row["fdr"] == pytest.approx(np.mean(found[:, :50].sum(1) / found.sum(1)))
    assert results["method"].to_list() == ["envelope-bh", "bh"]
