"""Conditions on rows, and the labels that they compare."""

import polars as pl
import pytest

from promises import facts_of
from support import on_input


def test_conditions_that_are_written_out_bind_both_contrasts_with_a_warning(cli):
    both = "--focus abs(logFC_KOvsWT)>1 --focus abs(logFC_DrugvsVeh)>1"
    found = on_input(cli, f"two_contrasts.csv -c P.Value_* {both}")
    assert [column["count"] for column in found["columns"]] == [7, 10]
    assert "--focus 'abs(logFC_*)>1'" in found["warnings"][0]
    paired = on_input(cli, "two_contrasts.csv -c P.Value_* --focus abs(logFC_*)>1")
    assert [column["count"] for column in paired["columns"]] == [85, 101]


@pytest.mark.parametrize(
    ("cells", "condition", "m"),
    [
        (["007", "7", "7.0"], "x=7", 2),
        (["007", "7", "7.0"], "x=007", 1),
        (["1.10", "1.1", "2"], "x=1.1", 1),
        ([2**53, 2**53 + 1, None], f"x={2**53 + 1}", 1),
        ([1.0, 1.5, None], "x=1", 1),
        ([1.0, 1.5, float("nan")], "x=1.50", 1),
        ([1.0, 1.5, float("nan")], "x!=NA", 2),
        ([100, 2, 3], "x!=1D2", 3),
        ([-2.0, 0.5, None], "abs(x)>=0.5", 2),
    ],
)
def test_where_follows_the_rule_for_labels(cli, cells, condition, m):
    pl.DataFrame({"x": cells, "p": 0.5}).write_parquet("t.parquet")
    assert facts_of(cli, "adjust", "t.parquet", "--where", condition)["m"] == m


@pytest.mark.parametrize("other", ["Caf\u00e9 noir", "caf\u00e9  noir", "cafe\u0301 noir"])
@pytest.mark.parametrize("option", [["--by", "x"], ["--where", "x=caf\u00e9 noir"]])
@pytest.mark.parametrize("command", ["adjust", "scan"])
def test_labels_that_look_alike_draw_a_warning(cli, command, option, other):
    pl.DataFrame({"x": ["caf\u00e9 noir", other], "p": 0.5}).write_csv("t.csv")
    assert "only in case, spacing or spelling" in cli(command, "t.csv", *option, "-q").err


def test_abs_of_a_ratio_draws_a_warning_and_fold_takes_both_directions(cli):
    assert (
        "--focus 'fold(FC)>1.5'"
        in on_input(cli, "abs_of_ratio.csv --focus abs(FC)>1.5")["warnings"][0]
    )
    found = on_input(cli, "abs_of_ratio.csv --focus fold(FC)>1.5")
    assert (found["count"], found["warnings"]) == (35, [])
    with pytest.raises(ValueError, match="is negative, so it is no ratio"):
        on_input(cli, "cut_by_change.csv --focus fold(log2FoldChange)>1.5")
