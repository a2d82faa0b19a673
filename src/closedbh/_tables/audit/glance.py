"""A quick look at sampled rows, which rules out most ways to form families.

Within a family, an adjusted value never falls as p rises. Under Bonferroni it is even one
multiple of p, which is the family's size.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from closedbh._core.base.arrays import Mask
from closedbh._tables.audit.auxiliary import AuxiliaryColumns, Hashes, combined, count_distinct
from closedbh._tables.audit.digits import RoundedColumn

_ROWS_OF_EACH_KIND = 1500  # So many rows with a telling value are seen, and so many others.
_MOST_IN_PAIRS = 20  # So many of the coarsest columns of labels are also tried two at a time.
_SURE = 100  # So many distinct values of several families would not rise together.
_FEWEST_RATIOS = 10  # So many equal multiples of p are no chance.


class Glance:
    """The raw and the adjusted values of some of ``rows``, in order of p."""

    def __init__(
        self, auxiliary: AuxiliaryColumns, raw: RoundedColumn, reported: RoundedColumn, rows: Mask
    ) -> None:
        sampled = auxiliary.sample.positions
        usable = rows[sampled] & reported.present[sampled]
        is_blank = reported.values[sampled] == reported.scale.blank
        kinds = [np.flatnonzero(usable & kind) for kind in (is_blank, ~is_blank)]
        places = np.concatenate([kind[:: len(kind) // _ROWS_OF_EACH_KIND + 1] for kind in kinds])
        places = places[raw.scale.to_p(raw.values[sampled[places]]).argsort(kind="stable")]

        self._auxiliary = auxiliary
        self._places = places
        self._n_rows = int(np.count_nonzero(rows))
        self._p = p = raw.range(sampled[places])
        self._q = q = reported.range(sampled[places])
        self._telling = np.flatnonzero((p.low > 0) & (q.low > 0) & (q.high < 1))

        # Sidak's formula gives 0 for a p-value that is lost in 1 - p.
        self.is_never_below = len(places) > 0 and bool((p.low <= q.high + 1e-15).all())

    def groupings(self, given_by: tuple[int, ...]) -> list[tuple[int, ...]]:
        """Return the columns that could form the families, the coarsest first."""
        n_labels = {c: count_distinct(self._family([c])) for c in self._auxiliary.keys}
        columns = sorted((c for c, n in n_labels.items() if n > 1), key=n_labels.__getitem__)
        ways = [(), *combinations(columns, 1), *combinations(columns[:_MOST_IN_PAIRS], 2)]

        found = []
        like_bonferroni = []
        finest = 0.6 * min(self._n_rows, len(self._auxiliary.sample.positions))
        families = {by: self._family(by) for by in ways if set(by) != set(given_by) or not by}
        sizes = {by: count_distinct(family) for by, family in families.items()}
        for by in sorted(families, key=sizes.__getitem__):
            if len(by) == 2 and sizes[by] == n_labels[by[1]]:  # Its first column adds nothing.
                continue
            n_tests = self._tests_by_bonferroni(families[by])
            if n_tests is not None and 0.3 < n_tests / self._n_rows < 1.1:
                like_bonferroni.append(by)
            n_rises = self._count_rises(families[by]) if sizes[by] <= max(finest, 1) else None
            if n_rises is not None:
                found.append(by)
                if n_rises >= _SURE or n_tests is not None:  # Any finer grouping would pass too.
                    finest = sizes[by]

        # Bonferroni's families of about one size look like a single family, so there the coarse
        # groupings pass for no reason. The coarsest stays, since tests may be absent from it.
        if like_bonferroni:
            found = list(dict.fromkeys([*found[:1], *like_bonferroni]))
        if given_by and self._count_rises(self._family(given_by)) is not None:
            found.insert(0, given_by)
        return found

    def _family(self, by: Sequence[int]) -> Hashes:
        """Return a hash of each row's family."""
        keys = [self._auxiliary.sampled_hashes(column)[self._places] for column in by]
        return combined(np.zeros(len(self._places), np.uint64), *keys)

    def _count_rises(self, family: Hashes) -> int | None:
        """Return how often the adjusted value rises within a family, or None if it ever falls."""
        order = family.argsort(kind="stable")
        weaker, stronger = order[1:], order[:-1]
        p, q = self._p, self._q
        are_comparable = (family[weaker] == family[stronger]) & (p.high[stronger] < p.low[weaker])
        if (are_comparable & (q.low[stronger] > q.high[weaker])).any():
            return None
        return int(np.count_nonzero(are_comparable & (q.high[stronger] < q.low[weaker])))

    def _tests_by_bonferroni(self, family: Hashes) -> float | None:
        """Return the sum of the families' multiples of p, or None unless each has just one."""
        rows = self._telling[family[self._telling].argsort(kind="stable")]
        low = self._q.low[rows] / self._p.high[rows]
        high = self._q.high[rows] / self._p.low[rows]
        is_same_family = family[rows[1:]] == family[rows[:-1]]
        differ = (low[1:] > high[:-1]) | (high[1:] < low[:-1])
        if np.count_nonzero(is_same_family) < _FEWEST_RATIOS or (is_same_family & differ).any():
            return None
        starts = np.flatnonzero(np.append(True, ~is_same_family))
        return float(np.maximum.reduceat(low, starts).sum())
