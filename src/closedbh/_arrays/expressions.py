"""`adjust` as a Polars expression."""

from collections.abc import Callable
from typing import Any

import polars as pl


def as_expression(
    adjust: Callable[..., Any], p: pl.Expr, by: Any, per_value: dict[str, Any], **options: Any
) -> pl.Expr:
    """Apply ``adjust`` to the whole column, or to each group under ``over`` and ``group_by``.

    ``per_value`` holds the weights and the focus, by the names of their arguments.
    """
    keys = []
    if by is not None:
        keys = list(by) if isinstance(by, list | tuple) else [by]
    per_value = {name: column for name, column in per_value.items() if column is not None}
    others = [*keys, *per_value.values()]
    if not others:
        return p.map_batches(lambda values: adjust(values, **options), return_dtype=pl.Float64)

    if not all(isinstance(other, str | pl.Expr) for other in others):
        raise ValueError(
            "beside an expression, by, weights and focus must be expressions or column names"
        )
    if any(isinstance(e, pl.Expr) and e.meta.has_multiple_outputs() for e in [p, *others]):
        raise ValueError("with by, weights or focus, each expression must be one column")

    def run(columns: Any) -> Any:
        """Adjust the first column. The keys follow it, and then the weights and the focus."""
        labels: list[pl.Series] = []
        for key in columns[1 : 1 + len(keys)]:
            labels.extend(key.struct.unnest() if key.dtype == pl.Struct else [key])
        arguments = dict(zip(per_value, columns[1 + len(keys) :], strict=True))
        return adjust(columns[0], by=labels or None, **arguments, **options)

    # Before version 1.32.3, Polars took this for a function of single elements.
    return pl.map_batches([p, *others], run, return_dtype=pl.Float64)
