"""Turn a user's subset into a question about the sorted values."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from closedbh._base.arrays import Floats, Ints, Mask
from closedbh._engine.logarithms import same_logarithm
from closedbh._engine.order import value_order
from closedbh._inputs.containers import as_array
from closedbh._inputs.layouts import Triangle
from closedbh._inputs.tests import Tests
from closedbh._procedures.base import Evidence, Procedure


class Subsets:
    """For one family. Sorts the values and builds the procedure's e-values when first asked."""

    def __init__(
        self, procedure: Procedure, tests: Tests, alpha: float, count: int, threads: int
    ) -> None:
        self._procedure, self._alpha, self._count, self._threads = procedure, alpha, count, threads
        self._container, self._layout, families = tests.container, tests.layout, tests.families
        self._m, self._present = int(families.m[0]), int(families.sizes[0])
        self._values = families.values.copy()  # the caller may change the input later

    @cached_property
    def _sorted(self) -> tuple[Ints, Floats]:
        return value_order(self._values, self._present, descending=self._container.scale.blank == 0)

    @cached_property
    def evidence(self) -> Evidence:
        scale, alpha, count = self._container.scale, self._alpha, self._count
        values = scale.to_p(self._sorted[1])
        if scale.is_log and self._procedure.has_adjusted:
            alpha = same_logarithm(alpha, scale)
            count = count and self._procedure.count(values, self._m, alpha, self._threads)
        return self._procedure.evidence(values, self._m, alpha, count, self._threads)

    def members(self, subset: Any) -> Mask:
        """A mask or positions in input order, as a mask over the sorted values."""
        shape, size = self._layout.shape, self._container.values.size
        if isinstance(subset, Mapping):
            subset = self._container.companion("a mask", subset)
        array = as_array(list(subset) if isinstance(subset, set | frozenset) else subset)
        if array.dtype.kind == "O" and all(isinstance(x, bool | np.bool_) for x in array.flat):
            array = array.astype(np.bool_)
        if array.dtype == np.bool_ and array.size:
            mask = self._container.companion("a mask", subset).astype(np.bool_)
        elif array.dtype.kind in "iu" or array.size == 0:
            positions = array.reshape(-1).astype(np.int64)
            if len(outside := positions[(positions < -size) | (positions >= size)]):
                raise ValueError(f"position {outside[0]} is outside the {size:,} values")
            mask = np.zeros(size, np.bool_)
            mask[positions] = True
            if np.count_nonzero(mask) < len(positions):
                raise ValueError(
                    "the subset repeats a position; a mask must hold True and False, not 1 and 0"
                )
        else:
            raise ValueError(
                "a subset is a mask of True and False with none missing, or whole-number "
                f"positions; got values of type {array.dtype}"
            )
        mask = mask.reshape(shape)
        if len(untested := np.flatnonzero(mask & np.isnan(self._layout.restore(self._values)))):
            place = self._container.place(int(untested[0]))
            raise ValueError(f"the subset includes {place}, whose value is missing")
        if isinstance(self._layout, Triangle):  # either cell of a pair stands for it
            mask = mask | mask.T
        return self._layout.flatten(mask)[self._sorted[0]]
