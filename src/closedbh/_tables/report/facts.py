"""A run as the command's JSON. Programs rely on these keys, so none may ever be removed."""

import math
from typing import Any

import numpy as np

from closedbh._core.base.remarks import ALERTS, REASONS, RemarkKind, texts
from closedbh._core.base.spelling import as_flags, flags
from closedbh._core.engine.deciding import Tally
from closedbh._core.verdict.guarantee import caveats, conditions
from closedbh._core.verdict.methods import methods_text
from closedbh._tables.results import Run, TableRun
from closedbh._tables.writing.columns import scale_written
from closedbh._version import __version__

_KEYS_OF_TABLE = (
    *("column", "rows", "excluded", "missing", "where", "by", "n", "families", "m", "count"),
    *("baseline_count", "usual_count", "threshold", "verdict", "advice", "warnings"),
)


def threshold_of(tally: Tally | None) -> float | None:
    """Return the weakest rejected value, if there is one family and JSON has such a number."""
    if tally is None or tally.n_families != 1 or not math.isfinite(tally.threshold[0]):
        return None
    return float(tally.threshold[0])


def advice_of(run: Run) -> list[dict[str, Any]]:
    """Return each distinct piece of advice, as the arguments that choose the tests."""
    advice = {repr(r.advice): dict(r.advice) for r in run.remarks if r.advice is not None}
    return list(advice.values())


def column_facts(run: Run) -> list[dict[str, Any]]:
    """Return the facts about each column of values."""
    columns = []
    for result in run.columns:
        tally = result.tally
        n_values = int(np.count_nonzero(~np.isnan(result.values)))
        n_rejected = int(np.count_nonzero(result.rejected))
        written = scale_written(run.options, result.scale)
        columns.append(
            {
                "column": result.name,
                "scale": result.scale.name,
                "output_scale": None if result.adjusted is None else written.name,
                "missing": result.counts.n_missing,
                "m": n_values if tally is None else tally.total_tests,
                "count": n_rejected if tally is None else tally.total_rejected,
                "baseline_count": None if tally is None else tally.total_baseline,
                "threshold": threshold_of(tally),
            }
        )
    return columns


def _table_facts(run: TableRun) -> dict[str, Any]:
    """Return the facts that differ between the tables of a study."""
    everything = facts(run)
    return {"name": run.source.name} | {key: everything[key] for key in _KEYS_OF_TABLE}


def facts(run: Run) -> dict[str, Any]:
    """Return the facts about the whole run."""
    design = run.design
    procedure = design.procedure
    options = run.options
    columns = column_facts(run)

    def shared(key: str) -> Any:
        """Return what all the columns have under ``key``, or None if they differ."""
        return columns[0][key] if len({column[key] for column in columns}) == 1 else None

    def worded(*kinds: RemarkKind) -> list[str]:
        """Return the remarks of some kinds."""
        return list(map(as_flags, texts(run.remarks, *kinds)))

    return {
        "version": __version__,
        "column": shared("column") if len(columns) <= max(len(run.tables), 1) else None,
        "scale": shared("scale"),
        "output_scale": shared("output_scale"),
        "inferred": worded("layout"),
        "files": len(run.files),
        "rows": sum(file.n_rows for file in run.files),
        "excluded": sum(file.n_excluded for file in run.files),
        "missing": sum(column["missing"] for column in columns),
        "where": list(map(str, options.where)),
        "focus": list(map(str, options.focus)),
        "by": list(options.by),
        "pool": options.pool,
        "pairs": list(options.pairs),
        "weights": options.weights,
        "fair": list(options.fair),
        "capped_list": procedure.is_capped,
        "families": run.tally.n_families,
        "n": dict(options.n) if isinstance(options.n, dict) else options.n,
        "m": run.tally.total_tests,
        "method": procedure.name,
        "alpha": design.alpha,
        "count": run.tally.total_rejected,
        "baseline": procedure.baseline,
        "baseline_count": run.tally.total_baseline,
        "usual_count": design.n_usual,
        "threshold": threshold_of(run.tally),
        "split_tie": bool(run.tally.split_tie.any()),
        "rejected_above_alpha": run.n_above_alpha,
        "assumption": procedure.assumption,
        "verdict": {"status": design.status, "reasons": worded(*REASONS)},
        "guarantee": conditions(design),
        "methods_text": str(methods_text(design, run.tally, run.titles)),
        "advice": list(map(flags, advice_of(run))),
        "columns": columns,
        "tables": list(map(_table_facts, run.tables)),
        "own_columns": [r.own_column._asdict() for r in run.remarks if r.own_column],
        "notes": caveats(design) + worded("note"),
        "warnings": worded(*ALERTS),
    }
