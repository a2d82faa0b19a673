"""Choose the column that holds the effects of each column of p-values."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._tables.effects.numbers import (
    CLOSE_FIT,
    as_result,
    direction,
    fit,
)
from closedbh._tables.names.columns import column_for_each, table_kinds
from closedbh._tables.names.effects import effect_rank, is_limit, is_spread, role_of
from closedbh._tables.names.kinds import REMEMBERED, subject
from closedbh._tables.selection.reader import Reader
from closedbh._tables.selection.sample import Sample

_MOST_NAMED = 20  # So many columns that are named like effects are tried, the nearest first.
_STRONGEST = 0.2  # Among this share of the tests, those with the least p-values,
_COVERED = 0.8  # an effect should have a number for this share.
_SAME_DIRECTION = 0.95  # Two columns that agree in this share of their signs say the same.
_CLEARLY_BETTER = 0.25  # Of two that do not, one must fit so much better to be chosen.
_FIT_OF_ONLY_EFFECT = 0.75  # A column that fits so well is the effect, whatever its name.


class Effect(NamedTuple):
    """The effects of some tests. Without a ``column``, the user may pick among ``rivals``."""

    column: int | None
    null: float | None = None  # It is 0 or 1, if it is known.
    has_sign: bool = False
    rivals: Sequence[int] = ()


@lru_cache(maxsize=REMEMBERED)
def _parts(name: str) -> tuple[str, ...]:
    """Return the parts of a name. Unlike its words, they tell CD4+ from CD4-."""
    return tuple(re.split(r"[\s_.|:()]+", name.lower()))


def _proposed(reader: Reader, i: int) -> list[int]:
    """Return the columns that the options or their names propose for the ``i``-th tested one."""
    titles = reader.table.titles
    tested = reader.tested[i]
    if reader.options.effect is not None:
        return column_for_each(reader.table, reader.options.effect, [tested], reader.options)
    named = [c for c, name in enumerate(titles) if role_of(name) == "effect" and not is_limit(name)]

    # As for a *, a contrast's effect has in its name all that the p column says beyond "p-value".
    contrast = " ".join(part for part in _parts(titles[tested]) if subject(part))
    paired = [c for c in named if f" {contrast} " in f" {' '.join(_parts(titles[c]))} "]
    if contrast and paired:
        fewest = min(len(_parts(titles[column])) for column in paired)
        named = [c for c in paired if len(reader.tested) == 1 or len(_parts(titles[c])) == fewest]
    return sorted(named, key=lambda column: abs(column - tested))[:_MOST_NAMED]


def _in_focus(reader: Reader, i: int) -> list[int]:
    """Return the columns on whose numbers the focus cuts, unless several contrasts share it."""
    rules = [rule for rule in reader.focus if len(rule) == len(reader.tested)]
    return [rule[i].column for rule in rules if rule[i].number is not None]


def columns_for_effect(reader: Reader, i: int) -> list[int]:
    """Return the columns that `choose_effect` needs in its sample. It looks at any others too."""
    if reader.matrix is not None:
        return []
    return [reader.tested[i], *_proposed(reader, i), *_in_focus(reader, i)]


def choose_effect(reader: Reader, i: int, sample: Sample) -> Effect:
    """Return the effect of the ``i``-th tested column."""
    if reader.matrix is not None:
        return Effect(None)
    titles = reader.table.titles
    p = reader.columns[i].sampled_p(sample)
    is_test = ~np.isnan(p)
    order = np.flatnonzero(is_test)[p[is_test].argsort()]
    strongest = order[: int(_STRONGEST * len(order)) + 1]

    def read(column: int) -> Effect:
        """Return a column as the effect, with what its numbers show."""
        numbers = sample.numbers(column)
        return Effect(column, *direction(titles[column], numbers, p, reader.options.null_value))

    def covers(column: int) -> bool:
        """Return whether the likely discoveries have a number in a column."""
        return bool(
            np.isnan(sample.numbers(column)[strongest]).sum() <= (1 - _COVERED) * len(strongest)
        )

    def goes_with_p(column: int) -> bool:
        """Return whether the numbers allow a column to be a result of these tests."""
        return as_result(titles[column], sample.numbers(column), p) is not None

    proposed = _proposed(reader, i)
    if reader.options.effect is not None:
        return read(proposed[0])
    named = [column for column in proposed if not np.isnan(sample.numbers(column)).all()]
    for column in _in_focus(reader, i):
        name = titles[column]
        could_be_effect = role_of(name) != "statistic" and not is_limit(name)
        if could_be_effect and column not in reader.tested and goes_with_p(column):
            return read(column)

    fitting = [column for column in named if covers(column) and goes_with_p(column)]
    if fitting:
        return _best(titles, [read(column) for column in fitting], sample, p)

    # Other columns must show a direction of their own. A statistic or a size is only offered.
    kinds = table_kinds(reader.table)
    likely = []
    for column in sample.cells.keys() - {*named, *reader.tested}:
        name = titles[column]
        numbers = sample.numbers(column)
        if kinds[column] != "other" or is_limit(name) or is_spread(name) or not covers(column):
            continue
        if role_of(name) == "statistic":
            is_likely = read(column).has_sign
        else:
            is_likely = goes_with_p(column) or fit(name, numbers, p) > _FIT_OF_ONLY_EFFECT
        if is_likely:
            likely.append(column)
    signed = [effect for effect in map(read, likely) if effect.has_sign]
    unnamed = [
        effect
        for effect in signed
        if effect.column is not None
        and role_of(titles[effect.column]) is None
        and fit(titles[effect.column], sample.numbers(effect.column), p) > CLOSE_FIT / 2
    ]
    candidates = unnamed or [read(column) for column in named if covers(column) or not signed]
    if candidates:
        return _best(titles, candidates, sample, p)
    return Effect(None, rivals=sorted({*named, *likely}))


def _best(titles: Sequence[str], effects: list[Effect], sample: Sample, p: Floats) -> Effect:
    """Return the best of several effects, or ask if others of other directions fit as well."""
    by_column = {effect.column: effect for effect in effects if effect.column is not None}
    if len(by_column) == 1:
        return effects[0]
    fits = {column: fit(titles[column], sample.numbers(column), p) for column in by_column}
    least = max(fits.values()) - _CLEARLY_BETTER
    if max(fits.values()) < _FIT_OF_ONLY_EFFECT:  # In an F-test, each explains a part of p.
        least = min(least, _CLEARLY_BETTER)
    close = [column for column in fits if fits[column] > least]

    def unlikeliness(column: int) -> tuple[bool, bool, int, int, int]:
        """Prefer a direction, a logarithm to its ratio, a usual name, and a short one."""
        effect = by_column[column]
        name = titles[column]
        return not effect.has_sign, effect.null == 1, effect_rank(name), len(name), column

    first, *others = sorted(close, key=unlikeliness)
    for column in others:
        if by_column[column].has_sign:
            signs = [np.sign(sample.numbers(c) - (by_column[c].null or 0)) for c in (first, column)]
            products = signs[0] * signs[1]
            n_with_signs = np.count_nonzero(np.abs(products) > 0)
            if np.count_nonzero(products > 0) < _SAME_DIRECTION * n_with_signs:
                return Effect(None, rivals=sorted(close))
    return by_column[first]
