"""Notice a table that was cut by its results before we saw it, although not by its p-values."""

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats
from closedbh._core.base.remarks import Remark, doubtful
from closedbh._core.verdict.checks import PASS_N
from closedbh._tables.audit.auxiliary import AuxiliaryColumns
from closedbh._tables.audit.hit_counts import counts_hits
from closedbh._tables.effects.choosing import choose_effect
from closedbh._tables.effects.numbers import size_of
from closedbh._tables.reading.cells import as_numbers
from closedbh._tables.selection.selected import SelectedValues

# If effects went on to their null value, four would lie in the hole for each one on its rim.
_RIM = 1.25  # The rim ends at this multiple of the least size,
_FEWEST_ON_RIM = 8  # and so many distinct sizes on it are no chance.
_NEARLY_1 = 0.9
_FEW = 0.02  # If more than this share of the p-values are nearly 1, a hole is the effect's nature.
_FEWEST_SETS = 20
_COMMON = 0.1  # This share of the sets has the least count of hits, if that is where a cut was.
_LARGE_P = 0.2  # Without a p-value above this, the table is top hits, which another check sees.
_FRACTION = r"^\s*([0-9]+)\s*/\s*([0-9]+)\s*$"


def cut_by_effect(selected: SelectedValues, i: int, p: Floats) -> list[Remark]:
    """Notice a hole in the effects around their null value. ``p`` is that of the sampled rows."""
    is_test = ~np.isnan(p)
    if np.count_nonzero(p > _NEARLY_1) > _FEW * np.count_nonzero(is_test):
        return []
    effect = choose_effect(selected.reader, i, selected.sample)
    if effect.column is None or effect.null is None:
        return []
    numbers = selected.sample.numbers(effect.column)
    sizes = np.unique(size_of(numbers[~np.isnan(numbers)], effect.null))
    if len(sizes) == 0 or np.count_nonzero(sizes < _RIM * sizes[0]) < _FEWEST_ON_RIM:
        return []
    name = selected.reader.table.titles[effect.column]
    edge = np.exp(sizes[0]) if effect.null == 1 else sizes[0]
    cause = "the table seems to be cut to its large effects"
    text = (
        f"{cause}: no {name!r} is nearer to {effect.null:g} than {edge:.2g}. That can raise the "
        f"FDR many times over. Use the whole table if you can. {PASS_N}"
    )
    return [doubtful(cause, text)]


def cut_by_hits(auxiliary: AuxiliaryColumns, p: Floats) -> list[Remark]:
    """Notice gene sets that all have a hit, while many have no more than the least."""
    if np.count_nonzero(~np.isnan(p)) < _FEWEST_SETS or not (p > _LARGE_P).any():
        return []
    columns = {column: _counts_in(auxiliary.sample.cells[column]) for column in auxiliary.columns}
    everything = [counts for parts in columns.values() for counts in parts]
    for column, parts in columns.items():
        if not parts or np.isnan(parts[0]).all():
            continue
        hits = parts[0]
        name = auxiliary.table.titles[column]
        least = np.nanmin(hits)
        others = [counts for counts in everything if counts is not hits]
        if least > 0 and (hits == least).mean() >= _COMMON and counts_hits(name, hits, p, others):
            cause = "the table seems to list only the sets that have hits"
            text = (
                f"{cause}: {name!r} is never below {least:g}. The others are tests too, and "
                f"leaving them out raises the FDR. {PASS_N}"
            )
            return [doubtful(cause, text)]
    return []


def _counts_in(cells: pl.Series) -> list[Floats]:
    """Return a column of whole numbers, both parts of one such as 3/120, or else nothing."""
    first = cells.drop_nulls().head(1)
    if cells.dtype == pl.String and first.str.contains(_FRACTION).any():
        return [as_numbers(cells.str.extract(_FRACTION, part)).to_numpy() for part in (1, 2)]
    return [as_numbers(cells).to_numpy()] if (as_numbers(first) % 1 == 0).any() else []
