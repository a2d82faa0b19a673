"""Notice a table that stacks several families: its identifiers repeat once per label."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._base.arrays import Mask
from closedbh._tables.audit.clues import Hashes

_SAMPLE = 50_000  # rows
_SMALL = 30  # in fewer rows than this, only an exact pattern is more than chance


class Stacking(NamedTuple):
    identifier: int
    label: int
    labels: int  # how many


def _distinct(*keys: Hashes) -> int:
    return pl.DataFrame({str(i): key for i, key in enumerate(keys)}).n_unique()


def stacking_label(
    keys: dict[int, Hashes], tested: Mask, by: Sequence[Hashes], *, complete: bool = True
) -> Stacking | None:
    """A label under which each identifier stands once, within the families that ``by`` forms.

    If ``complete``, most identifiers must have most labels; top hits need only repeat.
    """
    step = np.uint64(2 ** (int(np.count_nonzero(tested)) // _SAMPLE).bit_length())
    for identifier, ids in keys.items():
        # Choosing by hash keeps all the rows of the chosen identifiers.
        rows = np.flatnonzero(tested & (ids & (step - np.uint64(1)) == 0))
        if not 3 < len(rows) <= 20 * _SAMPLE:
            continue
        within = [ids[rows], *(key[rows] for key in by)]
        count, names = _distinct(*within), _distinct(within[0])
        if names < 3 or count > len(rows) * (0.7 if complete else 0.98):
            continue
        exact = len(rows) < _SMALL
        for label, key in keys.items():
            labels = _distinct(key[rows])
            if (
                label == identifier
                or not 1 < labels <= names * int(step)
                or count * labels < len(rows) * 0.98
            ):
                continue
            if complete and len(rows) < count * labels * (1 if exact else 0.7):
                continue
            # Pairs from one set of names, as in a post hoc test, are one family.
            pairwise = 2 * len(np.intersect1d(within[0], key[rows])) >= names
            once = _distinct(*within, key[rows]) >= len(rows) * (
                0.98 if complete and not exact else 1
            )
            if once and not (pairwise and names <= labels + 1):
                return Stacking(identifier, label, labels)
    return None
