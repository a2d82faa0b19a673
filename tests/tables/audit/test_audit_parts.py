"""The audit's parts, each on its own."""

import json

import numpy as np
import polars as pl
import pytest

from closedbh import adjust
from closedbh._core.base.scales import NEGLOG10, P
from closedbh._core.engine.families import Families
from closedbh._core.verdict.checks import top_hits_among
from closedbh._tables.audit import search
from closedbh._tables.audit.digits import RoundedColumn, is_copy, readings
from closedbh._tables.audit.fit import Trial
from closedbh._tables.audit.repeats import Stacking, stacking_among
from closedbh._tables.effects.numbers import as_result
from closedbh._tables.names.effects import role_of
from closedbh._tables.options import Options
from closedbh._tables.pipeline import run_tables
from closedbh._tables.reading import streams
from closedbh._tables.reading.opening import open_table
from closedbh._tables.results import Source
from closedbh._tables.selection.reader import Reader
from closedbh._tables.selection.selected import read_selected

from shapes import mixture

P_VALUES = mixture(300, np.random.default_rng(1), 0.4)
SITES = np.arange(300) % 3


def column(values, spec=".17g"):
    return RoundedColumn(0, np.array([float(format(x, spec)) for x in values]), P)


@pytest.mark.parametrize("spec", [".3g", ".6g", ".17g", ".4f", ".2e"])
def test_a_range_holds_the_number_that_was_rounded(spec):
    low, high = column(P_VALUES, spec).range(np.arange(300))
    assert ((low <= P_VALUES) & (high >= P_VALUES)).all()
    assert np.median((high - low) / P_VALUES) < 0.01


def test_readings_are_the_scales_that_the_values_allow():
    assert [r.scale.name for r in readings(0, np.array([0.5, np.nan]))] == [
        "p",
        "neglog10",
        "negln",
    ]
    assert [r.scale.name for r in readings(0, np.array([-3.0]))] == ["log10", "ln"]
    assert readings(0, np.array([-3.0, 3.0])) == []
    low, high = RoundedColumn(0, np.array([2.004, 7.123]), NEGLOG10).range(np.arange(1))
    assert low[0] < 10**-2.004 < high[0] < 10**-2.003


def trial(reported, codes=None, spec=".17g"):
    raw = column(P_VALUES, spec)
    families = Families(raw.values, P, n_families=1 if codes is None else 3, codes=codes)
    return Trial(raw, column(reported, spec), families)


@pytest.mark.parametrize("spec", [".17g", ".5g"])
def test_a_trial_finds_the_correction_and_the_number_of_tests(spec):
    assert trial(adjust(P_VALUES, method="by"), spec=spec).with_known_n().correction == "BY"
    padded = trial(adjust(P_VALUES, method="bh", n=450), spec=spec)
    assert padded.with_known_n() is None
    assert padded.with_unknown_n(is_shared=True).n_tests.tolist() == [450]
    assert padded.with_known_n(np.array([450])).correction == "BH"
    assert padded.with_known_n(np.array([451])) is None

    reported = adjust(P_VALUES, method="bh", by=SITES, n={0: 100, 1: 333, 2: 5000})
    uneven = trial(reported, SITES, spec)
    assert uneven.with_unknown_n(is_shared=True) is None
    assert uneven.with_unknown_n(is_shared=False).n_tests.tolist() == [100, 333, 5000]


@pytest.mark.parametrize("reported", [np.ones(300), np.zeros(300), np.round(P_VALUES)])
def test_values_that_could_not_contradict_explain_nothing(reported):
    blank = trial(reported)
    assert not blank.is_informative
    assert blank.with_known_n() is blank.with_unknown_n(is_shared=True) is None
    assert blank.with_known_n(np.array([10**9])) is None


def test_a_copy_is_known_to_its_digits():
    raw = column(P_VALUES, ".3g")
    assert is_copy(raw, column(P_VALUES))
    assert not is_copy(raw, column(adjust(P_VALUES, method="bh"), ".3g"))


@pytest.mark.parametrize("spec", [".17g", ".6g"])
@pytest.mark.parametrize("seed", range(5))
def test_the_strongest_rows_give_n_whichever_rows_are_missing(seed, spec):
    rng = np.random.default_rng(seed)
    p = mixture(2000, rng, 0.2)
    kept = rng.random(2000) < np.where(p < 0.01, 0.7, 0.1)
    raw = column(p[kept], spec)
    gappy = Trial(raw, column(adjust(p, method="bh")[kept], spec), Families(raw.values, P))
    assert gappy.with_unknown_n(is_shared=True) is None
    assert gappy.with_gaps().n_tests.tolist() == [2000]

    for other in (0.6317 * adjust(p, method="bh"), np.sqrt(p), adjust(p, method="by")):
        assert Trial(raw, column(other[kept], spec), Families(raw.values, P)).with_gaps() is None


def test_stacking():
    hashes = [pl.Series(x).hash().to_numpy() for x in (np.arange(300) // 3, SITES, np.arange(300))]
    tested = np.ones(300, bool)
    assert stacking_among(dict(enumerate(hashes)), tested, [], is_complete=True) == Stacking(
        0, 1, 3
    )
    assert stacking_among(dict(enumerate(hashes)), tested, [hashes[1]], is_complete=True) is None


@pytest.mark.parametrize(
    ("n_values", "largest", "is_filtered"),
    [
        ([30], [0.1], True),
        ([30], [0.9], False),
        ([3] * 10, [0.01] + [0.9] * 9, False),
        ([2] * 30, [0.04] * 30, True),
    ],
)
def test_top_hits(n_values, largest, is_filtered):
    assert bool(top_hits_among(np.array(n_values), np.array(largest))) == is_filtered


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (
            "effect",
            "logFC;log2FoldChange;avg_log2FC;log2(fold_change);BETA;OR;Odds Ratio;coef;uplift",
        ),
        ("statistic", "stat;t;T_STAT;z;z_score;test_stat;CHISQ;B;t-value"),
        ("verdict", "direction;significant;Regulation"),
        (None, "baseMean;lfcSE;effect_allele_frequency;SE;AveExpr;POS;status;pval_beta;N;maf"),
    ],
)
def test_names_of_effects(role, names):
    assert [name for name in names.split(";") if role_of(name) != role] == []


def test_an_effect_closes_in_on_its_null_value_and_noise_hardly_ever_does():
    rng = np.random.default_rng(2)
    p = rng.random(80)
    assert as_result("x", 5 + (1 - p) * rng.choice([-1, 1], 80), p) == "likely"
    assert sum(as_result("x", rng.random(80), p) is not None for _ in range(500)) <= 1
    assert "proved" not in {as_result("beta", rng.random(80), p) for _ in range(200)}


def test_several_explanations_are_named_and_none_is_adopted(cli):
    table = {"site": SITES, "arm": np.arange(300) // 100, "p": P_VALUES}
    pl.DataFrame(table | {"padj": np.minimum(P_VALUES * 100, 1)}).write_csv("t.csv")
    found = cli("adjust", "t.csv", "--json").facts
    assert found["own_columns"][0]["outcome"] == "ambiguous"
    assert all(name in found["warnings"][0] for name in ("'site'", "'arm'"))
    with pytest.raises(ValueError, match="several sets of tests fit"):
        cli("adjust", "t.csv", "--like", "padj")
    assert cli("adjust", "t.csv", "--like", "padj", "--by", "arm", "--json").facts["families"] == 3


def test_a_search_that_was_cut_short_prescribes_nothing_and_can_be_turned_off(cli, monkeypatch):
    padj = adjust(P_VALUES, method="bh", by=SITES, n=500)
    table = {"site": SITES, "p": P_VALUES, "padj": padj, "other": np.sqrt(P_VALUES * padj)}
    pl.DataFrame(table).write_csv("t.csv")
    assert cli("adjust", "t.csv", "--json").facts["advice"] == [["--by", "site", "--n", "500"]]

    monkeypatch.setattr(search, "_ROWS_IN_TRIALS", 0)
    monkeypatch.setattr(search, "_FEWEST_TRIALS", 1)
    found = cli("adjust", "t.csv", "--json").facts
    assert (found["advice"], found["verdict"]["status"]) == ([], "doubtful")
    assert "cut short" in found["warnings"][0]
    assert cli("adjust", "t.csv", "--like", "padj", "--json").facts["families"] == 3
    assert cli("adjust", "t.csv", "--no-audit", "--json").facts["own_columns"] == []


@pytest.mark.large
def test_a_long_table_is_searched_beyond_its_sample(cli):
    rng = np.random.default_rng(3)
    p = mixture(60_000, rng, 0.3)
    table = {"status": rng.choice(["OK", "low"], len(p)), "site": rng.choice([*"abc"], len(p))}
    padj = adjust(np.where(table["status"] == "OK", p, np.nan), by=table["site"], method="bh")
    pl.DataFrame(table | {"p": p, "padj": np.nan_to_num(padj, nan=1)}).write_csv("t.csv")
    (found,) = json.loads(cli("adjust", "t.csv", "--json", "-o", "out.csv").out)["own_columns"]
    assert found["options"] == ["--where", "status=OK", "--by", "site"]


def test_the_sample_does_not_depend_on_the_chunks(tmp_path, monkeypatch):
    path = tmp_path / "t.csv"
    pl.DataFrame({"row": range(30_000), "p": 0.5}).write_csv(path)
    samples = []
    for size in (10_000, 1 << 20):
        monkeypatch.setattr(streams, "_CHUNK", size)
        with open_table(str(path), Options()) as table:
            samples.append(read_selected(Reader(table, Options()), [], [0]).sample)
    assert 9500 < len(samples[0].positions) < 10_500
    assert samples[0].positions.tolist() == samples[1].numbers(0).tolist()


def test_the_pipeline_leaves_the_table_as_it_found_it(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("g,p,Old P-value\n# a note\na,0.01,0\nb,0.5,0")
    options = Options(column=("p",))
    with open_table(str(path), options) as table:
        remarks_before = table.remarks
        first, second = (run_tables([Source("t", table, options)]) for _ in range(2))
        assert table.remarks == remarks_before
    assert first.remarks == second.remarks
    assert "comment lines passed over" in [remark.text for remark in first.remarks]
