"""Conditions that Python's users give as masks or as Polars expressions."""

from typing import Any

import numpy as np
import polars as pl

from closedbh._arrays.inputs.arguments import as_array, as_focus
from closedbh._core.base.checks import is_instance
from closedbh._core.base.errors import OptionError
from closedbh._tables.base import Table
from closedbh._tables.options import UNNAMED_MASK, RowMask
from closedbh._tables.selection.labels import label_text

_COLUMNS_SEARCHED = 20  # So many first columns may hold the labels of a mask.


def listed_conditions(given: Any) -> list[Any]:
    """Return ``where`` or ``focus`` as a list. A list of True and False is one mask."""
    if given is None:
        return []
    is_list = isinstance(given, list | tuple) and all(
        isinstance(item, str | pl.Expr) or hasattr(item, "__len__") for item in given
    )
    return list(given) if is_list else [given]


def as_condition(name: str, given: Any, table: Table, frame: Any) -> str:
    """Return one condition of the option ``name``: as its text, or else as a `RowMask`."""
    if isinstance(given, str):
        return given
    condition = RowMask("a mask")
    condition.columns = ()
    condition.name = str(getattr(given, "name", None) or UNNAMED_MASK)
    if isinstance(given, pl.Expr):
        condition.name = UNNAMED_MASK
        given, condition.columns = _evaluated(name, given, frame)
        if len(condition.columns) == 1:
            (condition.name,) = condition.columns
    elif is_instance(given, "xarray", "DataArray") and given.ndim == 1 and given.indexes:
        given = given.to_series()
    if is_instance(given, "pandas", "Series"):
        given = _aligned(name, given, table, frame)

    array = as_array(given)
    if array.ndim != 1:
        raise OptionError(f"{name} takes a condition, or a mask with an entry for each row")
    condition.mask = as_focus(array, name)
    return condition


def _evaluated(name: str, expression: pl.Expr, frame: Any) -> tuple[pl.Series, tuple[str, ...]]:
    """Return an expression's mask, and the columns on whose values that depends."""
    if not isinstance(frame, pl.DataFrame):
        raise OptionError(f"{name} is a Polars expression, so it needs a Polars frame")
    result = frame.select(expression)
    if result.width != 1:
        raise OptionError(
            f"{name} is an expression with {result.width} results; join them with "
            "pl.all_horizontal or pl.any_horizontal"
        )
    # A column that is only asked whether it is missing can be shuffled without any effect.
    used = []
    for column in dict.fromkeys(expression.meta.root_names()):
        cells = frame[column]
        if cells.dtype.is_numeric():
            present = cells.cast(pl.Float64).is_not_nan().fill_null(False).arg_true().to_numpy()
            order = np.arange(len(cells))
            order[present] = np.roll(present, len(present) // 2)
            if not frame.with_columns(cells.gather(order)).select(expression).equals(result):
                used.append(column)
    return result.to_series(), tuple(used)


def _aligned(name: str, mask: Any, table: Table, frame: Any) -> Any:
    """Return a pandas mask in the order of the table's rows, or refuse if that is not certain."""
    index = mask.index
    if is_instance(frame, "pandas", "DataFrame"):
        if not index.equals(frame.index):
            raise OptionError(f"{name} has a different index from the table; reindex it")
        return mask
    if index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index))):
        return mask

    labels = label_text(pl.Series(list(map(str, index)), dtype=pl.String))
    columns = range(min(len(table.names), _COLUMNS_SEARCHED))
    for cells in table.first_cells(columns, len(labels) + 1).values():
        own = label_text(cells)
        if own.equals(labels):
            return mask
        # Numbers in another order are more likely the rows' old places than their labels.
        is_reordered = index.dtype.kind not in "iu" and own.sort().equals(labels.sort())
        if is_reordered and index.is_unique:
            places = own.replace_strict(labels, np.arange(len(labels)))
            return mask.iloc[places.to_numpy()]
    raise OptionError(
        f"{name} has labels that are not those of the table's rows, so it cannot be aligned. Give "
        "the condition as text. If the mask is in the rows' order already, pass its .to_numpy()"
    )
