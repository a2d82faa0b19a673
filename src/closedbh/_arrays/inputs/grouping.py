"""Divide a caller's values into families, by their axes and by the labels in ``by``."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._arrays.inputs.arguments import listed
from closedbh._arrays.inputs.containers import Container
from closedbh._arrays.inputs.labels import Key, number_labels, split_keys
from closedbh._arrays.inputs.layouts import AxisSplit
from closedbh._core.base.arrays import Ints
from closedbh._core.engine.families import Families, family_codes


class Grouping:
    """The values laid out flat, and the family of each.

    Attributes
    ----------
    codes
        The family of each value, or None if the families are just the layout's.
    look_alikes
        Pairs of labels that make different families, but that a reader could take for the same.
    """

    def __init__(self, container: Container, layout: AxisSplit, by: Any) -> None:
        self.container = container
        self.layout = layout
        self.values = layout.flatten_numbers("values", container.values)
        self.look_alikes: list[tuple[Any, Any]] = []
        self.codes: Ints | None = None
        self.n_families = layout.n_families
        self._by: list[Key] = []
        if by is not None:
            self.codes, self.n_families = self._codes_from(by)

    def _codes_from(self, by: Any) -> tuple[Ints, int]:
        """Read the keys in ``by``, and number the families that they form."""
        layout = self.layout
        tested = ~np.isnan(self.values)
        numbers_by_key = []
        if layout.n_families > 1:
            width = len(tested) // layout.n_families
            numbers_by_key.append(np.repeat(np.arange(layout.n_families), width))

        for name, given in split_keys(by, layout.family_shape):
            labels = self.container.align_argument("by", given, layout.along)
            self._by.append(Key(name=name, labels=labels))
            numbered = number_labels(labels)
            if numbered.look_alikes:
                self.look_alikes.append(numbered.look_alikes)

            numbers = layout.flatten(numbered.numbers)
            unlabelled = (numbers < 0) & tested
            if unlabelled.any():
                place = self.place(int(unlabelled.argmax()))
                raise ValueError(f"by has no label at {place}, so that value belongs to no family")
            numbers_by_key.append(numbers)
        return family_codes(numbers_by_key)

    def _positions(self) -> Ints:
        """Return where each flat value stands in the container."""
        values = self.container.values
        return self.layout.flatten(np.arange(values.size).reshape(values.shape))

    def place(self, flat: int) -> str:
        """Say in words where a flat value stands in the container."""
        return self.container.place(int(self._positions()[flat]))

    def aligned_argument(self, name: str, data: Any) -> NDArray[Any]:
        """Return another argument as an array that broadcasts against the container's values."""
        return self.container.align_argument(name, listed(data), self.layout.along)

    def flat_argument(self, name: str, data: Any) -> NDArray[Any]:
        """Return another argument with an entry for each flat value."""
        return self.layout.flatten(self.aligned_argument(name, data))

    def fits_rows(self, data: Any) -> bool:
        """Return whether ``data`` has an entry for each position along a family."""
        return np.shape(data) in (self.layout.family_shape, self.layout.shape)

    def has_index(self, index: Any) -> bool:
        """Return whether a pandas index labels the positions along a family."""
        labels = self.container.labels(self.layout.along[0])
        return len(labels) == len(index) and labels.tolist() == index.tolist()

    def plain_families(self) -> Families:
        """Return the families without ``n``, weights or a focus."""
        scale = self.container.scale
        return Families(self.values, scale, n_families=self.n_families, codes=self.codes)

    def n_values(self) -> list[int]:
        """Return how many values each family has."""
        counts: list[int] = self.plain_families().n_values.tolist()
        return counts

    @cached_property
    def keys(self) -> list[Key]:
        """What tells the families apart, with a label for each family.

        First come the positions across the axis, if there are several, and then the keys of ``by``.
        """
        layout = self.layout
        shape = layout.shape or (1,)
        across = layout.across if layout.n_families != 1 or self.codes is None else ()

        # For each axis, find the index of one member of each family.
        if self.codes is None:
            grid = np.indices([shape[axis] for axis in across])
            index = dict(zip(across, grid.reshape(len(across), self.n_families), strict=True))
        else:
            member = np.zeros(self.n_families + 1, np.int64)  # The spare one takes the code -1.
            member[self.codes] = self._positions()
            index = dict(enumerate(np.unravel_index(member[:-1], shape)))

        keys = []
        for axis in across:
            labels = self.container.labels(axis)[index[axis]]
            keys.append(Key(name=self.container.axis_name(axis), labels=labels))
        for name, labels in self._by:
            keys.append(
                Key(name=name, labels=np.broadcast_to(labels, shape)[tuple(index.values())])
            )
        return keys

    def family_labels(self) -> list[tuple[Any, ...]]:
        """Return each family's label under every key."""
        if not self.keys:
            return [()] * self.n_families
        # As Python objects, NumPy's finest times would turn into whole numbers.
        columns = [list(x) if x.dtype.kind in "mM" else x.tolist() for _, x in self.keys]
        return list(zip(*columns, strict=True))

    def names_of(self, label: tuple[Any, ...]) -> list[Any]:
        """Return what a user may call a family: its whole label, or only the part from ``by``."""
        names = [label, label[-len(self._by) :]]
        return [name[0] if len(name) == 1 else name for name in names]
