"""A matrix of pairwise tests as one family, in which each pair counts once."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.labels import appearance
from closedbh._core.base.scales import Scale
from closedbh._core.base.text import joined

# The two cells of a pair may differ by so much, since tools round and compute them apart.
_RELATIVE_NOISE = 1e-6
_NOISE_OF_LOGARITHMS = 1e-12
_FEWEST_IN_ORDER = 6  # With fewer pairs, one half can look like the other's correction by chance.


class Pairs:
    """Which cells of a matrix belong to which pair of things that were compared.

    The labels of the rows and columns decide, if there are any. So R's layout works, whose rows
    run from the second group to the last, and whose columns from the first to the last but one.
    Without labels that match, row i and column i stand for the same thing.

    Attributes
    ----------
    first, second
        For each pair, the flat positions of its two cells. They are equal if it has only one.
    diagonal
        The flat positions of the cells that compare a thing with itself.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        row_labels: Sequence[str] | None = None,
        column_labels: Sequence[str] | None = None,
    ) -> None:
        self.shape = shape
        self.is_labelled = row_labels is not None and row_labels == column_labels
        self._unmatched: list[str] = []  # Labels that only the rows or only the columns have.
        if row_labels and column_labels:
            _check_near_misses(row_labels, column_labels)
        if row_labels and column_labels and _are_misaligned(row_labels, column_labels):
            cells = _cells_by_label(row_labels, column_labels)
            if len(row_labels) == len(column_labels):
                self._unmatched = sorted(set(row_labels) ^ set(column_labels))
            self.is_labelled = True
        elif len(shape) == 2 and shape[0] == shape[1]:
            cells = np.arange(shape[0] ** 2).reshape(shape)
        else:
            raise ValueError(
                "a symmetric matrix must be square, or have rows and columns with the same "
                f"labels; got shape {shape}"
            )

        above = ~np.tri(len(cells), dtype=np.bool_)
        upper = cells[above]
        lower = cells.T[above]
        exists = (upper >= 0) | (lower >= 0)
        self.first: Ints = np.where(upper >= 0, upper, lower)[exists]
        self.second: Ints = np.where(lower >= 0, lower, upper)[exists]
        self.diagonal: Ints = cells.diagonal()[cells.diagonal() >= 0]

    def is_doubled(self, matrix: Floats) -> bool:
        """Return whether any pair has a value in both of its cells."""
        present = ~np.isnan(matrix).reshape(-1)
        return bool(
            (present[self.first] & present[self.second] & (self.first != self.second)).any()
        )

    def check_diagonal(self, matrix: Floats, scale: Scale) -> None:
        """Refuse a matrix in which it is not clear which cells are the diagonal."""
        if self._unmatched and self.is_doubled(matrix):
            labels = joined(map(repr, self._unmatched[:6]))
            raise ValueError(
                f"the matrix is square and has both halves, but {labels} label only a row or only "
                "a column. Give each row the label of its column"
            )
        if self.is_labelled or self.is_doubled(matrix):
            return
        diagonal = matrix.reshape(-1)[self.diagonal]
        p = scale.to_p(diagonal[~scale.outside(diagonal)])
        varies = len(diagonal) == 1 or len(np.unique(diagonal)) > 1
        if varies and ((p > 0) & (p < 1)).any():
            raise ValueError(
                "half of this matrix is empty and its diagonal holds p-values, as in the result "
                "of R's pairwise.t.test. Treating it as symmetric would drop those tests. Label "
                "its rows and columns, or pool all its cells into one family. If the diagonal "
                "holds no tests, make it missing"
            )

    def merge(self, name: str, matrix: Floats, scale: Scale, place: Callable[[int], str]) -> Floats:
        """Return a value for each pair. If both halves hold values, they must agree.

        ``place`` puts a flat position in words, for the error.
        """
        first = matrix.reshape(-1)[self.first]
        second = matrix.reshape(-1)[self.second]
        if not self.is_doubled(matrix):
            return np.where(np.isnan(first), second, first)

        noise = _NOISE_OF_LOGARITHMS if scale.is_log else 0.0
        differ = ~np.isclose(first, second, rtol=_RELATIVE_NOISE, atol=noise, equal_nan=True)
        if differ.any():
            pair = int(differ.argmax())
            way_out = (
                "If one half is adjusted already, make it missing. If the halves are different "
                "tests, make the diagonal missing and pool all the cells into one family"
            )
            if self.adjusted_half(matrix, scale) is not None:
                way_out = "One half looks raw, and the other adjusted; make that one missing"
            raise ValueError(
                f"the matrix of {name} is not symmetric: {place(int(self.first[pair]))} holds "
                f"{float(first[pair])!r} and its mirror image {float(second[pair])!r}. {way_out}"
            )
        weaker: Floats = scale.worse(first, second)
        return weaker

    def adjusted_half(self, matrix: Floats, scale: Scale) -> Ints | None:
        """Return the cells of one half, if it is a correction of the other: above it, and in order.

        R's psych::corr.test and others write their results so.
        """
        for raw_cells, cells in [(self.first, self.second), (self.second, self.first)]:
            raw = scale.to_p(matrix.reshape(-1)[raw_cells])
            adjusted = scale.to_p(matrix.reshape(-1)[cells])
            n_above = np.count_nonzero(adjusted > raw * (1 + _RELATIVE_NOISE))
            is_above = (adjusted >= raw).all() and 2 * n_above > len(raw)
            if len(raw) >= _FEWEST_IN_ORDER and is_above:
                in_order = adjusted[np.lexsort([adjusted, raw])]
                if (np.diff(in_order) >= 0).all():
                    return cells
        return None

    def cells_with_values(self, matrix: Floats) -> Ints:
        """Return the flat position of the cell that holds each pair's value."""
        first_is_empty: Mask = np.isnan(matrix.reshape(-1)[self.first])
        return np.where(first_is_empty, self.second, self.first)

    def mirror(self, per_pair: NDArray[Any]) -> NDArray[Any]:
        """Return a matrix with each pair's result in both of its cells."""
        filler = False if per_pair.dtype == np.bool_ else np.nan
        cells = np.full(self.shape[0] * self.shape[1], filler)
        cells[self.first] = per_pair
        cells[self.second] = per_pair
        return cells.reshape(self.shape)


def _check_near_misses(row_labels: Sequence[str], column_labels: Sequence[str]) -> None:
    """Refuse labels that almost match, unless each stands in the place of its counterpart."""

    def loosely(label: str) -> object:
        """Return a label without its case, its punctuation, or the X that R puts before digits."""
        return appearance(re.sub(r"^X(?=\d)|[\W_]", "", label) or label)

    if list(map(loosely, row_labels)) == list(map(loosely, column_labels)):
        return
    only_in_rows = {loosely(label): label for label in set(row_labels) - set(column_labels)}
    for label in sorted(set(column_labels) - set(row_labels)):
        if loosely(label) in only_in_rows:
            raise ValueError(
                f"the matrix has a column {label!r} and a row {only_in_rows[loosely(label)]!r}, "
                "which almost match. Make them equal if they are one"
            )


def _are_misaligned(row_labels: Sequence[str], column_labels: Sequence[str]) -> bool:
    """Return whether rows and columns share labels, but not position by position."""
    shared = set(row_labels) & set(column_labels)
    if len(row_labels) != len(column_labels):
        return bool(shared)
    side_by_side = zip(row_labels, column_labels, strict=True)
    return any(row != column and {row, column} & shared for row, column in side_by_side)


def _cells_by_label(row_labels: Sequence[str], column_labels: Sequence[str]) -> Ints:
    """Return a square table of the flat position of each two labels' cell, or -1 for none."""
    for axis, labels in [("row", row_labels), ("column", column_labels)]:
        if len(set(labels)) < len(labels):
            raise ValueError(
                f"the matrix repeats a {axis} label, and its rows and columns are not in the same "
                "order, so its pairs cannot be matched"
            )
    distinct = dict.fromkeys([*column_labels, *row_labels])
    numbers = {label: number for number, label in enumerate(distinct)}
    rows = [numbers[label] for label in row_labels]
    columns = [numbers[label] for label in column_labels]

    cells = np.full((len(numbers), len(numbers)), -1)
    cells[np.ix_(rows, columns)] = np.arange(len(rows) * len(columns)).reshape(len(rows), -1)
    return cells
