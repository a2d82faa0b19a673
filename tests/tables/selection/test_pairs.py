"""Pairwise tests, as a matrix or with a row for each pair."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from closedbh import adjust, adjust_table

from layouts import workbook
from support import INPUTS

HALF = [[0.008, None, None], [0.016, 0.2, None], [0.024, 0.5, 0.9]]


@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame(HALF, [*"BCD"], [*"ABC"]).to_csv(),
        pd.DataFrame(HALF, [2, 3, 4], [1, 2, 3]).to_csv(sep="\t", na_rep="-"),
        pd.DataFrame(HALF, [*"BCD"], [*"ABC"]).to_csv(sep=" ", na_rep="NA", index_label=False),
        "x,a,b,c,d\nd,.024,.5,.9,self\na,self,.008,.016,.024\nb,.008,self,.2,.5\nc,.016,.2,self,.9\n",
        "0,.008,.016,.024\n.008,0,.2,.5\n.016,.2,0,.9\n.024,.5,.9,0\n",
        workbook(
            s=[[None, *"ABC"], *([label, *row] for label, row in zip("BCD", HALF, strict=True))]
        ),
        pd.DataFrame(HALF, [*"BCD"], [*"ABC"]).to_parquet(),
    ],
    ids=range(7),
)
def test_a_matrix_in_any_layout_counts_each_pair_once(cli, content):
    Path("in").write_bytes(content.encode() if isinstance(content, str) else content)
    found = json.loads(cli("adjust", "in", "--symmetric", "--json", "-o", "out.parquet").out)
    assert (found["count"], found["m"]) == (3, 6)
    written = pl.read_parquet("out.parquet").select("^closed_bh_padj.*$").to_numpy()
    expected = adjust([0.008, 0.016, 0.024, 0.2, 0.5, 0.9])
    assert_allclose(np.unique(written[~np.isnan(written)]), np.unique(expected))


def test_a_matrix_whose_halves_differ_is_refused(cli):
    with pytest.raises(ValueError, match=r"not symmetric.*column 'b'"):
        cli("adjust", "-", "--symmetric", stdin=b",a,b\na,1,0.1\nb,0.2,1\n")


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ("BAC", "ABc"),
        (["2", "1", "3"], ["X1", "X2", "X3"]),
        (["b b", "a", "c"], ["a", "b.b", "c"]),
        ("BAD", "ABC"),
    ],
)
def test_a_matrix_whose_labels_almost_match_is_refused(rows, columns):
    matrix = pd.DataFrame([[0.6, 0, 0.04], [0, 0.6, 0.7], [0.7, 0.04, 0]], [*rows], [*columns])
    with pytest.raises(ValueError, match=r"almost match|only a row or only a column"):
        adjust(matrix, symmetric=True)


def test_a_signed_focus_marks_the_order_that_meets_it():
    result = adjust_table(INPUTS / "signed_pairs.csv", pairs="a,b", focus="diff>1")
    assert result.table.filter("closed_bh_rejected").select("a", "b").rows() == [
        ("A", "B"),
        ("C", "A"),
    ]
    assert (result.table["closed_bh_padj"] <= 0.05).sum() == result.count == 2
    both = adjust_table(INPUTS / "signed_pairs.csv", pairs="a,b", focus="abs(diff)>1")
    assert (both.table["closed_bh_rejected"].sum(), both.count) == (4, 2)


@pytest.mark.parametrize(
    "labels", [[*"abcd"], [10, 20, 30, 40], [1, 2, 3, 4], [0.5, 1.0, 2.0, 4.0]]
)
def test_a_labelled_pandas_matrix_is_taken_as_its_file_is(tmp_path, labels):
    matrix = pd.DataFrame(HALF, labels[1:], labels[:-1])
    whole = matrix.reindex(index=labels, columns=labels)
    for table in (matrix, whole.combine_first(whole.T)):
        table.to_csv(tmp_path / "t.csv")
        for given in (table, tmp_path / "t.csv"):
            result = adjust_table(given, symmetric=True)
            assert (result.count, result.m) == (3, 6)
