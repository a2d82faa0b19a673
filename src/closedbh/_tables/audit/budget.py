"""A limit on the search for an adjusted column's tests, so that it never dominates a run.

It counts work and not time, so the same table always gets the same answer. One unit is the work
of correcting one row once.
"""

_BASE = 400_000  # Any table may take this much, which is about a tenth of a second.
_PER_ROW = 4
_FIXED_COST = 3000  # Each step costs so much, however few rows it has.
_WHEN_ASKED = 25  # --like may take so many times more, since the user has asked for the search.


class OutOfBudget(Exception):
    """The search has done as much as it may."""


class Budget:
    """The work that is left for one table."""

    def __init__(self, n_rows: int, *, was_asked: bool = False) -> None:
        self._left: float = _BASE + _PER_ROW * n_rows
        if was_asked:
            self._left *= _WHEN_ASKED

    def spend(self, units: float) -> None:
        """Account for a step before it is taken, or end the search."""
        self._left -= _FIXED_COST + units
        if self._left < 0:
            raise OutOfBudget
