"""Fair choices of rows are left alone, and those that were made from the results are caught."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from closedbh import TableError, adjust_table

from sound_tables import SIMULATED, fair_runs, real_tables, statuses, subsample, unfair_runs
from support import EXAMPLE, data

GENES = pd.read_csv(EXAMPLE)


@pytest.mark.parametrize("kind", SIMULATED)
@pytest.mark.parametrize("n_rows", [200, 1500])
def test_simulated_tables(kind, n_rows):
    sound = SIMULATED[kind](np.random.default_rng(1), n_rows)
    assert set(statuses(sound, fair_runs(sound, [0.2, 0.6]))) == {"holds"}
    assert "holds" not in statuses(sound, unfair_runs(sound))
    assert "repeat" not in repr(adjust_table(sound.table))


def test_parts_of_the_real_tables():
    data("tables")
    rng = np.random.default_rng(1)
    fair = []
    unfair = []
    for _, whole in real_tables():
        sound = subsample(whole, min(len(whole.table), 600), rng)
        fair += statuses(sound, fair_runs(sound, [0.3]))
        unfair += statuses(sound, unfair_runs(sound))
    assert "void" not in fair
    assert fair.count("doubtful") <= 0.01 * len(fair)
    assert unfair.count("holds") <= 0.05 * len(unfair)


def test_a_mask_or_an_expression_in_the_focus_is_checked_as_its_text_is():
    frame = pl.read_csv(EXAMPLE)
    refused = [(GENES, "padj<0.01"), (GENES, GENES["padj"] < 0.01), (frame, pl.col("padj") < 0.01)]
    refused.append((frame, (pl.col("logFC").abs() > 1) & (pl.col("padj") < 0.01)))
    for table, focus in refused:
        with pytest.raises(TableError, match="cannot use column 'padj'"):
            adjust_table(table, focus=focus)

    # A mask without a name can only be doubted, and that can be answered.
    for focus in (GENES["padj"].to_numpy() < 0.01, GENES.eval("padj < 0.01 and abs(logFC) > 1")):
        assert "fair='mask'" in adjust_table(GENES, focus=focus).verdict.reasons[0]
        assert adjust_table(GENES, focus=focus, fair="mask").verdict.status == "holds"

    sound = [(GENES, GENES["logFC"].abs().to_numpy() > 1), (GENES, GENES["pvalue"] < 0.01)]
    sound.append((frame, pl.col("padj").is_not_null() & (pl.col("logFC") > 1)))
    for table, focus in sound:
        assert adjust_table(table, focus=focus).verdict.status == "holds"


def test_a_filter_that_shows_its_column_is_proof():
    assert adjust_table(GENES, where=GENES["logFC"].abs() > 1).verdict.status == "void"
    assert adjust_table(pl.read_csv(EXAMPLE), where=pl.col("logFC") > 0).verdict.status == "void"
    ranked = GENES.assign(place=GENES["pvalue"].rank())
    assert adjust_table(ranked, where="place<=500", fair="place").verdict.status == "void"


@pytest.mark.parametrize("n_genes", [300, 20_000])
def test_a_models_intercepts_are_laid_out_and_not_cut(n_genes):
    rng = np.random.default_rng(0)
    terms = np.tile(["(Intercept)", "age", "dose"], n_genes)
    z = rng.normal(size=len(terms)) + 15 * (terms == "(Intercept)")
    table = pd.DataFrame(
        {
            "gene": np.arange(len(terms)) // 3,
            "term": terms,
            "estimate": z,
            "p": 2 * stats.norm.sf(abs(z)),
        }
    ).iloc[:-1]
    for options in ({"by": "term"}, {"where": "term=dose"}, {"where": terms[:-1] != "(Intercept)"}):
        assert adjust_table(table, **options).verdict.status == "holds"


def test_labels_are_caught_in_a_rounded_table():
    table = GENES.assign(part=GENES["logFC"].abs() > 0.75).round({"logFC": 1, "pvalue": 3})
    assert "follows 'logFC'" in adjust_table(table, by="part").verdict.reasons[0]
