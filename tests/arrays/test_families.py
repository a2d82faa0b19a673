"""Several families at once, in every container, against one call per family."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
import scipy.stats
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from polars.testing import assert_series_equal

from closedbh import adjust, discover, discover_evalues

from shapes import mixture
from support import SEVEN, SPLIT

nan = np.nan


def tied(shape, seed=1):
    rng = np.random.default_rng(seed)
    p = np.round(mixture(int(np.prod(shape)), rng, 0.7), 2).reshape(shape)
    p[rng.random(shape) < 0.05] = nan
    return p


def assert_is_each_alone(found, parts, masks):
    for row, alone, mask in zip(found.families.rows(), parts, masks, strict=True):
        assert_array_equal(mask, alone.rejected)
        assert_array_equal(row[1:], alone.families.row(0)[1:])
    for field in ("count", "m", "baseline_count"):
        assert getattr(found, field) == sum(getattr(alone, field) for alone in parts)


@pytest.mark.parametrize("shape", [(3, 900), (120, 25)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n": 1000},
        {"alpha": 0.7},
        {"scale": "neglog10"},
        {"scale": "ln"},
        *({"method": name} for name in ("mabh", "by", "su", "closed-by", "closed-su")),
        *({"method": name} for name in ("ebh", "closed-ebh")),
    ],
    ids=str,
)
def test_axis_and_by_decide_each_family_alone(shape, options):
    run = discover_evalues if "ebh" in options.get("method", "") else discover
    p, key = tied(shape), np.random.default_rng(2).integers(0, 3, shape)
    with np.errstate(divide="ignore"):
        p = {"neglog10": -np.log10(p), "ln": np.log(p)}.get(options.get("scale"), p)
        p = 0.3 / p if run is discover_evalues else p
    parts = [run(row, tiebreak=k, **options) for row, k in zip(p, key, strict=True)]
    found = run(p, axis=1, tiebreak=key, **options)
    assert found.count > 0
    assert_is_each_alone(found, parts, found.rejected)
    labels = np.tile(np.arange(shape[0]), shape[1])
    found = run(p.T.ravel(), by=labels, tiebreak=key.T.ravel(), **options)
    assert_is_each_alone(found, parts, found.rejected.reshape(shape[::-1]).T)


def test_the_table_of_families_and_the_printed_result():
    found = discover([*SEVEN, *SPLIT, 0.5], by=["seven"] * 7 + ["split"] * 12 + ["none"])
    assert found.families.fill_nan(None).to_dict(as_series=False) == {
        "label": ["none", "seven", "split"],
        "m": [1, 7, 12],
        "count": [0, 6, 6],
        "baseline_count": [0, 4, 5],
        "threshold": [None, 0.06, 0.03],
        "split_tie": [False, False, True],
    }
    assert (found.threshold, found.split_tie) == (None, True)
    assert "controlled within each family" in str(pickle.loads(pickle.dumps(found)))
    with pytest.raises(ValueError, match="several families"):
        found.allows([0])


def test_threshold():
    assert discover(SEVEN).threshold == 0.06
    assert discover([8, 5, 0.1], scale="neglog10").threshold == 5
    assert discover_evalues([110, 45, 25, 15, 1]).threshold == 15
    assert np.isnan(discover([0.5]).threshold)


def test_a_map_is_one_family_and_keeps_its_shape():
    p = tied((6, 7, 8))
    found = discover(p, axis=None)
    assert_array_equal(found.rejected, discover(p.ravel()).rejected.reshape(p.shape))
    assert found.allows(found.rejected)
    regions = np.arange(p.size).reshape(p.shape) % 3
    expected = discover(p.ravel(), by=regions.ravel()).rejected
    assert_array_equal(discover(p, axis=None, by=regions).rejected.ravel(), expected)


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (2, 2)])
def test_nothing_to_decide(shape):
    found = discover(np.full(shape, nan), axis=0)
    assert (found.count, found.m, found.rejected.shape) == (0, 0, shape)
    assert len(found.families) == shape[1]
    assert len(discover([], by=[]).families) == len(discover([nan], by=[None]).families) == 0


def test_several_keys_and_a_number_of_tests_for_each():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"p": tied(80), "a": rng.choice([*"xy"], 80), "b": rng.integers(0, 2, 80)})
    n = {("x", 0): 30, ("x", 1): 500, ("y", 0): 40, ("y", 1): 10**6, ("z", 0): 5}
    expected = frame.groupby(["a", "b"])["p"].transform(lambda p: adjust(p, n=n[p.name]))
    keys = pl.from_pandas(frame[["a", "b"]])
    pairs = list(zip(frame["a"], frame["b"], strict=True))
    for by in (frame[["a", "b"]], [frame["a"], frame["b"]], keys, keys.to_struct(), pairs):
        assert_array_equal(adjust(frame["p"], by=by, n=n), expected)
    found = discover(frame["p"], by=keys, n=pd.Series(n))
    assert found.families.select("label", "m").row(1) == ({"a": "x", "b": 1}, 500)
    wide = pd.DataFrame({"u": SEVEN, "v": SEVEN})
    assert discover(wide, axis=0, n={"u": 7, "v": 99}).families["m"].to_list() == [7, 99]


def correlations():
    x = np.random.default_rng(4).standard_normal((30, 8)).cumsum(axis=1)
    return np.array([[scipy.stats.pearsonr(a, b).pvalue for a in x.T] for b in x.T])


def test_a_symmetric_matrix_counts_each_pair_once():
    p, upper = correlations(), np.triu_indices(8, 1)
    np.fill_diagonal(p, -1)
    q = adjust(p, symmetric=True)
    assert_array_equal(q, q.T)
    assert np.isnan(q.diagonal()).all()
    assert_allclose(q[upper], adjust(p[upper]))
    assert_allclose(adjust(np.where(np.tri(8), p, nan), symmetric=True), q)
    found = discover(pd.DataFrame(p, [*"abcdefgh"], [*"abcdefgh"]), symmetric=True)
    assert (found.m, found.count) == (28, discover(p[upper]).count)
    assert found.rejected.equals(found.rejected.T)
    assert found.rejected.to_numpy().sum() == 2 * found.count
    assert found.allows(found.rejected)


def test_xarray_keeps_its_labels_and_takes_dimension_names():
    coords = {"time": pd.date_range("2020", periods=3), "lat": [5.0, 6, 7, 8]}
    p = xr.DataArray(tied((4, 3, 5)), coords, ("lat", "time", "lon"), "p")
    expected = np.stack([adjust(p.values[:, t], axis=None) for t in range(3)], axis=1)
    xr.testing.assert_identical(adjust(p, axis=("lon", "lat")), p.copy(data=expected))
    found = discover(p, axis=("lat", "lon"))
    xr.testing.assert_identical(found.rejected, adjust(p, axis=(0, 2), cap=False) <= 0.05)
    assert found.families["label"].dt.day().to_list() == [1, 2, 3]
    north = discover(p, axis=None, by=p["lat"] > 6).rejected[2:]
    xr.testing.assert_identical(north, discover(p[2:], axis=None).rejected)
    with pytest.raises(ValueError, match="other dimensions or coordinates"):
        adjust(p, axis=None, by=p["lat"][::-1])
    with pytest.raises(ValueError, match="no dimension is called 'x'"):
        adjust(p, axis="x")


def test_dicts_and_generators():
    p, q = dict(zip("abcdefg", SEVEN, strict=True)), adjust(SEVEN).tolist()
    assert adjust(p) == dict(zip(p, q, strict=True))
    assert adjust(p.values()).tolist() == adjust(x for x in SEVEN).tolist() == q
    found = discover(p)
    assert found.rejected == {key: key != "g" for key in p}
    assert found.allows(found.rejected)
    assert adjust(p, by={key: key for key in reversed(p)}) == p


def test_a_polars_expression():
    frame = pl.DataFrame({"p": tied(60), "g": [*"ab"] * 30}, nan_to_null=True)
    assert_series_equal(frame.select(adjust(pl.col("p")))["p"], adjust(frame["p"]))
    expected = adjust(frame["p"], by=frame["g"], n=50)
    for expression in (adjust(pl.col("p"), n=50).over("g"), adjust(pl.col("p"), by="g", n=50)):
        assert_series_equal(frame.lazy().select(expression).collect()["p"], expected)
    filtered = frame.lazy().with_columns(q=adjust(pl.col("p"))).filter(g="a")
    assert_array_equal(filtered.collect(engine="streaming")["q"], adjust(frame["p"])[::2])


def test_the_default_axis_warns_where_it_is_likely_a_mistake():
    for p, message in [([SEVEN], "family of one"), (tied((2, 3, 4)), "12 lines")]:
        with pytest.warns(UserWarning, match=message) as caught:
            result = adjust(p)
        assert caught[0].filename == __file__
        with warnings.catch_warnings(action="error"):
            assert_array_equal(adjust(p, axis=0), result)
            adjust(tied((3, 4)))


def test_other_names_and_p_values_just_above_one():
    for alias, name in [("fdr_bh", "bh"), ("fdr", "bh"), ("fdr_by", "by")]:
        assert discover(SEVEN, method=alias).method == name
    for one in (1 + 2e-16, 1 + 4e-15, np.float32(1.0000001)):
        assert adjust(np.array([0.25, one], type(one))).tolist() == adjust([0.25, 1]).tolist()
    assert adjust([-1e-16], scale="neglog10")[0] == 0


@pytest.mark.parametrize(
    ("p", "options", "message"),
    [
        ([0.1, 1 + 1e-9], {}, "out of range"),
        (scipy.sparse.eye(2, format="csr"), {}, r"\.toarray\(\)"),
        ({0.1, 0.2}, {}, "pass a list"),
        (object(), {}, "pass a list, a dict"),
        ([[0.1], [0.2, 0.3]], {}, "by="),
        (scipy.stats.ttest_1samp([1, 2, 4], 0), {}, r"\.pvalue"),
        ({"a": 0.1, "b": 2}, {}, "key 'b'"),
        ([0.1, 0.2], {"by": "group"}, "labels themselves"),
        ([0.1, 0.2], {"by": [*"ab"], "n": {"a": 5}}, "no entry for the family 'b'"),
        ([0.1, 0.2], {"by": [*"aa"], "n": {"a": 1}}, "family 'a'.*below the 2"),
        ([0.1, 0.2], {"n": {"a": 5}}, "only one family"),
        ([[0, 0.1], [0.2, 0]], {"symmetric": True}, r"\(0, 1\) holds 0.1 .* 0.2"),
        ([[0.1, 0.2]], {"symmetric": True}, "square"),
        ([[0, 0.1], [0.1, 0]], {"symmetric": True, "axis": 1}, "drop axis"),
        ([[0.1, 0.2]], {"axis": (0, 0)}, "none twice"),
    ],
)
@pytest.mark.parametrize("function", [adjust, discover])
def test_errors_say_what_to_pass(function, p, options, message):
    with pytest.raises(ValueError, match=message):
        function(p, **options)


@pytest.mark.parametrize("method", ["closed-bh", "bh", "su"])
@pytest.mark.parametrize(
    ("scale", "unit"), [("log10", -1), ("ln", -np.log(10)), ("negln", np.log(10))]
)
def test_every_logarithm_is_the_same_procedure(scale, unit, method):
    decades = np.append(-np.log10(mixture(200, np.random.default_rng(5), 0.7)), [0, nan, 260, 999])
    options = {"method": method, "cap": False}
    q = adjust(decades * unit, scale=scale, **options)
    assert_allclose(q / unit, adjust(decades, scale="neglog10", **options), rtol=1e-13, atol=1e-14)
    for alpha in 10 ** -np.sort(q / unit)[[90, 120, 150]]:
        level = abs(np.log10(alpha) if scale == "log10" else np.log(alpha))
        found = discover(decades * unit, alpha, scale=scale, method=method)
        assert_array_equal(found.rejected, np.abs(q) >= level)
