"""The capped list is ``padj <= alpha``, on every way in."""

import dask.array as da
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from closedbh import adjust, adjust_table, compat, discover, plots
from closedbh.sklearn import SelectClosedFdr

from promises import facts_of
from support import SEVEN, floats, small_family


@pytest.mark.parametrize("seed", range(60))
def test_it_is_the_adjusted_values_within_alpha(seed):
    rng = np.random.default_rng(seed)
    p = floats(small_family(rng))
    options = [
        {},
        {"method": "mabh"},
        {"focus": rng.random(len(p)) < 0.8},
        {"weights": rng.uniform(0.5, 2, len(p))},
        {"by": rng.integers(0, 2, len(p))},
    ][seed % 5]
    found = discover(p, capped_list=True, **options)
    assert_array_equal(found.rejected, adjust(p, **options) <= 0.05)
    assert found.count == found.rejected.sum() >= found.baseline_count


def test_every_way_in_takes_it(cli):
    p = np.array(SEVEN)
    selector = SelectClosedFdr(lambda X, y: (p, p), capped_list=True).fit(np.ones((2, 7)), [0, 1])
    result = adjust_table(pl.DataFrame({"logFC": 1.0, "p": p}), capped_list=True)
    masks = [
        discover(da.from_array(p, 3), capped_list=True).rejected.compute(),
        result.table["closed_bh_rejected"],
        selector.get_support(),
        *(
            f(p, capped_list=True)[0]
            for f in (compat.multipletests, compat.fdrcorrection, compat.fdr_correction)
        ),
    ]
    assert [list(mask) for mask in masks] == [[True] * 5 + [False] * 2] * 6

    assert (
        "No p-value above 0.05 was called significant. Of 7 tests, 5 were" in result.methods_text()
    )
    for ax in (plots.discoveries(p, capped_list=True), result.plot().axes[1]):
        assert "closed BH: 5 at 0.05" in ax.get_legend_handles_labels()[1]
    for ax in (plots.volcano(p, 1 / p, capped_list=True, null_value=0), result.volcano().axes[0]):
        assert "Up (5)" in ax.get_legend_handles_labels()[1]

    pl.DataFrame({"p": p}).write_csv("t.csv")
    for command in ("adjust", "scan"):
        facts = facts_of(cli, command, "t.csv", "--capped-list")
        assert (facts["count"], facts["threshold"], facts["capped_list"]) == (5, 0.04, True)
    assert cli("compare", "t.csv", "--capped-list").text.splitlines()[1].endswith(" 5")
