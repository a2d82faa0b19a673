"""Turn a user's subset into a question about the sorted values."""

from functools import cached_property
from typing import Any

import numpy as np

from closedbh._engine.logarithms import same_logarithm, to_p
from closedbh._engine.sorting import sort_one
from closedbh._inputs.checks import NEGLOG10
from closedbh._inputs.containers import Container, as_array
from closedbh._procedures.base import Evidence, Procedure
from closedbh._system.arrays import Ints, Mask


class Subsets:
    """Sorts the values and builds the procedure's e-values when first asked."""

    def __init__(
        self,
        procedure: Procedure,
        container: Container,
        m: int,
        alpha: float,
        count: int,
        threads: int,
    ) -> None:
        self._procedure, self._container = procedure, container
        self._m, self._alpha, self._count, self._threads = m, alpha, count, threads
        self._values = container.values.reshape(-1)

    @cached_property
    def _order(self) -> Ints:
        larger_is_better = self._container.scale.larger_is_better
        return sort_one(-self._values if larger_is_better else self._values).order

    @cached_property
    def evidence(self) -> Evidence:
        values, alpha, count = self._values[self._order], self._alpha, self._count
        if self._container.scale is NEGLOG10:
            values = to_p(values)
            if self._procedure.has_adjusted:
                alpha = same_logarithm(alpha)
                count = count and self._procedure.count(values, self._m, alpha, self._threads)
        return self._procedure.evidence(values, self._m, alpha, count, self._threads)

    def members(self, subset: Any) -> Mask:
        """A mask or positions in input order, as a mask over the sorted values."""
        size = len(self._values)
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
        if len(untested := np.flatnonzero(mask & np.isnan(self._values))):
            place = self._container.place(int(untested[0]))
            raise ValueError(f"the subset includes {place}, whose value is missing")
        return mask[self._order]
