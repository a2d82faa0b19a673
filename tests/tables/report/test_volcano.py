"""The volcano plot of a table."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from closedbh import TableError, adjust_table, plots

from support import EXAMPLE, INPUTS


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_the_strongest_discoveries_are_labelled_without_overlaps():
    result = adjust_table(pd.read_csv(EXAMPLE, index_col=0))
    (ax,) = result.volcano().axes
    rejected = result.table[result.table["closed_bh_rejected"]]
    assert rejected["pvalue"].idxmin() in texts(ax)
    assert len(set(texts(ax)) & set(rejected.index)) == len(ax.texts) >= 10
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))

    legend = [text.get_text() for text in ax.get_legend().texts]
    up, down = (rejected["logFC"] > 0).sum(), (rejected["logFC"] < 0).sum()
    assert legend[:4] == [
        "Not significant (2,371)",
        f"Down ({down})",
        f"Up ({up})",
        "Not found by standard BH (15)",
    ]


def test_the_names_that_are_asked_for_are_labelled_and_stay_text(cli):
    table = pd.read_csv(EXAMPLE)
    table.iloc[5, 0] = "$x^2$<b>"
    table.to_csv("t.csv", index=False)
    cli("adjust", "t.csv", "--volcano", "v.svg", "--label", f"$x^2$<b>,{table.iloc[9, 0]}")
    picture = Path("v.svg").read_text()
    assert all(
        f">{name}</text>" in picture for name in ("$x^2$&lt;b&gt;", table.iloc[9, 0], "logFC")
    )
    assert texts(adjust_table(table).volcano(label=[]).axes[0]) == []
    with pytest.raises(TableError, match="no row is called 'nope'"):
        adjust_table(table).volcano(label=["nope"])

    ax = plots.volcano(table["pvalue"], table["logFC"], labels=table.iloc[:, 0], label=["$x^2$<b>"])
    assert texts(ax) == ["$x^2$<b>"]
    indexed = table.set_index(table.columns[0])
    assert indexed["pvalue"].idxmin() in texts(plots.volcano(indexed["pvalue"], indexed["logFC"]))


@pytest.mark.parametrize(
    ("name", "mark"), [("v.pdf", b"/FontFile2"), ("v.png", b"\x89PNG"), ("v.tiff", b"II*\0")]
)
def test_formats(cli, name, mark):
    assert f"and {name}." in cli("adjust", EXAMPLE, "-o", "out.csv", "--volcano", name).err
    assert mark in Path(name).read_bytes()


def test_each_family_and_each_contrast_has_a_panel_with_its_own_effect():
    result = adjust_table(INPUTS / "markers_top100.csv", like="pvals_adj")
    axes = result.volcano().axes
    assert [ax.get_title() for ax in axes] == ["group 0", "group 1", "group 2"]
    counts = [["Down (0)", f"Up ({n})"] for n in result.families["count"]]
    assert [texts(ax)[:2] for ax in axes] == counts

    for pool in (False, True):
        options = {"column": "P.Value_*", "focus": "abs(logFC_*)>1", "pool": pool}
        axes = adjust_table(INPUTS / "two_contrasts.csv", **options).volcano().axes
        assert [ax.get_xlabel() for ax in axes] == ["logFC_KOvsWT", "logFC_DrugvsVeh"]


@pytest.mark.parametrize(
    ("focus", "effect"),
    [(None, "rho"), ("abs(rho)>0.3", "rho"), ("rho.lower>0", "rho"), ("r2>0.1", "r2")],
)
def test_the_effect_is_that_of_the_focus_and_never_a_limit(focus, effect):
    (ax,) = adjust_table(INPUTS / "intervals.csv", focus=focus).volcano().axes
    assert ax.get_xlabel() == effect


def test_a_ratio_turns_at_one_and_no_effect_is_an_error():
    table = pd.DataFrame({"OR": [0.5, 0.4, 3, 1.1], "p": [0.001, 0.002, 0.003, 0.9]})
    (ax,) = adjust_table(table).volcano().axes
    assert ax.get_legend_handles_labels()[1][1:3] == ["Down (2)", "Up (1)"]
    with pytest.raises(TableError, match="effect="):
        adjust_table(table[["p"]]).volcano()


@pytest.mark.large
def test_a_million_rows_give_a_small_file(tmp_path):
    rng = np.random.default_rng(1)
    z = rng.normal(size=10**6) * rng.choice([1, 3], 10**6, p=[0.9, 0.1])
    table = pd.DataFrame({"beta": z * rng.uniform(0.1, 1, 10**6), "p": 2 * stats.norm.sf(abs(z))})
    adjust_table(table).volcano(tmp_path / "v.pdf")
    assert (tmp_path / "v.pdf").stat().st_size < 1_000_000
