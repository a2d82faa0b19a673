"""scanpy's results. The second test needs scanpy itself, which is no dependency."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from closedbh import OptionError, adjust
from closedbh.compat import adjust_rank_genes_groups

from shapes import mixture


@pytest.mark.parametrize(
    ("n_stored", "n_vars", "n_raw"),
    [(500, 500, None), (40, 500, None), (40, 100, 500), (500, 900, None)],
)
def test_it_counts_the_genes_that_were_tested(n_stored, n_vars, n_raw):
    rng = np.random.default_rng(0)
    p = np.sort([mixture(500, rng, 0.3) for _ in "ab"])
    original = np.rec.fromarrays(
        stats.false_discovery_control(p, axis=1)[:, :n_stored], names="a,b"
    )
    results = {
        "params": {"use_raw": n_raw is not None, "corr_method": "benjamini-hochberg"},
        "pvals": np.rec.fromarrays(p[:, :n_stored], names="a,b"),
        "pvals_adj": original,
    }
    raw = None if n_raw is None else SimpleNamespace(n_vars=n_raw)
    adata = SimpleNamespace(uns={"rank_genes_groups": results}, n_vars=n_vars, raw=raw)
    for _ in range(2):
        adjust_rank_genes_groups(adata)
        assert_array_equal(results["pvals_adj"]["b"], adjust(p[1, :n_stored], n=500))
        assert results["pvals_adj_original"] is original
    with pytest.raises(OptionError, match="rank_genes_groups first"):
        adjust_rank_genes_groups(adata, "other")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("options", "n"),
    [
        ({}, 600),
        ({"n_genes": 50}, 600),
        ({"n_genes": 50, "use_raw": False}, 300),
        ({"n_genes": 50, "corr_method": "bonferroni"}, 600),
        ({"use_raw": False, "mask_var": np.arange(300) < 200}, 200),
    ],
)
def test_with_real_scanpy(tmp_path, options, n):
    sc = pytest.importorskip("scanpy")
    rng = np.random.default_rng(0)
    kind = np.arange(120) % 3
    means = 5 * np.exp(rng.normal(0, 0.3, (3, 600)) * (rng.random(600) < 0.4))
    adata = sc.AnnData(np.log1p(rng.poisson(means[kind])), obs={"kind": [f"k{k}" for k in kind]})
    adata.raw = adata
    adata = adata[:, :300].copy()
    sc.tl.rank_genes_groups(adata, "kind", method="wilcoxon", **options)
    before = sc.get.rank_genes_groups_df(adata, "k1")

    adjust_rank_genes_groups(adata)
    adata.write_h5ad(tmp_path / "t.h5ad")
    adata = sc.read_h5ad(tmp_path / "t.h5ad")
    adjust_rank_genes_groups(adata)
    after = sc.get.rank_genes_groups_df(adata, "k1")
    assert_array_equal(after["pvals_adj"], adjust(before["pvals"], n=n))
    assert_array_equal(
        adata.uns["rank_genes_groups"]["pvals_adj_original"]["k1"], before["pvals_adj"]
    )
    if not options:  # This plot of scanpy's needs all the genes.
        sc.pl.rank_genes_groups_dotplot(
            adata, n_genes=2, values_to_plot="log10_pvals_adj", show=False
        )
