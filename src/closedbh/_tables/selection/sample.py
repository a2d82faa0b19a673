"""A random sample of a table's rows, which settles most questions about its other columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats, Ints
from closedbh._tables.base import Chunk, Picking
from closedbh._tables.reading.cells import as_numbers

_WHOLE_UP_TO = 10_000  # rows; a longer table gives about this many
# With 9 times the root of the number of rows, about 80 / rows of all pairs of rows are in the
# sample. That shows whether identifiers repeat, however long the table is.
_ROOT_FACTOR = 9.0


def sampling_rate(n_rows: int) -> float:
    """Return the share of a table's rows that are sampled. It never rises with their number."""
    n_rows = max(n_rows, 1)
    return min(1.0, max(_WHOLE_UP_TO / n_rows, _ROOT_FACTOR / math.sqrt(n_rows)))


def _lots(positions: Ints) -> Floats:
    """Return a number between 0 and 1 for each row, which looks random but is always the same.

    This is the mixing function of the generator SplitMix64.
    """
    mixed = (positions.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    return (mixed >> np.uint64(11)).view(np.int64).astype(np.float64) * 2.0**-53


def sample_picking(columns: Sequence[int]) -> Picking:
    """Ask for the rows that would be in the sample if the table ended after their chunk."""

    def choose(start: int, length: int) -> Ints:
        """Return the positions within one chunk."""
        rate = sampling_rate(start + length)
        return np.flatnonzero(_lots(np.arange(start, start + length)) < rate)

    return Picking(columns=sorted(set(columns)), choose=choose)


class Picked(NamedTuple):
    """What one chunk adds to a sample."""

    positions: Ints
    cells: dict[int, pl.Series]

    @classmethod
    def of(cls, chunk: Chunk) -> "Picked":
        """Copy a chunk's picked cells. As they are, their text would keep the chunk in memory."""
        cells = {
            column: picked + "" if picked.dtype == pl.String else picked
            for column, picked in chunk.picked.items()
        }
        return cls(positions=chunk.picked_positions, cells=cells)


@dataclass(frozen=True)
class Sample:
    """Some columns, in a random sample of the rows. It does not depend on the chunks."""

    positions: Ints
    cells: dict[int, pl.Series]
    n_rows: int  # of the whole table
    _numbers: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, picks: Sequence[Picked], n_rows: int) -> "Sample":
        """Join what was picked from each chunk, and thin it to the rate of the whole table."""
        positions = np.concatenate([picked.positions for picked in picks])
        kept = _lots(positions) < sampling_rate(n_rows)
        cells = {}
        for column in picks[0].cells:
            parts = [picked.cells[column] for picked in picks]
            if len({part.dtype for part in parts}) > 1:  # Some chunk's dates had to become text.
                parts = [part.cast(pl.String) for part in parts]
            cells[column] = pl.concat(parts, rechunk=True).filter(kept)
        return cls(positions=positions[kept], cells=cells, n_rows=n_rows)

    @property
    def is_complete(self) -> bool:
        """Whether it holds every row."""
        return len(self.positions) == self.n_rows

    def thinned(self, n_rows: int) -> "Sample":
        """Return a sample of at most so many rows."""
        step = len(self.positions) // n_rows + 1
        cells = {column: cells.gather_every(step) for column, cells in self.cells.items()}
        return Sample(self.positions[::step], cells, self.n_rows)

    def numbers(self, column: int) -> Floats:
        """Return a column's cells as numbers, with NaN for any that is none."""
        if column not in self._numbers:
            self._numbers[column] = as_numbers(self.cells[column]).to_numpy()
        return self._numbers[column]
