"""The scale z: two-sided tests from z-scores."""

import dask.array as da
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from closedbh import TableError, adjust, adjust_table, discover

from promises import facts_of

Z = np.random.default_rng(0).normal(size=500) * np.repeat([1, 3], 250)
P = 2 * stats.norm.sf(np.abs(Z))


def test_z_scores_give_what_their_p_values_give():
    assert_allclose(adjust(Z, scale="z"), adjust(P), rtol=1e-11)
    found = discover(Z, scale="z")
    assert_array_equal(found.rejected, discover(P).rejected)
    assert found.threshold == pytest.approx(np.abs(Z[found.rejected]).min())
    assert_allclose(found.to_frame()["p"], P, rtol=1e-12)
    lazy = discover(da.from_array(Z, 100), scale="z", focus=da.from_array(Z > 0, 100))
    assert_array_equal(lazy.rejected.compute(), discover(P, focus=Z > 0).rejected)


def test_a_table_of_z_scores_is_never_guessed(cli):
    table = pl.DataFrame({"SNP": [f"rs{i}" for i in range(500)], "Z": Z})
    with pytest.raises(TableError, match="pass column='Z', scale='z'"):
        adjust_table(table)
    result = adjust_table(table.with_columns(FDR=adjust(P, method="bh")), scale="z", like="FDR")
    assert_allclose(result.table["closed_bh_padj"], adjust(P), rtol=1e-11)
    table.write_csv("t.csv")
    for command in ("adjust", "scan"):
        facts = facts_of(cli, command, "t.csv", "-c", "Z", "--scale", "z")
        assert (facts["count"], facts["output_scale"], facts["warnings"]) == (result.count, "p", [])


def test_the_far_tail_keeps_its_digits():
    z = 100.0
    ln_p = -(z**2) / 2 + np.log(np.sqrt(2 / np.pi) / z * (1 - z**-2 + 3 * z**-4))  # Mills' series
    result = adjust_table(pl.DataFrame({"z": [-z]}), scale="z", output_scale="neglog10")
    assert result.table[0, 1] == pytest.approx(-ln_p / np.log(10), rel=1e-13)
