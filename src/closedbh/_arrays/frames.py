"""A result as a data frame: a row for each family, or a row for each value."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from closedbh._arrays.in_memory import InMemory
from closedbh._arrays.inputs.containers import Dictionary
from closedbh._arrays.inputs.frames import Pandas
from closedbh._arrays.inputs.labels import Key
from closedbh._core.base.arrays import Ints
from closedbh._core.base.scales import E
from closedbh._core.engine.adjusting import adjusted
from closedbh._core.engine.deciding import Tally

_UNITS_OF_POLARS = ("ms", "us", "ns")
_UNITS_OF_WHOLE_DAYS = ("Y", "M", "W", "D")


def family_frame(keys: Sequence[Key], tally: Tally) -> pl.DataFrame:
    """Return a row for each family."""
    return pl.DataFrame(
        {
            "label": _family_labels(keys),
            "m": tally.n_tests,
            "count": tally.n_rejected,
            "baseline_count": tally.n_baseline,
            "threshold": tally.threshold,
            "split_tie": tally.split_tie,
        }
    )


def value_frame(result: InMemory) -> Any:
    """Return a row for each value: a pandas frame for pandas input, and otherwise a Polars one."""
    given = result.given
    families = given.families
    scale = families.scale
    flat_columns: dict[str, NDArray[Any]] = {
        "e" if scale == E else "p": scale.for_arrays(families.raw)
    }
    if result.procedure.has_adjusted:
        padj = adjusted(result.procedure, families, cap=True, threads=result.threads)
        flat_columns["padj"] = scale.for_arrays(padj)
    flat_columns["rejected"] = result.decision.rejected
    flat_columns["gained"] = result.decision.gained(families)
    columns = {name: given.layout.restore(flat).flatten() for name, flat in flat_columns.items()}

    # A cell that is in no family, as on a matrix's diagonal, gets the code -1.
    flat_codes = families.family_of(np.arange(len(families.raw))).astype(np.float64)
    codes = np.nan_to_num(given.layout.restore(flat_codes).reshape(-1), nan=-1).astype(np.int64)
    if isinstance(given.container, Pandas):
        return _pandas_frame(result, given.container, columns, codes)

    labels = _family_labels(given.grouping.keys).extend_constant(None, 1).gather(codes)
    values = [pl.Series(name, column, nan_to_null=True) for name, column in columns.items()]
    return pl.DataFrame([*_places(result), *values, labels.alias("family")])


def _pandas_frame(
    result: InMemory, container: Pandas, columns: dict[str, NDArray[Any]], codes: Ints
) -> Any:
    """Do `value_frame` for pandas. A frame's index is repeated for each of its columns."""
    import pandas as pd

    grouping = result.given.grouping
    names = [grouping.names_of(label)[0] if label else None for label in grouping.family_labels()]
    family = np.fromiter([*names, None], object, len(names) + 1)[codes]

    index = container.index
    if container.values.ndim == 2:
        columns = {"column": np.tile(container.labels(1), len(index))} | columns
        index = index.repeat(container.values.shape[1])
    return pd.DataFrame(columns | {"family": family}, index=index).infer_objects()


def _places(result: InMemory) -> list[pl.Series]:
    """Return the columns that say where a value stands, if its row number does not."""
    container = result.given.container
    shape = container.values.shape
    if isinstance(container, Dictionary):
        return [_series("key", container.labels(0))]
    if len(shape) < 2:
        return []
    places = enumerate(np.indices(shape).reshape(len(shape), -1))
    return [_series(container.axis_name(i), container.labels(i)[index]) for i, index in places]


def _family_labels(keys: Sequence[Key]) -> pl.Series:
    """Return each family's label, which is a struct if there are several keys."""
    if not keys:
        return pl.Series([None])
    names = [key.name for key in keys]
    columns = []
    for i, key in enumerate(keys):
        name = key.name if names.count(key.name) == 1 else f"{key.name}_{i}"
        columns.append(_series(name, key.labels))
    return columns[0] if len(columns) == 1 else pl.DataFrame(columns).to_struct()


def _series(name: str, labels: NDArray[Any]) -> pl.Series:
    """Return labels in a type that Polars has, which is text if there is no other."""
    if labels.dtype.kind in "mM":
        unit, _ = np.datetime_data(labels.dtype)
        if labels.dtype.kind == "M" and unit in _UNITS_OF_WHOLE_DAYS:
            labels = labels.astype("M8[D]")
        elif labels.dtype.kind == "m" and unit in ("Y", "M"):  # These have no fixed length.
            labels = labels.astype(str)
        elif unit not in _UNITS_OF_POLARS:
            labels = labels.astype(f"{labels.dtype.kind}8[us]")
    if labels.dtype.kind != "O":
        return pl.Series(name, labels)

    items = labels.tolist()
    types = set(map(type, items))
    if len(types) <= 1 and tuple not in types:
        try:
            series = pl.Series(name, items)
        except (TypeError, OverflowError):
            series = None
        if series is not None and series.dtype != pl.Object:
            return series
    return pl.Series(name, list(map(str, items)))
