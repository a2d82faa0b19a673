"""Lay a container's values out flat, family by family, and put results back in their shape."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._base.arrays import Floats
from closedbh._inputs.containers import Container


class DefaultAxis(int):
    """Axis 0, when the caller did not ask for it."""


DEFAULT_AXIS = DefaultAxis(0)


class Along:
    """A family runs along some axes. There is one for each position on the others."""

    def __init__(self, shape: tuple[int, ...], along: tuple[int, ...]) -> None:
        self.shape, self.along = shape, along
        self.across = tuple(i for i in range(len(shape)) if i not in along)
        self.count = math.prod(shape[i] for i in self.across)
        self._order = (*self.across, *along)[: len(shape)]

    def flatten(self, array: NDArray[Any]) -> NDArray[Any]:
        """``array`` must broadcast to the shape of the values."""
        if array.shape != self.shape:
            array = np.broadcast_to(array, self.shape)
        return array.transpose(self._order).reshape(-1)

    def restore(self, flat: NDArray[Any]) -> NDArray[Any]:
        if not self.across:
            return flat.reshape(self.shape)
        moved = flat.reshape([self.shape[i] for i in self._order])
        return moved.transpose(np.argsort(self._order))

    def flatten_numbers(self, name: str, array: Floats, container: Container) -> Floats:
        return self.flatten(array)


class Triangle(Along):
    """A square matrix holds each test twice, and none on its diagonal."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(f"symmetric=True needs a square matrix; got shape {shape}")
        super().__init__(shape, (0, 1))
        self._upper = ~np.tri(shape[0], dtype=np.bool_)

    def flatten(self, array: NDArray[Any]) -> NDArray[Any]:
        flat: NDArray[Any] = array[self._upper]
        return flat

    def restore(self, flat: NDArray[Any]) -> NDArray[Any]:
        matrix = np.full(self.shape, False if flat.dtype == np.bool_ else np.nan)
        matrix[self._upper] = matrix.T[self._upper] = flat
        return matrix

    def flatten_numbers(self, name: str, array: Floats, container: Container) -> Floats:
        """The halves must agree up to rounding, unless one of them is wholly missing."""
        upper, lower = self.flatten(array), self.flatten(array.T)
        if np.isnan(upper).all() or np.isnan(lower).all():
            return lower if np.isnan(upper).all() else upper
        noise = 1e-12 if container.scale.is_log else 0.0
        differ = ~np.isclose(upper, lower, rtol=1e-6, atol=noise, equal_nan=True)
        if differ.any():
            first = int(differ.argmax())
            place = container.place(int(np.flatnonzero(self._upper)[first]))
            raise ValueError(
                f"the matrix of {name} is not symmetric: {place} holds {float(upper[first])!r} "
                f"and its mirror image {float(lower[first])!r}. If the halves are different "
                "tests, pass axis=None instead"
            )
        weaker: Floats = container.scale.worse(upper, lower)
        return weaker
