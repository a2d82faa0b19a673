"""The shell recipes, run as they are printed. The Python ones are doctests."""

import gzip
import re
import shutil

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from closedbh import adjust

from shapes import mixture
from support import ROOT, run

PAGES = ["recipes.md", "fold-changes.md", "switching.md"]
RECIPES = "".join((ROOT / "docs" / "guides" / page).read_text(encoding="utf-8") for page in PAGES)
M = 400


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", RECIPES, re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Invented tables in the tools' layouts; and for each, the m that its recipe should use."""
    folder, rng = tmp_path_factory.mktemp("recipes"), np.random.default_rng(0)
    p, other, row = mixture(M, rng, 0.3), mixture(M, rng, 0.3), np.arange(M)
    ids, half = [f"g{i}" for i in row], np.where(row % 2, "a", "b")
    twice, top = [f"g{i // 2}" for i in row], np.sort(p)[:40] / 1e5

    def write(name, **columns):
        separator = "," if name.endswith(".csv") else "\t"
        text = pl.DataFrame(columns).fill_nan(None).write_csv(separator=separator, null_value="NA")
        (folder / name).write_bytes(
            (gzip.compress if name.endswith(".gz") else bytes)(text.encode())
        )

    def bh(values, **options):
        return adjust(values, method="bh", **options)

    tested = row >= 100
    filtered = bh(np.where(tested, p, np.nan))
    change = np.where(row % 2, 1, -1) * norm.isf(p / 2) / 2
    deseq2 = {"baseMean": row / 10, "log2FoldChange": change, "pvalue": p, "padj": filtered}
    write("deseq2_results.csv", gene=ids, **deseq2)
    (folder / "deseq2").mkdir()
    write("deseq2/liver.csv", gene=ids, **deseq2)
    write("deseq2/lung.csv", gene=ids, **deseq2)
    write("enrichment.csv", term=ids[:40], pvalue=top)
    write("all_sets.csv", term=ids, term_size=np.where(tested, 10 + row % 90, 5), pvalue=p)
    write("munged.sumstats", SNP=ids, Z=2 * change)
    write(
        "gene_exp.diff",
        gene=ids,
        status=np.where(tested, "OK", "NOTEST"),
        p_value=np.where(tested, p, 1),
        q_value=np.where(tested, filtered, 1),
    )
    limma = {"P.Value": p, "adj.P.Val": bh(p, by=half)}
    write("limma_toptable.tsv", gene=twice, comparison=half, **limma)
    contrasts = {"P.Value_KO": p, "P.Value_OE": other, "logFC_KO": change, "logFC_OE": -change}
    write("contrasts.csv", gene=ids, **contrasts)
    write("seurat_markers.csv", gene=ids[:40], p_val=top, p_val_adj=top * 13714, cluster=half[:40])
    write("plink.assoc.linear", SNP=twice, TEST=np.where(row % 2, "ADD", "AGE"), P=p)
    write("top_hits.tsv", SNP=ids[:40], P=top)
    write("step2.regenie.gz", ID=ids, LOG10P=-np.log10(p))
    sizes = {"deseq2_results.csv": 300, "gene_exp.diff": 300, "contrasts.csv": 2 * M}
    sizes |= {"limma_toptable.tsv": M, "seurat_markers.csv": 2 * 13714, "step2.regenie.gz": M}
    sizes |= {"deseq2/": 600, "enrichment.csv": 2000, "all_sets.csv": 300, "munged.sumstats": M}
    sizes["0.001"] = 5  # These values are typed.
    return folder, sizes | {"plink.assoc.linear": M // 2, "top_hits.tsv": 4863929}


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize("line", "".join(blocks("sh")).splitlines())
def test_a_shell_recipe_finds_discoveries_among_the_right_tests(inputs, line):
    (folder, sizes), words = inputs, line.split()
    output = folder / words[words.index("-o") + 1]
    output.unlink(missing_ok=True)
    done = run(["sh", "-c", line], folder)
    assert done.returncode == 0, done.stderr
    assert re.search(rf"\b[1-9]\d* of {sizes[words[2]]:,} tests", done.stderr), done.stderr
    assert "Warning" not in done.stderr
    assert output.stat().st_size > 0
