"""Pairwise tests in long form: a row for each pair, which may also stand in the other order."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.errors import TableError
from closedbh._core.base.scales import Scale
from closedbh._core.base.spelling import option
from closedbh._tables.selection.labels import Grouping

# Tools compute the two orders apart. Their ln p may differ by this much, or by this share.
_NOISE = 0.1


def agree(first: Floats, second: Floats) -> Mask:
    """Return which p-values are close enough to be one test that was computed twice."""
    logarithms = [np.log(np.clip(p, 1e-300, 1e300)) for p in (first, second)]
    return np.isclose(logarithms[0], logarithms[1], rtol=_NOISE, atol=_NOISE)


class LongPairs(NamedTuple):
    """Which values belong together. Each array has an entry per value."""

    partner: Ints  # The value of the same pair in the other order, or the value itself.
    leader: Ints  # Which of those two stands for the pair.
    is_self: Mask  # It compares a thing with itself.
    width: int  # So many values stand in a row.

    def led_by(self, focus: Mask) -> "LongPairs":
        """Return the pairs, each led by an order that is in the focus if one is."""
        return self._replace(
            leader=np.where(focus[self.leader], self.leader, self.partner[self.leader])
        )

    def merge(self, values: Floats, scale: Scale) -> Floats:
        """Return each pair's weaker value in the place of its leader, and NaN elsewhere."""
        others = values[self.partner]
        differ = ~agree(scale.to_p(values), scale.to_p(others)) & ~np.isnan(values + others)
        if differ.any():
            first = int(differ.argmax())
            rows = [place // self.width + 1 for place in (first, int(self.partner[first]))]
            raise TableError(
                f"data rows {rows[0]} and {rows[1]} are one pair in both orders, but hold "
                f"{float(values[first])!r} and {float(others[first])!r}. If the two orders are "
                f"different tests, drop {option('pairs')}"
            )
        weaker = np.fmin if scale.larger_is_better else np.fmax
        is_leader = (self.leader == np.arange(len(values))) & ~self.is_self
        return np.where(is_leader, weaker(values, others), np.nan)

    def mirror(self, per_value: NDArray[Any]) -> NDArray[Any]:
        """Return each pair's result in both of its places."""
        return per_value[self.leader]


def find_pairs(first: pl.Series, second: pl.Series, grouping: Grouping, width: int) -> LongPairs:
    """Match the rows of each family by two columns of labels, which are null without a test."""
    n_rows = len(first)
    family = np.zeros(n_rows, np.int64) if grouping.codes is None else grouping.codes
    rows = pl.DataFrame({"a": first.cast(pl.String), "b": second.cast(pl.String), "family": family})
    rows = rows.with_row_index("row").drop_nulls()

    repeated = rows.filter(rows.drop("row").is_duplicated())
    if len(repeated):
        raise TableError(
            f"the pair {repeated['a'][0]!r} and {repeated['b'][0]!r} stands on several rows in the "
            f"same order. Pass {option('by')} with the column that tells those rows apart"
        )
    swapped = rows.rename({"a": "b", "b": "a", "row": "partner"})
    matches = rows.join(swapped, on=["a", "b", "family"])
    partner = np.arange(n_rows)
    partner[matches["row"].to_numpy()] = matches["partner"].to_numpy()

    is_self = np.zeros(n_rows, np.bool_)
    is_self[rows.filter(pl.col("a") == pl.col("b"))["row"].to_numpy()] = True
    partner = np.add.outer(partner * width, np.arange(width)).reshape(-1)
    return LongPairs(
        partner=partner,
        leader=np.minimum(partner, np.arange(len(partner))),
        is_self=is_self.repeat(width),
        width=width,
    )
