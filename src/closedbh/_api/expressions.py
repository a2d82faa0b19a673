"""What the library hands back as Polars objects: expressions, and the table of families."""

from collections.abc import Callable
from typing import Any

import polars as pl
from numpy.typing import NDArray

from closedbh._engine.deciding import Tally
from closedbh._inputs.tests import Labels


def as_expression(
    adjust: Callable[..., Any], p: pl.Expr, by: Any, weights: Any, **options: Any
) -> pl.Expr:
    """``adjust`` on the whole column, or on each group under ``over`` and ``group_by``."""
    if by is None and weights is None:
        return p.map_batches(lambda values: adjust(values, **options), return_dtype=pl.Float64)
    keys = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    others = [*keys, *([] if weights is None else [weights])]
    if not all(isinstance(other, str | pl.Expr) for other in others):
        raise ValueError("beside an expression, by and weights must be expressions or column names")
    if any(isinstance(e, pl.Expr) and e.meta.has_multiple_outputs() for e in [p, *others]):
        raise ValueError("with by or weights, each expression must be one column")

    def run(columns: Any) -> Any:
        labels = [
            field
            for key in columns[1 : 1 + len(keys)]
            for field in (key.struct.unnest() if key.dtype == pl.Struct else [key])
        ]
        given = None if weights is None else columns[-1]
        return adjust(columns[0], by=labels or None, weights=given, **options)

    return pl.map_batches([p, *others], run, return_dtype=pl.Float64)


def _series(name: str, labels: NDArray[Any]) -> pl.Series:
    if labels.dtype.kind != "O":
        return pl.Series(name, labels.astype("M8[us]") if labels.dtype == "M8[s]" else labels)
    items = labels.tolist()
    plain = len(set(map(type, items))) <= 1 and not any(isinstance(x, tuple) for x in items)
    series = pl.Series(name, items) if plain else None
    if series is None or series.dtype == pl.Object:
        return pl.Series(name, list(map(str, items)))
    return series


def family_table(labels: Labels, tally: Tally) -> pl.DataFrame:
    names = [name for name, _ in labels]
    keys = [
        _series(name if names.count(name) == 1 else f"{name}_{i}", values)
        for i, (name, values) in enumerate(labels)
    ]
    label = pl.DataFrame(keys).to_struct() if len(keys) > 1 else keys[0] if keys else [None]
    columns = ("m", "count", "baseline_count", "threshold", "split_tie")
    return pl.DataFrame({"label": label, **dict(zip(columns, tally, strict=False))})
