"""Notice when tests are chosen or weighted by their effects, which voids the guarantee.

``docs/proofs/focus.md`` says how the thresholds here were chosen.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._base.arrays import Floats, Mask
from closedbh._base.scales import E, Scale
from closedbh._tables.audit.findings import EffectUsed
from closedbh._tables.names.effects import role_of, short_name
from closedbh._tables.selection.reader import Reader
from closedbh._tables.selection.sample import Sample

MOST_TESTED = 20  # So many columns of p-values are compared with each suspect.

# On real tables, effects had a correlation of -0.49 or less, and fair columns of -0.06 or more.
_CORRELATION_OF_EFFECT = -0.35
_STANDARD_ERRORS = 3.5  # The correlation must also be so far from 0.
_NEARLY_1 = 0.95  # An effect is at its null value where p is above this.

# Rows were chosen by a column if this share of the others lie beyond all that were chosen,
_SHARE_BEYOND = 0.3
_CHANCE = 1e-3  # and that would happen by chance less often than this.


class Suspect(NamedTuple):
    """A column that an option uses, in a sample of all the rows."""

    option: str  # It reads as the user typed it, such as "--where logFC>1".
    name: str
    numbers: Floats
    p_columns: list[Floats]

    def joined_with(self, others: Sequence["Suspect"]) -> "Suspect":
        """Return the same suspect with the rows of other files."""
        everyone = [self, *others]
        p_columns = zip(*(suspect.p_columns for suspect in everyone), strict=True)
        return self._replace(
            numbers=np.concatenate([suspect.numbers for suspect in everyone]),
            p_columns=list(map(np.concatenate, p_columns)),
        )


def _options_that_must_be_blind(reader: Reader) -> list[tuple[str, int]]:
    """Return each option that chooses or weighs the tests, with its column."""
    options = [(f"--where {c.text}", c.column) for c in reader.where if not c.only_drops_missing]
    if reader.weights is not None:
        options.append((f"--weights {reader.selection.weights}", reader.weights))
    return options


def columns_to_sample(reader: Reader) -> list[int]:
    """Return the columns that `suspects` needs."""
    used = [column for _, column in _options_that_must_be_blind(reader)]
    tested = [column.number for column in reader.columns[:MOST_TESTED]]
    return used + tested if used else []


def sampled_p(sample: Sample, column: int, scale: Scale) -> Floats:
    """Return a column's sampled values as p-values, with NaN for any that is out of range."""
    values = sample.numbers(column)
    values = np.where(scale.outside(values), np.nan, values)
    return 1 / np.maximum(values, 1) if scale == E else scale.to_p(values)


def suspects(reader: Reader, sample: Sample) -> list[Suspect]:
    """Return the columns that --where and --weights use."""
    options = _options_that_must_be_blind(reader)
    tested = reader.columns[:MOST_TESTED] if options else []
    p_columns = [sampled_p(sample, column.number, column.scale) for column in tested]
    return [
        Suspect(option, reader.table.titles[column], sample.numbers(column), p_columns)
        for option, column in options
    ]


def effects_used(suspects: Sequence[Suspect]) -> list[EffectUsed]:
    """Return the options whose column is an effect or a test statistic."""
    return [
        EffectUsed(option=suspect.option, column=suspect.name)
        for suspect in suspects
        if is_effect(suspect.name, suspect.numbers, suspect.p_columns)
    ]


def is_effect(name: str, numbers: Floats, p_columns: Sequence[Floats]) -> bool:
    """Return whether a column's name or its numbers show it to come from the tests' results."""
    role = role_of(name)
    finite = numbers[np.isfinite(numbers)]
    if role == "verdict":
        return True
    # A column called t that holds whole numbers is more likely a time than a statistic.
    if role is not None and len(finite) and (not short_name(name) or (finite % 1 != 0).any()):
        return True
    return any(closes_in_on_null(numbers, p) for p in p_columns)


def _distance_from_null(numbers: Floats, p: Floats) -> Floats:
    """Return how far each number is from the column's median where p is nearly 1."""
    usable = np.isfinite(numbers) & (p < 1)
    if not usable.any():
        return np.full(len(numbers), np.nan)
    nearly_1 = min(_NEARLY_1, float(np.quantile(p[usable], _NEARLY_1)))
    distance: Floats = np.abs(numbers - np.median(numbers[usable & (p >= nearly_1)]))
    return distance


def closes_in_on_null(numbers: Floats, p: Floats) -> bool:
    """Return whether a column nears one value as p nears 1, as effects and statistics do.

    The rows with p above 0.5 are mostly true nulls. Among those, a fair covariate has nothing to
    do with p.
    """
    nulls = np.isfinite(numbers) & (p > 0.5) & (p < 1)
    distance = _distance_from_null(numbers, p)[nulls]
    if len(np.unique(distance)) < 2 or len(np.unique(p[nulls])) < 2:
        return False
    ranks = [pl.Series(values).rank().to_numpy() for values in (p[nulls], distance)]
    correlation = float(np.corrcoef(ranks)[0, 1])
    return correlation < min(_CORRELATION_OF_EFFECT, -_STANDARD_ERRORS / math.sqrt(len(distance)))


def chose_the_rows(numbers: Floats, p: Floats, chosen: Mask) -> bool:
    """Return whether the ``chosen`` rows are those beyond some cut-off on a column or its size."""
    others = ~chosen & (p < 1)  # A p-value of 1 may be the placeholder of a row without a test.
    chosen = chosen & ~np.isnan(p)
    keys = [numbers, -numbers, np.abs(numbers), _distance_from_null(numbers, p)]
    with np.errstate(divide="ignore", invalid="ignore"):
        keys.append(np.abs(np.log(numbers)))  # This is the size of a ratio.
    return any(has_cut_off(key[chosen], key[others]) for key in keys)


def has_cut_off(chosen: Floats, others: Floats) -> bool:
    """Return whether far more of the ``others`` lie below all the ``chosen`` than chance allows."""
    chosen = chosen[~np.isnan(chosen)]
    others = others[~np.isnan(others)]
    if len(chosen) == 0 or len(others) == 0:
        return False
    n_below = int(np.count_nonzero(others < chosen.min()))
    draws = np.arange(n_below)
    log_chance = np.log((len(others) - draws) / (len(others) + len(chosen) - draws)).sum()
    return n_below >= _SHARE_BEYOND * len(others) and bool(log_chance < math.log(_CHANCE))
