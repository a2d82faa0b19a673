"""How each method fares on simulated families whose true nulls are known."""

import numpy as np

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.scales import P
from closedbh._core.engine.deciding import decide
from closedbh._core.engine.families import Families
from closedbh._core.kernels.closed_bh.workspace import lines, new_index, new_tree
from closedbh._core.kernels.trials import score
from closedbh._core.procedures import COMPARED
from closedbh._core.procedures.base import Procedure
from closedbh._core.procedures.rounding import limit_for


def scores(procedures: list[Procedure], p: Floats, null: Mask, alpha: float) -> Floats:
    """Return the false discovery proportion, the power and ``e_N`` or NaN, by run and method."""
    runs, m = p.shape
    out = np.full((runs, len(procedures), 3), np.nan)
    papers = np.empty((runs, len(COMPARED), 3))
    if any(procedure.name in COMPARED for procedure in procedures):
        index = new_index(m, lines(m, 1))
        tree = new_tree(m)
        score(index, tree, p, null, np.sort(p), alpha, limit_for(alpha, m), papers)

    for i, procedure in enumerate(procedures):
        if procedure.name in COMPARED:
            out[:, i] = papers[:, COMPARED.index(procedure.name)]
            continue
        rejected, tally = decide(procedure, Families(p.ravel(), P, n_families=runs), alpha, 1)
        false = (rejected.reshape(runs, m) & null).sum(axis=1)
        effects = m - null.sum(axis=1)
        out[:, i, 0] = false / np.maximum(tally.n_rejected, 1)
        np.divide(tally.n_rejected - false, effects, out=out[:, i, 1], where=effects > 0)
        if procedure.name == "bh-like":
            counts = tally.n_rejected.tolist()
            out[:, i, 2] = [
                _e_null(procedure, *run, alpha) for run in zip(p, null, counts, strict=True)
            ]
    return out


def _e_null(procedure: Procedure, p: Floats, null: Mask, count: int, alpha: float) -> float:
    """Return the e-value of the true nulls in one run, in which ``count`` tests are rejected."""
    if not null.any():
        return 1.0
    order = p.argsort(kind="stable")
    return procedure.subset_e_values(p[order], len(p), alpha, count, 1).e_value(null[order])
