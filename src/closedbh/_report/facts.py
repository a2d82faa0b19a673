"""A run as the JSON of ``--json``. Programs rely on these keys, so none may ever be removed."""

import math
from typing import Any

import numpy as np

from closedbh._engine.deciding import Tally
from closedbh._tables.remarks import texts
from closedbh._tables.results import Run
from closedbh._tables.writing.columns import NewColumns
from closedbh._version import __version__
from closedbh._wording.guarantee import caveats, conditions
from closedbh._wording.methods import methods_text


def threshold_of(tally: Tally | None) -> float | None:
    """Return the weakest rejected value, if there is one family and JSON has such a number."""
    if tally is None or tally.n_families != 1 or not math.isfinite(tally.threshold[0]):
        return None
    return float(tally.threshold[0])


def column_facts(run: Run) -> list[dict[str, Any]]:
    """Return the facts about each column of values."""
    columns = []
    for i, result in enumerate(run.columns):
        tally = result.tally
        n_values = int(np.count_nonzero(~np.isnan(result.values)))
        columns.append(
            {
                "column": result.name,
                "scale": result.scale.name,
                "missing": sum(sum(file.columns[i].counts.missing.values()) for file in run.files),
                "m": n_values if tally is None else tally.total_tests,
                "count": int(np.count_nonzero(result.rejected)),
                "baseline_count": None if tally is None else tally.total_baseline,
                "threshold": threshold_of(tally),
            }
        )
    return columns


def facts(run: Run, new_columns: NewColumns) -> dict[str, Any]:
    """Return the facts about the whole run."""
    design = run.design
    procedure = design.procedure
    selection = run.selection
    first = run.columns[0]
    columns = column_facts(run)
    has_one_scale = len({column.scale for column in run.columns}) == 1
    return {
        "version": __version__,
        "column": first.name if len(columns) == 1 else None,
        "scale": first.scale.name if has_one_scale else None,
        "output_scale": None if first.adjusted is None else new_columns.scale(first.scale).name,
        "inferred": texts(run.remarks, "layout"),
        "files": len(run.files),
        "rows": sum(file.n_rows for file in run.files),
        "excluded": sum(file.n_excluded for file in run.files),
        "missing": sum(column["missing"] for column in columns),
        "where": list(selection.where),
        "focus": list(selection.focus),
        "by": list(selection.by),
        "pool": selection.pool,
        "weights": selection.weights,
        "families": run.tally.n_families,
        "n": None if selection.n is None else selection.n.as_json(),
        "m": run.tally.total_tests,
        "method": procedure.name,
        "alpha": design.alpha,
        "count": run.tally.total_rejected,
        "baseline": procedure.baseline,
        "baseline_count": run.tally.total_baseline,
        "threshold": threshold_of(run.tally),
        "split_tie": bool(run.tally.split_tie.any()),
        "rejected_above_alpha": run.n_above_alpha,
        "assumption": procedure.assumption,
        "guarantee": conditions(design),
        "methods_text": str(methods_text(design, run.tally, run.zeros)),
        "columns": columns,
        "own_columns": list(run.reported_columns),
        "notes": caveats(procedure, weighted=design.weighted) + texts(run.remarks, "note"),
        "warnings": texts(run.remarks, "warning"),
    }
