"""Apply the rule for labels to a table's cells, and number the families that they form."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from closedbh._core.base.arrays import Ints, Mask
from closedbh._core.base.labels import look_alikes
from closedbh._core.base.remarks import Remark, warning
from closedbh._core.engine.families import family_codes
from closedbh._tables.reading.cells import as_text

_WHOLE_WITH_POINT = r"^([+-]?[0-9]+)\.0+$"
_TRAILING_ZEROS = r"(\.[0-9]*?[1-9])0+$|\.0+$"
_MIDNIGHT = " 00:00:00"


def label_text(cells: pl.Series) -> pl.Series:
    """Return each cell as text that is equal for the same label. A missing one is empty."""
    kind = cells.dtype
    text = as_text(cells)
    if kind.is_float():
        # Large whole floats would have an exponent, and a negative zero its sign.
        whole = cells.cast(pl.Int64, strict=False)
        is_whole = (whole.cast(kind) == cells).fill_null(False)
        text = whole.cast(pl.String).zip_with(is_whole, text)
    elif kind.is_decimal() or kind == pl.Datetime:
        text = text.str.replace(_TRAILING_ZEROS, "${1}").str.strip_suffix(_MIDNIGHT)
    elif not kind.is_integer():
        text = text.str.strip_chars()
        if text.str.ends_with("0").any() and text.str.contains(".0", literal=True).any():
            text = text.str.replace(_WHOLE_WITH_POINT, "${1}")
    return text.fill_null("")


def one_label(text: str) -> str:
    """Do `label_text` for a label that the user has typed."""
    return str(label_text(pl.Series([text]))[0])


def label_hashes(cells: pl.Series) -> NDArray[np.uint64]:
    """Return a number for each cell that is equal for the same label, and almost surely only so."""
    return label_text(cells).hash().to_numpy()


class Grouping(NamedTuple):
    """The families that labels form, numbered in the order in which they first appear."""

    codes: Ints | None  # There are none for a single family without labels.
    first_rows: Ints  # One for each family.

    @property
    def n_families(self) -> int:
        """How many families there are."""
        return len(self.first_rows)


def group_rows(keys: Sequence[pl.Series | NDArray[Any]], tested: Mask) -> Grouping:
    """Return the families of the ``tested`` rows. Each key holds labels or their hashes."""
    if not keys or not tested.any():
        return Grouping(codes=None, first_rows=np.zeros(1, np.int64))

    numbers = []
    for key in keys:
        series = pl.Series(key)
        if series.dtype != pl.Categorical:
            series = series.rank("dense")
        numbered = series.to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
        numbers.append(np.where(tested, numbered, -1))
    codes, n_families = family_codes(numbers)

    # The spare entry at the end takes the code -1.
    first_rows = np.full(n_families + 1, len(codes))
    np.minimum.at(first_rows, codes, np.arange(len(codes)))
    order = first_rows[:-1].argsort()
    renumbered = np.append(order.argsort(), -1)
    return Grouping(codes=renumbered[codes], first_rows=first_rows[order])


def remarks_on_look_alikes(name: str, distinct_labels: Sequence[str]) -> list[Remark]:
    """Warn if two labels of a column could be taken for the same."""
    pair = look_alikes(distinct_labels)
    if pair is None:
        return []
    first, second = map(ascii, pair)  # The escapes show where Unicode forms differ.
    return [
        warning(
            f"column {name!r} has the labels {first} and {second}, which differ only in case, "
            "spacing or spelling. They count as different families; "
            "make them equal if they are one."
        )
    ]
