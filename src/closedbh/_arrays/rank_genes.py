"""The results of scanpy's ``rank_genes_groups``, which an AnnData holds as record arrays."""

from typing import Any

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._core.base.errors import OptionError
from closedbh._core.base.scales import P
from closedbh._core.engine.adjusting import adjusted
from closedbh._core.engine.families import Families
from closedbh._core.procedures import named

ORIGINAL = "pvals_adj_original"
_ROUNDING = 1e-6  # scanpy's arithmetic is in double precision, but a file may not be.


def stored_results(adata: Any, key: str) -> Any:
    """Return what ``rank_genes_groups`` has stored under ``key``, which must have p-values."""
    if key not in getattr(adata, "uns", {}):
        raise OptionError(f"adata.uns has no {key!r}; run scanpy.tl.rank_genes_groups first")
    results = adata.uns[key]
    if "pvals" not in results or "pvals_adj" not in results:
        raise OptionError(f"adata.uns[{key!r}] has no p-values, as with the method 'logreg'")
    return results


def count_tested(adata: Any, results: Any) -> int:
    """Return how many genes were tested in each group, of which only some may be stored.

    That is all of the matrix that was used, unless scanpy's own adjusted values show otherwise.
    They do if ``mask_var`` left genes out, or if genes were dropped from the AnnData afterwards.
    """
    params = results.get("params", {})
    stored = results.get(ORIGINAL, results["pvals_adj"])
    groups = [(results["pvals"][name], stored[name]) for name in stored.dtype.names]
    is_informative = any(((q > 0) & (q < 1)).any() for _, q in groups)
    if is_informative and all(_is_complete(p, q) for p, q in groups):
        return len(stored)

    uses_raw = bool(params.get("use_raw")) and adata.raw is not None
    n_genes = int(adata.raw.n_vars if uses_raw else adata.n_vars)
    is_bonferroni = params.get("corr_method_original", params.get("corr_method")) == "bonferroni"
    return max(n_genes, len(stored), *(_fewest_tests(p, q, is_bonferroni) for p, q in groups))


def _is_complete(p: Floats, q: Floats) -> bool:
    """Return whether ``q`` is BH or Bonferroni on these p-values alone."""
    bh = adjusted(named("bh"), Families(p.astype(np.float64), P), cap=True, threads=1)
    bonferroni = np.minimum(p * len(p), 1)
    return any(np.allclose(q, values, rtol=_ROUNDING, atol=0) for values in (bh, bonferroni))


def _fewest_tests(p: Floats, q: Floats, is_bonferroni: bool) -> int:
    """Return a lower bound on the tests behind ``q``: BH gives at most n p / rank."""
    order = np.argsort(p)
    ranks = 1 if is_bonferroni else np.arange(1, len(p) + 1)
    is_usable = p[order] > 1e-300
    bounds = (q[order] * ranks)[is_usable] / p[order][is_usable]
    return int(np.ceil(bounds.max(initial=0) * (1 - _ROUNDING)))
