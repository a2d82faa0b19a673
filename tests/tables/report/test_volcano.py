"""The volcano plot of a table."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import norm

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
        "Gained over BH (15)",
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
    [(None, "rho"), ("abs(rho)>0.3", "rho"), ("rho.lower>0", "rho"), ("r2>0.1", "rho")],
)
def test_the_effect_is_that_of_the_focus_and_never_a_limit(focus, effect):
    (ax,) = adjust_table(INPUTS / "intervals.csv", focus=focus).volcano().axes
    assert ax.get_xlabel() == effect


def test_a_size_under_an_unknown_name_is_offered():
    z = np.random.default_rng(0).normal(0, 2, 100)
    table = pd.DataFrame({"eta2": z**2 / (20 + z**2), "p": 2 * norm.sf(np.abs(z))})
    with pytest.raises(TableError, match="likely ones are 1 'eta2'"):
        adjust_table(table).volcano()


def test_a_ratio_turns_at_one_and_no_effect_is_an_error():
    table = pd.DataFrame({"OR": [0.5, 0.4, 3, 1.1], "p": [0.001, 0.002, 0.003, 0.9]})
    (ax,) = adjust_table(table).volcano().axes
    assert ax.get_legend_handles_labels()[1][1:3] == ["Down (2)", "Up (1)"]
    with pytest.raises(TableError, match="do without the volcano"):
        adjust_table(table[["p"]]).volcano()


@pytest.mark.large
def test_a_million_rows_give_a_small_file(tmp_path):
    rng = np.random.default_rng(1)
    z = rng.normal(size=10**6) * rng.choice([1, 3], 10**6, p=[0.9, 0.1])
    table = pd.DataFrame({"beta": z * rng.uniform(0.1, 1, 10**6), "p": 2 * stats.norm.sf(abs(z))})
    adjust_table(table).volcano(tmp_path / "v.pdf")
    assert (tmp_path / "v.pdf").stat().st_size < 1_000_000


def legend_of(result, **options):
    (ax,) = result.volcano(**options).axes
    return [text.get_text() for text in ax.get_legend().texts]


@pytest.mark.parametrize(
    ("name", "options", "entries"),
    [
        ("cox.csv", {}, ["Down (11)", "Up (14)"]),
        ("small_gains.csv", {"effect": "duration_change"}, ["Significant (24)"]),
        ("small_gains.csv", {"effect": "duration_change", "null_value": 0}, ["Up (24)"]),
        ("unsigned_effect.csv", {}, ["Significant (18)"]),
        ("abs_of_ratio.csv", {"focus": "fold(FC)>1.5"}, ["Down (20)", "Up (15)"]),
        ("twin_contrasts.csv", {"column": "p_CD4+"}, ["Down (11)", "Up (14)"]),
        ("twin_contrasts.csv", {"column": "p_CD4-"}, ["Down (21)", "Up (1)"]),
    ],
)
def test_up_and_down(name, options, entries):
    legend = legend_of(adjust_table(INPUTS / name, **options))
    assert [text for text in legend if text.startswith(("Up", "Down", "Sig"))] == entries


@pytest.mark.parametrize("seed", range(45))
def test_planted_effects_are_recounted_under_any_name(seed):
    rng = np.random.default_rng(seed)
    m = int(rng.choice([150, 400, 2000]))
    z = rng.normal(size=m) + rng.choice([0, 5, -5], m, p=[0.7, 0.2, 0.1])
    difference = z * rng.uniform(0.7, 1.3, m) * rng.choice([0.02, 0.3, 1])
    kind = ["difference", "ratio", "size", "fold", "large difference"][seed % 5]
    effect = {
        "difference": difference,
        "ratio": np.exp(difference),
        "size": np.abs(difference) * rng.choice([1, 20]),
        "fold": np.exp(np.abs(difference)),
        "large difference": 1000 * difference,
    }[kind]
    name = rng.choice(
        ["aOR", "logFC", "exp(coef)", "duration_change", "ratio_diff", "x7", "HR_log"]
    )
    table = pd.DataFrame({name: effect, "p": 2 * stats.norm.sf(np.abs(z))})
    result = adjust_table(table, effect=name)
    rejected = result.table["closed_bh_rejected"]
    expected = [f"Down ({(z[rejected] < 0).sum():,})", f"Up ({(z[rejected] > 0).sum():,})"]
    if kind in ("size", "fold"):
        expected = [f"Significant ({result.count:,})"]
    assert [
        t for t in legend_of(result, label=[]) if t.startswith(("Up", "Down", "Sig"))
    ] == expected


def test_the_column_is_the_one_that_goes_with_the_p_values():
    axes = adjust_table(INPUTS / "twin_contrasts.csv", column="p_*").volcano().axes
    assert [ax.get_xlabel() for ax in axes] == ["logFC_CD4+", "logFC_CD4-"]
    assert (
        adjust_table(INPUTS / "effect_name.csv").volcano().axes[0].get_xlabel()
        == "log2fold_treated_mock"
    )

    cox = pd.read_csv(INPUTS / "cox.csv")
    noise = np.random.default_rng(0).normal(size=len(cox))
    for more, expected in [
        ({"coef": np.log(cox["exp(coef)"])}, "coef"),
        ({"logFC": noise}, "exp(coef)"),
    ]:
        assert adjust_table(cox.assign(**more)).volcano().axes[0].get_xlabel() == expected
    unnamed = cox.rename(columns={"exp(coef)": "x7"})
    assert "Down (11)" in legend_of(adjust_table(unnamed))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("f_test.csv", [], "choose one with --effect.*logFC.grpdrugA.*logFC.grpcombo"),
        ("undrawn_discoveries.csv", [], "likely ones are.*Activation z-score"),
        ("no_effect.csv", [], "drop --volcano"),
        ("blank_volcano.csv", ["--where", "component=H"], "no test has an effect"),
    ],
)
def test_without_a_clear_effect_the_plot_asks_and_the_report_claims_nothing(
    cli, name, options, message
):
    with pytest.raises(TableError, match=message):
        cli("adjust", INPUTS / name, *options, "--volcano", "v.png")
    cli("adjust", INPUTS / name, *options, "--report", "r.html")
    assert 'alt="Volcano plot"' not in Path("r.html").read_text("utf-8")


def test_every_discovery_is_drawn_or_counted():
    table = pd.read_csv(EXAMPLE).sort_values("pvalue", ignore_index=True)
    table.loc[:4, "logFC"] = [np.inf, -np.inf, -30, np.nan, np.nan]
    result = adjust_table(table)
    (ax,) = result.volcano().axes
    least, most = ax.get_xlim()
    coloured = [line for line in ax.lines if line.get_color() in ("#0072B2", "#D55E00")]
    x = np.concatenate([line.get_xdata() for line in coloured])
    assert (len(x), least < x.min(), x.max() < most < 10) == (result.count - 2, True, True)
    assert "Off the scale (3)" in legend_of(result)
    assert ax.get_legend().get_title().get_text().startswith("2 significant tests are not drawn")

    figure = result.volcano(xlim=(-1, 2), ylim=(0, 5), size=(3.5, 4))
    assert (figure.axes[0].get_xlim(), figure.axes[0].get_ylim()) == ((-1, 2), (0, 5))
    assert figure.get_size_inches().tolist() == [3.5, 4]


def test_the_legend_and_the_title_are_true():
    table = pd.read_csv(EXAMPLE)
    top = adjust_table(table.nsmallest(50, "pvalue"), n=3000)
    assert not any(text.startswith("Not significant") for text in legend_of(top))
    assert any(
        "over focused BH" in t for t in legend_of(adjust_table(table, focus="abs(logFC)>0.5"))
    )
    assert adjust_table(table, where="logFC>0").volcano().get_suptitle().startswith("Void")
    assert adjust_table(table).volcano().get_suptitle() == ""


def test_labels_tell_the_rows_apart():
    pairs = texts(adjust_table(INPUTS / "intervals.csv").volcano().axes[0])
    assert len(set(pairs)) == len(pairs) > 5
    assert all(len(label.split()) >= 2 for label in pairs)
    genes = texts(adjust_table(INPUTS / "missing_symbols.csv").volcano().axes[0])
    assert "NA" not in genes
    assert any(label.startswith("LOC") for label in genes)

    peaks = {
        "chrom": "chr12",
        "start": [100, 900, 5000],
        "logFC": [2, -2, 0.1],
        "p": [1e-4, 1e-3, 0.9],
    }
    assert sorted(texts(adjust_table(pd.DataFrame(peaks)).volcano().axes[0])) == [
        "chr12 100",
        "chr12 900",
    ]

    result = adjust_table(INPUTS / "twin_contrasts.csv", column="p_*")
    for ax, column in zip(result.volcano().axes, ["p_CD4+", "p_CD4-"], strict=True):
        assert set(texts(ax)[2:]) <= set(
            result.table.filter(f"closed_bh_rejected_{column}")["gene"]
        )


def overlap(artists):
    boxes = [artist.get_window_extent() for artist in artists if artist.get_text()]
    return any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("power", [0.02, 0.3, 1, 3, 12])
def test_neither_long_titles_nor_the_ticks_of_a_ratio_overlap(power):
    table = pd.read_csv(INPUTS / "ratio_ticks.csv")
    table["Linear fold change"] **= power
    names = [
        f"WILD_TYPE_MACROPHAGES_24H_{dose}_versus_untreated_controls_of_batch_2" for dose in "ABC"
    ]
    for given in (table, dict.fromkeys(names, table)):
        figure = adjust_table(given).volcano()
        figure.draw_without_rendering()
        assert not overlap(ax.title for ax in figure.axes)
        for ax in figure.axes:
            assert len(ax.get_xticklabels()) >= 3
            assert not overlap(ax.get_xticklabels(which="both"))
            assert ax.title.get_window_extent().x1 <= figure.bbox.x1
