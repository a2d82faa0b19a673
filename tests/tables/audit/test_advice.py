"""Follow every piece of advice to its end, on generated tables whose families are known."""

import itertools
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from closedbh import TableError, adjust, adjust_table, discover

from promises import facts_of
from shapes import mixture
from support import on_input

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def corrected(p, n, method):
    """A classical correction of one family, from its definition."""
    if method == "bonferroni":
        return np.minimum(p * n, 1)
    if method == "sidak":
        return 1 - (1 - p) ** n
    padded = np.append(p, np.ones(n - len(p)))
    return stats.false_discovery_control(padded, method=method)[: len(p)]


def generated(seed):
    """A table as a tool would write it, and the discoveries among that tool's own tests."""
    rng = np.random.default_rng(seed)
    size = int(rng.choice([150, 600, 2500]))
    error = rng.uniform(0.2, 0.6, size)
    effect = rng.normal(0, 2, size) * (rng.random(size) < 0.3) + rng.normal(0, error)
    table = pd.DataFrame(
        {
            "id": [f"g{i}" for i in range(size)],
            "site": rng.choice([*"abc"], size),
            "arm": rng.choice([1, 2], size),
            "batch": rng.integers(0, 7, size),
            "state": rng.choice(["ok", "low"], size, p=[0.8, 0.2]),
            "depth": rng.lognormal(3, 1, size),
            "logFC": effect,
            "pval": 2 * stats.norm.sf(np.abs(effect / error)),
        }
    )
    table["call"] = np.where(table["pval"] < 0.05, "followed up", "left")

    by = [[], ["site"], ["arm"], ["site", "arm"]][rng.integers(4)]
    rows = rng.choice(["all", "state", "depth"], p=[0.6, 0.2, 0.2])
    tested = {"all": True, "state": table["state"] == "ok", "depth": table["depth"] > 10}[rows]
    p = table["pval"].where(pd.Series(tested, table.index))
    method = rng.choice(["bh", "bh", "by", "bonferroni", "sidak"])
    groups = p.dropna().groupby([table[name] for name in by] or np.zeros(p.count()))
    table["padj"] = groups.transform(lambda some: corrected(some.to_numpy(), len(some), method))
    if rows == "state":
        table["padj"] = table["padj"].fillna(1)

    kept = np.ones(size, bool)
    if rows == "all" and method == "bh" and size > 150:
        kept = [kept, table["pval"] < 0.02, table["logFC"].abs() > 0.9][rng.integers(3)]
    n = groups.transform("size").reindex(table.index)[kept].to_numpy() if not np.all(kept) else None
    right = discover(p[kept], by=table.loc[kept, by] if by else None, n=n)

    digits = rng.choice([17, 6])
    for name in ("pval", "padj"):
        table[name] = [float(f"{x:.{digits}g}") for x in table[name]]
    return table[kept].reset_index(drop=True), right, bool(by) or rows != "all" or n is not None


@pytest.mark.parametrize("seed", range(100))
def test_advice_ends_at_the_tables_own_tests(seed):
    table, right, needs_advice = generated(seed)
    start = [{}, {}, {"by": "batch"}][seed % 3]
    first = adjust_table(table, **start)
    assert bool(first.advice) == (needs_advice or bool(start))
    for options in first.advice:
        followed = adjust_table(table, **options)
        assert followed.advice == []
        assert followed.verdict.status == "holds"
        assert followed.families["m"].min() > 1
        assert (followed.count, followed.m) == (right.count, right.m)
    assert adjust_table(table, like="padj").count == right.count


@pytest.mark.parametrize("seed", range(30))
def test_small_sound_tables_get_no_advice_from_columns_that_mean_nothing(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 40))
    p = mixture(size, rng, 0.3).round(4)
    table = pd.DataFrame(rng.lognormal(0, 2, (size, 6)).round(2), columns=[*"uvwxyk"])
    table = table.assign(g=rng.choice([*"ab"], size), h=np.arange(size) // 2, p=p)
    result = adjust_table(table.assign(p_adj=np.minimum(p * rng.uniform(1, 3, size), 1).round(2)))
    assert result.advice == []
    assert result.verdict.status != "void"


def test_rows_that_were_chosen_by_their_results_are_described_and_never_advised():
    table, _, _ = generated(0)
    table["padj"] = adjust(table["pval"].where(table["logFC"].abs() > 0.3), method="bh")
    with pytest.warns(UserWarning, match="choose the tests with where=, by= and n="):
        assert adjust_table(table).advice == []


def test_like_takes_no_row_that_should_have_had_a_value():
    p = np.sort(mixture(200, np.random.default_rng(1), 0.5))
    padj = adjust(p, method="bh")
    weakest_left_out = pd.DataFrame({"p": p, "padj": np.where(padj < 0.1, padj, np.nan)})
    assert adjust_table(weakest_left_out, like="padj").m == 200

    padj[3:60:3] = np.nan
    result = adjust_table(pd.DataFrame({"p": p, "padj": padj}), like="padj")
    right = discover(np.where(np.isnan(padj), np.nan, p), n=200)
    assert result.m == 200
    assert result.table["closed_bh_rejected"].tolist() == right.rejected.tolist()


@pytest.mark.parametrize("digits", [4, 8, 11])
def test_like_allows_for_a_parser_that_misses_the_last_bit(digits):
    p = mixture(300, np.random.default_rng(1), 0.5)
    table = pd.DataFrame({"p": p, "padj": adjust(p, method="bh", n=900)})
    table = table.map(lambda x: float(f"{x:.{digits}g}"))
    table.iloc[::7] = np.nextafter(table.iloc[::7], 0)
    assert adjust_table(table, like="padj").m == 900
    assert adjust_table(table).advice == [{"n": 900}]


def test_a_family_whose_adjusted_values_are_all_1_still_counts():
    p = np.append(mixture(40, np.random.default_rng(1), 0.5), np.linspace(0.3, 0.9, 20))
    table = pd.DataFrame({"site": np.repeat([*"abc"], 20), "p": p})
    table["padj"] = adjust(p, method="by", by=table["site"])
    assert (table["padj"].tail(20) == 1).all()
    assert adjust_table(table).advice == [{"by": ("site",)}]


def test_each_contrast_gets_its_own_filter_and_its_own_adjusted_column():
    rng = np.random.default_rng(2)
    columns = {}
    for name in ("A", "A_vs_B"):
        depth = rng.lognormal(3, 1, 400)
        p = mixture(400, rng, 0.4)
        padj = adjust(np.where(depth > 10, p, np.nan), method="bh")
        columns |= {f"depth_{name}": depth, f"pvalue_{name}": p, f"padj_{name}": padj}
    table = pd.DataFrame(columns)

    for options in ({"like": "padj_*"}, {"where": "depth_*>10"}):
        result = adjust_table(table, column="pvalue_*", **options)
        for name in ("A", "A_vs_B"):
            right = adjust(table[f"pvalue_{name}"].where(table[f"depth_{name}"] > 10))
            assert result.table[f"closed_bh_padj_pvalue_{name}"].equals(right)


def test_pairs_give_both_rows_the_result_of_the_symmetric_matrix():
    rng = np.random.default_rng(3)
    matrices = [np.tril(mixture(64, rng, 0.6).reshape(8, 8), -1) for _ in range(2)]
    matrices = np.array([half + half.T for half in matrices])
    places = itertools.product(range(2), range(8), range(8))
    table = pd.DataFrame(places, columns=["study", "a", "b"]).assign(p=matrices.ravel())

    shuffled = table.sample(frac=1, random_state=1)
    result = adjust_table(shuffled, pairs=["a", "b"], by="study")
    right = np.ravel([adjust(matrix, symmetric=True) for matrix in matrices])
    np.testing.assert_array_equal(result.table["closed_bh_padj"].sort_index(), right)
    assert (result.m, 2 * result.count) == (56, result.table["closed_bh_rejected"].sum())
    assert "not known to be positively dependent" in result.methods_text()

    with pytest.raises(TableError, match="several rows in the same order"):
        adjust_table(table, pairs="a,b")
    directed = table[table["study"] == 0].assign(p=rng.random(64))
    assert adjust_table(directed).advice == []
    with pytest.raises(TableError, match="different tests"):
        adjust_table(directed, pairs="a,b")


@pytest.mark.parametrize("kind", ["two-sided", "upper", "lower", "adjusted"])
def test_only_p_values_that_are_too_large_for_their_statistic_draw_a_warning(kind):
    t = -np.abs(stats.t.rvs(3, size=60, random_state=1))
    p = {"upper": stats.t.sf(t, 3), "lower": stats.t.cdf(t, 3)}.get(kind, 2 * stats.t.cdf(t, 3))
    p = np.minimum(p * 6, 1) if kind == "adjusted" else p
    warnings = adjust_table(pd.DataFrame({"t value": t, "p": p})).to_dict()["warnings"]
    assert any("does not fit" in text for text in warnings) == (kind == "adjusted")


@pytest.mark.parametrize(
    ("line", "advice", "count"),
    [
        ("markers_top100.csv", "--by group --n 1500", 111),
        ("markers_min_change.csv --by group", "--by group --n 1500", 111),
        ("two_keys.tsv.gz -c p.value", "-c p.value --by mode --by contrast", 4602),
        ("followup_flag.csv", "--by run --by pair", 220),
        ("untested_rows.csv", "--like padj", 73),
        ("sidak_chart.tsv", "--by Category --n process=120 --n place=60 --n domain=90", 7),
        ("pairs_both_orders.csv", "--pairs model_a,model_b", 26),
        ("experiments.csv", None, None),
        ("anova_rounded.csv", None, None),
        ("regression_terms.csv", None, None),
    ],
)
def test_the_advice_and_where_it_leads(cli, line, advice, count):
    found = on_input(cli, line)
    assert found["advice"] == ([advice.split()] if advice else [])
    if advice:
        assert f"which gives {count:,} discoveries" in found["warnings"][0]
        followed = on_input(cli, f"{line.split()[0]} {advice}")
        assert (followed["count"], followed["warnings"]) == (count, [])


@pytest.mark.parametrize("column", ["set", "a=b", "-x", "Pr(>F) of", "it's"])
@pytest.mark.parametrize("label", ["=1+1", "007", "a b", "*", "x=y", "-1", "a,b", "<b>'\""])
def test_advice_works_whatever_the_names_and_labels(cli, column, label):
    p = mixture(60, np.random.default_rng(1), 0.5)
    is_mine = np.arange(60) % 2 == 0
    table = pd.DataFrame({"a": 1, column: np.where(is_mine, label, "9"), "pval": p})

    def follow(**more):
        table.assign(**more).to_csv("t.csv", index=False)
        found = facts_of(cli, "adjust", "t.csv")
        (advice,) = found["advice"]
        assert shlex.split(re.search(r"pass (.*) \(or --like", found["warnings"][0])[1]) == advice
        return facts_of(cli, "adjust", "t.csv", *advice)

    only_mine = np.nan_to_num(adjust(np.where(is_mine, p, np.nan), method="bh"), nan=1)
    assert follow(FDR=only_mine)["m"] == 30
    n = {label: 45, "9": 70}
    found = follow(FDR=adjust(p, by=table[column], n=n, method="bh"))
    assert (found["n"], found["warnings"]) == (n, [])
