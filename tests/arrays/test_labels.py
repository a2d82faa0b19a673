"""One rule for "the same label", and the other arguments that are matched with the values."""

import datetime

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from closedbh import adjust, discover

from support import SPLIT

P = [0.001, 0.002, 0.003, 0.004]
BIG = [2**53, 2**53 + 1, None]


@pytest.mark.parametrize(
    "by",
    [
        [1, 1.0, np.float32(2), 2],
        [("a", float("nan")), ("a", None), ("b", float("nan")), ("b", float("nan"))],
        ["1D2", "1D2", "1E2", "1E2"],
        [datetime.date(2020, 1, 1), pd.Timestamp("2020-01-01"), "x", "x"],
    ],
)
def test_labels_that_make_two_families(by):
    assert_array_equal(adjust(P, by=by), adjust(P, by=[0, 0, 1, 1]))


@pytest.mark.parametrize(
    "by",
    [
        BIG,
        [*BIG[:2], np.nan],
        pl.Series(BIG),
        pd.Series(BIG, dtype="Int64"),
        pd.Series(BIG, dtype="Int64").astype("category"),
        pd.Series(BIG, dtype="int64[pyarrow]"),
        pa.array(BIG),
    ],
)
def test_large_integers_stay_apart_beside_a_null(by):
    assert discover([0.01, 0.02, None], by=by).families["label"].to_list() == BIG[:2]


@pytest.mark.parametrize(
    "by", [["liver", "Liver"], ["a b", "a  b "], ["caf\u00e9", "cafe\u0301"], ["007", "7"]]
)
def test_look_alikes_stay_apart_with_a_warning(by):
    with pytest.warns(UserWarning, match="different families"):
        assert adjust([0.01, 0.02], by=by).tolist() == [0.01, 0.02]


DAYS = ["2020-01-01", "2020-01-01", "2020-02-01", "2020-02-01"]


@pytest.mark.parametrize(
    "key",
    [datetime.date.fromisoformat, datetime.datetime.fromisoformat, pd.Timestamp, np.datetime64],
)
@pytest.mark.parametrize(
    "by",
    [
        np.array(DAYS, "M8[M]"),
        np.array(DAYS, "M8[h]"),
        np.array(DAYS, "M8[ns]"),
        pd.to_datetime(DAYS, utc=True),
        pl.Series(DAYS).str.to_date(),
    ],
)
def test_dates_are_found_as_keys_of_n(by, key):
    families = discover(P, by=by, n={key(DAYS[0]): 10, key(DAYS[2]): 200}).families
    assert families["m"].to_list() == [10, 200]
    assert str(families["label"][1]).startswith("2020-02-01")


def test_n_may_be_a_column_or_keyed_by_label_but_is_never_guessed():
    right = [0.01, 0.01, 0.4, 0.4]
    table = pd.DataFrame({"p": P, "by": [0, 0, 1, 1], "name": [*"aabb"], "n": [10, 10, 200, 200]})
    with pytest.raises(ValueError, match="two readings differ"):
        adjust(table["p"], by=table["by"], n=table["n"])
    for by, n in [
        ("by", table["n"].to_numpy()),
        ("by", pl.Series(table["n"])),
        ("by", table.groupby("by")["n"].first()),
        ("by", table.set_index("by")["n"]),
        ("name", table["n"]),
        ("name", pd.Series({"b": 200, "c": 5, "a": 10, "d": 7})),
    ]:
        assert_allclose(adjust(table["p"], by=table[by], n=n, method="bh"), right, err_msg=repr(n))
    with pytest.raises(ValueError, match="same number throughout a family"):
        adjust(P, by=table["name"], n=[10, 11, 200, 200])


def pairwise():
    """The layout of R's pairwise.t.test."""
    rows = [[0.001, None, None], [0.004, 0.02, None], [0.3, 0.6, 0.03]]
    return pd.DataFrame(rows, index=[*"BCD"], columns=[*"ABC"], dtype=float)


@pytest.mark.parametrize("arrange", [lambda x: x, lambda x: x.T, lambda x: x.iloc[[1, 2, 0]]])
def test_a_matrix_goes_by_its_labels(arrange):
    matrix = arrange(pairwise())
    assert discover(matrix, symmetric=True).m == 6
    result = adjust(matrix, symmetric=True).to_numpy()
    assert_array_equal(result[matrix.notna()], adjust(matrix.to_numpy(), axis=None)[matrix.notna()])
    with pytest.raises(ValueError, match="would drop those tests"):
        adjust(arrange(pairwise()).sort_index().to_numpy(), symmetric=True)


def test_a_shuffled_symmetric_matrix_counts_each_pair_once():
    half = pairwise().reindex(index=[*"ABCD"], columns=[*"ABCD"])
    full = half.fillna(half.T).fillna(-1)
    shuffled = full.loc[[*"DBAC"]]
    expected = adjust(full, symmetric=True).loc[[*"DBAC"]]
    pd.testing.assert_frame_equal(adjust(shuffled, symmetric=True), expected)


def test_other_arguments_are_read_from_the_half_that_holds_the_values():
    p = np.array([[np.nan] * 3, [0.01, np.nan, np.nan], [0.02, 0.03, np.nan]])
    by = np.array([[0, 0, 0], [1, 0, 0], [2, 2, 0]])
    assert discover(p, symmetric=True, by=by).families["m"].to_list() == [1, 2]
    assert discover(p, symmetric=True, focus=by == 1).count == 1
    assert discover(p, symmetric=True, weights=by).m == 3
    with pytest.raises(ValueError, match="focus is not symmetric"):
        discover(np.fmin(p, p.T), symmetric=True, focus=by == 1)


def test_an_ordered_category_breaks_ties_by_its_order():
    order = ["low", "high"]
    keys = ["high"] * 6 + ["low"] * 6
    expected = discover(SPLIT, tiebreak=[1] * 6 + [0] * 6).rejected
    assert expected.tolist() != discover(SPLIT, tiebreak=keys).rejected.tolist()
    categories = pd.Categorical(keys, order, ordered=True)
    for tiebreak in (categories, pd.Series(categories), pl.Series(keys, dtype=pl.Enum(order))):
        assert_array_equal(discover(SPLIT, tiebreak=tiebreak).rejected, expected)
    lazy = dd.from_pandas(pd.DataFrame({"p": SPLIT, "key": categories}), npartitions=3)
    assert_array_equal(discover(lazy["p"], tiebreak=lazy["key"]).rejected.compute(), expected)


def test_two_keys_are_not_taken_for_two_rows_of_labels():
    p = np.array([P, P[::-1]])
    keys = [np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])]
    assert len(discover(p, axis=1, by=keys).families) == 8
    for by in (keys, [[*"aabb"], [*"xyxy"]]):
        with pytest.raises(ValueError, match="2 keys or one label for each cell"):
            adjust(p, axis=None, by=by)
    assert len(discover(p, axis=None, by=np.array(keys)).families) == 2


@pytest.mark.parametrize("options", [{"by": "g"}, {"weights": "w"}, {"focus": pl.col("w") > 0}, {}])
def test_an_expression_sees_its_whole_column(options):
    p = [0.01, 0.04, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9]
    frame = pl.DataFrame({"p": p, "g": 0, "w": 1.0, "half": [0, 1] * 4})
    chunked = pl.concat([frame[:2], frame[2:]], rechunk=False)
    q = adjust(pl.col("p"), **options).alias("q")
    assert chunked.n_chunks() == 2
    assert_allclose(chunked.with_columns(q)["q"][:2], [0.08, 0.14])
    lazy = chunked.lazy().with_columns(q)
    assert_allclose(lazy.filter(pl.col("p") < 0.1).collect()["q"], [0.08, 0.14])
    assert_allclose(lazy.head(2).collect()["q"], [0.08, 0.14])
    assert_array_equal(chunked.select(q.over("half"))["q"], adjust(p, by=frame["half"]))
