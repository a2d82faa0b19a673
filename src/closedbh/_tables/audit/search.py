"""Look for the tests from which a table's own adjusted column was computed."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._base.arrays import Floats, Ints, Mask
from closedbh._base.scales import LN, LOG10, NEGLN, NEGLOG10, P
from closedbh._engine.families import Families, family_codes
from closedbh._tables.audit.clues import Clues, Hashes
from closedbh._tables.audit.fit import Fit, Trial, Written
from closedbh._tables.audit.repeats import stacking_label
from closedbh._tables.names.columns import reference
from closedbh._tables.names.kinds import logarithm_in

_SAMPLE = 2000  # rows in a quick look
_LARGE = 200_000  # rows beyond which only likely groupings are tried
_MOST_EXCLUDED = 5  # labels


class Rows(NamedTuple):
    """Some of the rows, and how to ask for them."""

    mask: Mask
    where: tuple[str, ...] = ()
    having: bool = False  # they are those that have an adjusted value


class Explanation(NamedTuple):
    raw: Written
    rows: Rows
    by: tuple[int, ...]
    fit: Fit


def readings(column: int, values: Floats, kept: Mask) -> list[Written]:
    """The scales on which a column could hold p-values."""
    values = values if kept.all() else np.where(kept, values, np.nan)
    if np.isnan(values).all():
        return []
    ends = np.array([np.nanmin(values), np.nanmax(values)])
    scales = [
        s for s in (P, NEGLOG10, NEGLN, LOG10, LN) if not s.outside(s.clip_overshoot(ends)).any()
    ]
    return [Written(column, scale.clip_overshoot(values), scale) for scale in scales]


def own_readings(clues: Clues, column: int, kept: Mask) -> list[Written]:
    is_log = logarithm_in(clues.table.titles[column]) is not None
    values = clues.numbers[column]
    if not is_log:  # some tools do not clip Bonferroni's values
        values = np.minimum(values, 1)
        values[~kept] = np.nan
        return [] if np.isnan(values).all() or (values < 0).any() else [Written(column, values, P)]
    return [own for own in readings(column, values, kept) if own.scale.is_log]


def _spread_out(mask: Mask) -> Ints:
    rows = np.flatnonzero(mask)
    return rows[:: len(rows) // _SAMPLE + 1]


def _shared(raw: Written, own: Written) -> Mask:
    return ~np.isnan(raw.values) & ~np.isnan(own.values)


def is_copy(raw: Written, own: Written) -> bool:
    shared = _shared(raw, own)

    def agree(rows: Ints) -> bool:
        p, q = raw.range(rows), own.range(rows)
        return bool(len(rows) > 1 and (p.low <= q.high).all() and (q.low <= p.high).all())

    return agree(_spread_out(shared)) and agree(np.flatnonzero(shared))


def rises_with(raw: Written, own: Written, mask: Mask) -> bool:
    """A quick look at what every correction of one family does: it never falls as p rises, and
    is never below p."""
    rows = _spread_out(mask & ~np.isnan(own.values))
    p, q = raw.range(rows), own.range(rows)
    order = np.lexsort((q.low, p.low + p.high))
    return bool(
        (p.low <= q.high).all() and (np.maximum.accumulate(q.low[order]) <= q.high[order]).all()
    )


def codes_of(keys: Sequence[Hashes], mask: Mask) -> tuple[Ints | None, int]:
    if not keys:
        return None, 1
    ranks = [pl.Series(key).rank("dense").cast(pl.Int64).to_numpy() for key in keys]
    return family_codes([np.where(mask, key, -1) for key in ranks])


class Search:
    """``given`` holds the user's own keys for ``--by``, which are tried first."""

    def __init__(self, clues: Clues, own: Written, given: dict[int, Hashes]) -> None:
        self._clues, self._own, self._given = clues, own, given
        self._keys = clues.keys | given

    def families(self, found: Explanation) -> Families:
        codes, count = codes_of([self._keys[c] for c in found.by], found.rows.mask)
        values = np.where(found.rows.mask, found.raw.values, np.nan)
        return Families(values, found.raw.scale, n_families=count, codes=codes, n=found.fit.n)

    def explain(self, raws: Sequence[Written], tried: Trial | None = None) -> Explanation | None:
        """The plainest explanation: one with a larger n only if there is no other.

        ``tried`` is the trial of the first of ``raws`` with the user's own families.
        """
        fallback = None
        for raw in raws:
            ways = [
                (rows, by) for rows in self._subsets(raw) for by in self._groupings(raw, rows.mask)
            ]
            # Untested rows are better left out than made a family of their own.
            for rows, by in sorted(ways, key=lambda way: (way[1] != (*self._given,), len(way[1]))):
                found = Explanation(raw, rows, by, Fit(""))
                is_users = raw is raws[0] and rows[1:] == ((), False) and by == (*self._given,)
                trial = (is_users and tried) or Trial(raw, self._own, self.families(found))
                if fit := trial.as_it_is(None):
                    return found._replace(fit=fit)
                if fallback is None and (fit := trial.with_more_tests()):
                    fallback = self.with_stacking(found._replace(fit=fit))
        return fallback

    def with_stacking(self, found: Explanation) -> Explanation:
        """Bonferroni's n does not show how many families of n there are. Identifiers do."""
        if found.fit.correction != "Bonferroni" or found.by or found.fit.n is None:
            return found
        stacked = stacking_label(self._keys, found.rows.mask, [], complete=False)
        return found if stacked is None else found._replace(by=(stacked.label,))

    def _subsets(self, raw: Written) -> Iterator[Rows]:
        tested, shown = ~np.isnan(raw.values), ~np.isnan(self._own.values)
        if not (tested & shown).any():
            return
        yield Rows(tested)
        if (tested & ~shown).any():
            yield Rows(tested & shown, having=True)
        # A row that was not tested has no adjusted value, or 1 as a placeholder.
        telling = tested & shown & (self._own.values != self._own.scale.blank)
        seen = [tested, tested & shown]
        for column, key in self._keys.items():
            blank = np.unique(key[tested & ~telling])
            if 0 < len(blank) <= 10 * _MOST_EXCLUDED:
                excluded = [label for label in blank if not (telling & (key == label)).any()]
                mask = tested & ~np.isin(key, excluded) if excluded else tested
                is_new = mask.any() and not any(np.array_equal(mask, other) for other in seen)
                if is_new and (where := self._conditions(column, mask, excluded)):
                    seen.append(mask)
                    yield Rows(mask, where)

    def _conditions(self, column: int, mask: Mask, excluded: list[np.uint64]) -> tuple[str, ...]:
        key, name = self._keys[column], reference(self._clues.table.titles, column)
        if (key[mask] == key[mask.argmax()]).all():
            return (f"{name}={self._clues.label(column, int(mask.argmax()))}",)
        if len(excluded) > _MOST_EXCLUDED:
            return ()
        rows = sorted(int((key == label).argmax()) for label in excluded)
        return tuple(f"{name}!={self._clues.label(column, row)}" for row in rows)

    @cached_property
    def _labels(self) -> list[int]:
        """The columns with several labels, most of them on several rows; the coarsest first."""
        sizes = {c: pl.Series(key).approx_n_unique() for c, key in self._keys.items()}
        rows = len(self._own.values)
        return sorted((c for c in sizes if 1 < sizes[c] <= 0.6 * rows), key=sizes.__getitem__)  # type: ignore[operator,arg-type]

    def _groupings(self, raw: Written, mask: Mask) -> Iterator[tuple[int, ...]]:
        pooled = rises_with(raw, self._own, mask)
        if self._given:
            yield tuple(self._given)
        if pooled:
            yield ()
            if len(mask) > _LARGE:  # so many rows of several families would not rise together
                return
        members = _spread_out(mask & ~np.isnan(self._own.values))
        if (raw.range(members).low > self._own.range(members).high).any():
            return  # no correction lowers a p-value, whatever the families
        for by in [*combinations(self._labels, 1), *combinations(self._labels[:6], 2)]:
            some = (
                np.logical_and.reduce([mask, *(self._keys[c] == self._keys[c][row] for c in by)])
                for row in members[:: len(members) // 4 + 1]
            )
            if by != (*self._given,) and all(rises_with(raw, self._own, rows) for rows in some):
                yield by
