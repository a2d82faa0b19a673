"""Lay a container's values out flat, family by family, and put results back in their shape."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._arrays.inputs.containers import Container
from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.engine.pairs import Pairs


class DefaultAxis(int):
    """Axis 0, when the caller did not ask for it."""


DEFAULT_AXIS = DefaultAxis(0)


class AxisSplit:
    """A family runs ``along`` some axes. There is one for each position ``across`` the others."""

    def __init__(self, shape: tuple[int, ...], along: tuple[int, ...]) -> None:
        self.shape = shape
        self.along = along
        self.across = tuple(axis for axis in range(len(shape)) if axis not in along)
        self.family_shape = tuple(size for axis, size in enumerate(shape) if axis in along)
        self.n_families = math.prod(shape[axis] for axis in self.across)
        self._axis_order = (*self.across, *along)[: len(shape)]

    def flatten(self, array: NDArray[Any]) -> NDArray[Any]:
        """Return a flat array, family by family. ``array`` must broadcast to the values' shape."""
        if array.shape != self.shape:
            array = np.broadcast_to(array, self.shape)
        return array.transpose(self._axis_order).reshape(-1)

    def flatten_numbers(self, name: str, array: Floats) -> Floats:
        """Do `flatten` for the values or the weights."""
        return self.flatten(array)

    def flatten_focus(self, focus: Mask) -> Mask:
        """Do `flatten` for a focus."""
        return self.flatten(focus)

    def restore(self, flat: NDArray[Any]) -> NDArray[Any]:
        """Return a flat array in the shape and order of the values."""
        if not self.across:
            return flat.reshape(self.shape)
        moved = flat.reshape([self.shape[axis] for axis in self._axis_order])
        return moved.transpose(np.argsort(self._axis_order))


class PairSplit(AxisSplit):
    """A matrix of pairwise tests is one family, with a flat value for each pair."""

    def __init__(self, container: Container, pairs: Pairs) -> None:
        super().__init__(container.values.shape, (0, 1))
        self.pairs = pairs
        self._container = container
        self._cells = pairs.cells_with_values(container.values)

    def flatten(self, array: NDArray[Any]) -> NDArray[Any]:
        """Return each pair's entry, from the half of the matrix that holds its value."""
        return super().flatten(array)[self._cells]

    def flatten_numbers(self, name: str, array: Floats) -> Floats:
        """Return each pair's number. If both halves hold values, their numbers must agree."""
        matrix = np.broadcast_to(array, self.shape)
        container = self._container
        if self.pairs.is_doubled(container.values) or not self.pairs.is_doubled(matrix):
            return self.pairs.merge(name, matrix, container.scale, container.place)
        return self.flatten(matrix)

    def flatten_focus(self, focus: Mask) -> Mask:
        """Return which pairs are in focus. If both halves hold values, they must agree on it."""
        cells = super().flatten(focus)
        differ = cells[self.pairs.first] != cells[self.pairs.second]
        if differ.any() and self.pairs.is_doubled(self._container.values):
            place = self._container.place(int(self.pairs.first[differ.argmax()]))
            raise ValueError(
                f"focus is not symmetric: it differs between {place} and its mirror image, which "
                "are the same test"
            )
        return self.flatten(focus)

    def restore(self, flat: NDArray[Any]) -> NDArray[Any]:
        """Return a matrix with each pair's result in both of its cells."""
        return self.pairs.mirror(flat)
