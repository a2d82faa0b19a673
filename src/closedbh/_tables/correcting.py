"""Correct the selected tests: each table's on their own, or those of several tables together."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from closedbh._core.base.errors import TableError
from closedbh._core.base.scales import NEGLOG10
from closedbh._core.base.spelling import option
from closedbh._core.engine.adjusting import adjusted
from closedbh._core.engine.deciding import Tally, count_usual_list, decide
from closedbh._core.engine.families import Families
from closedbh._core.engine.sorting import sort
from closedbh._core.engine.zeros import zero_effect
from closedbh._tables.audit.auxiliary import MOST_TESTED
from closedbh._tables.options import Options
from closedbh._tables.results import Outcome
from closedbh._tables.selection.selected import FamilySet, SelectedValues, ranks
from closedbh._tables.writing.numbers import converted


def correct(options: Options, family_set: FamilySet, *, wants_adjusted: bool) -> Outcome:
    """Find the discoveries in one set of families, and their adjusted values."""
    procedure = options.procedure
    families = family_set.families
    sorting = sort(families)  # This serves all the steps.
    padj = None
    if procedure.has_adjusted and wants_adjusted:
        padj = adjusted(
            procedure, families, cap=options.cap, threads=options.threads, sorting=sorting
        )
    # This comes second, so that it runs compiled if the far larger job above needed that.
    decision = decide(procedure, families, options.alpha, options.threads, sorting)
    n_rejected = decision.tally.total_rejected
    return Outcome(
        family_set=family_set,
        rejected=decision.rejected,
        gained=decision.gained(families),
        adjusted=padj,
        tally=decision.tally,
        n_usual=count_usual_list(procedure, families, options.alpha, options.threads),
        zeros=zero_effect(
            procedure, families, options.alpha, n_rejected, n_underflows=family_set.n_underflows
        ),
        sorting=sorting if min(family_set.columns, default=MOST_TESTED) < MOST_TESTED else None,
    )


def correct_together(
    options: Options, tables: Sequence[SelectedValues], *, wants_adjusted: bool
) -> tuple[Outcome, list[Outcome]]:
    """Return the outcome of pooled tables, and each table's share of it.

    Families with the same labels become one, and their numbers of tests add up.
    """
    parts = [next(selected.family_sets()) for selected in tables]
    if len({len(selected.reader.by) for selected in tables}) > 1:
        raise TableError(
            f"{option('pool', True)} needs the same kind of families in all the tables, but "
            f"{option('like')} divides only some of them"
        )
    whole = correct(options, _pooled(tables, parts), wants_adjusted=wants_adjusted)
    scale = whole.family_set.families.scale
    ends = np.cumsum([len(part.families.raw) for part in parts]).tolist()
    is_baseline = whole.rejected & ~whole.gained

    shares = []
    for part, start, stop in zip(parts, [0, *ends], ends, strict=False):
        families = part.families
        rejected = whole.rejected[start:stop]
        n_rejected, n_baseline = (
            np.bincount(families.family_of(np.flatnonzero(mask)), minlength=families.n_families)
            for mask in (rejected, is_baseline[start:stop])
        )
        unknown = np.full(families.n_families, np.nan)
        tally = Tally(
            n_tests=families.n_tests,
            n_rejected=n_rejected,
            n_baseline=n_baseline,
            threshold=families.weakest(rejected),
            split_tie=np.zeros(families.n_families, np.bool_),
            n_with_padding=n_rejected,
            baseline_boundary=unknown,
        )
        padj = None
        if whole.adjusted is not None:
            padj = converted(whole.adjusted[start:stop], scale, families.scale)
        shares.append(Outcome(part, rejected, whole.gained[start:stop], padj, tally, None, None))
    return whole, shares


def _pooled(tables: Sequence[SelectedValues], parts: Sequence[FamilySet]) -> FamilySet:
    """Join the families of several tables. If their scales differ, all become minus log10 p."""
    sets = [part.families for part in parts]
    scale = sets[0].scale if len({each.scale for each in sets}) == 1 else NEGLOG10
    keys = list(dict.fromkeys(key for part in parts for key in part.keys))
    code_of_key = {key: code for code, key in enumerate(keys)}

    codes = []
    n_tests = np.zeros(len(keys), np.int64)
    for part, families in zip(parts, sets, strict=True):
        own_codes = np.array([code_of_key[key] for key in part.keys])
        codes.append(own_codes[families.family_of(np.arange(len(families.raw)))])
        n_tests[own_codes] += families.n_tests

    tiebreak = None
    if tables[0].tiebreak is not None:
        frames = [pl.DataFrame({"key": selected.tiebreak}) for selected in tables]
        widths = np.repeat([len(part.columns) for part in parts], list(map(len, frames)))
        tiebreak = ranks(pl.concat(frames, how="vertical_relaxed")["key"]).repeat(widths)
    weights = [families.weights for families in sets if families.weights is not None]
    focus = [families.focus for families in sets if families.focus is not None]
    joined = Families(
        np.concatenate([converted(families.raw, families.scale, scale) for families in sets]),
        scale,
        n_families=len(keys),
        codes=np.concatenate(codes) if len(keys) > 1 else None,
        n=n_tests if any(families.n is not None for families in sets) else None,
        weights=np.concatenate(weights) if weights else None,
        tiebreak=tiebreak,
        focus=np.concatenate(focus) if focus else None,
    )
    return FamilySet([], joined, keys, n_underflows=sum(part.n_underflows for part in parts))
