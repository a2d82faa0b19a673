"""Turn a user's subset into a question about the sorted values."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from closedbh._arrays.inputs.arguments import as_array
from closedbh._arrays.inputs.layouts import PairSplit
from closedbh._arrays.inputs.user_input import UserInput
from closedbh._core.base.arrays import Mask
from closedbh._core.engine.logarithms import same_logarithm
from closedbh._core.engine.sorting import sort
from closedbh._core.procedures.base import Procedure, SubsetEValues


class Subsets:
    """The subsets of one family, in which the procedure rejected ``count`` tests."""

    def __init__(
        self, procedure: Procedure, given: UserInput, alpha: float, count: int, threads: int
    ) -> None:
        self._procedure = procedure
        self._given = given
        self._alpha = alpha
        self._count = count
        self._threads = threads
        self._sorting = sort(given.families)

    @cached_property
    def e_values(self) -> SubsetEValues:
        """The procedure's e-values, which are built when they are first needed."""
        procedure = self._procedure
        scale = self._given.families.scale
        values = scale.to_p(self._sorting.batch.values)
        m = int(self._given.families.n_tests[0])

        # Logarithms were compared as logarithms, so find the p-values' equivalent of that decision.
        alpha = self._alpha
        count = self._count
        if scale.is_log and procedure.has_adjusted:
            alpha = same_logarithm(alpha, scale)
            if count:
                count = procedure.count(values, m, alpha, self._threads)
        return procedure.subset_e_values(values, m, alpha, count, self._threads)

    def members(self, subset: Any) -> Mask:
        """Return a mask or positions in input order as a mask over the sorted values."""
        layout = self._given.layout
        mask = self._as_mask(subset).reshape(layout.shape)
        untested = np.flatnonzero(mask & np.isnan(layout.restore(self._given.families.values)))
        if len(untested):
            place = self._given.container.place(int(untested[0]))
            raise ValueError(f"the subset includes {place}, whose value is missing")

        if isinstance(layout, PairSplit):  # Either cell of a pair stands for it.
            flat = mask.reshape(-1)[layout.pairs.first] | mask.reshape(-1)[layout.pairs.second]
        else:
            flat = layout.flatten(mask)
        members: Mask = flat[self._sorting.order]
        return members

    def _as_mask(self, subset: Any) -> Mask:
        """Return a mask or positions as a mask with an entry for each of the caller's values."""
        container = self._given.container
        if isinstance(subset, Mapping):
            subset = container.align_argument("a mask", subset)
        array = as_array(list(subset) if isinstance(subset, set | frozenset) else subset)
        if array.dtype.kind == "O" and all(isinstance(x, bool | np.bool_) for x in array.flat):
            array = array.astype(np.bool_)
        if array.dtype == np.bool_ and array.size:
            return container.align_argument("a mask", subset).astype(np.bool_)
        if array.dtype.kind not in "iu" and array.size:
            raise ValueError(
                "a subset is a mask of True and False with none missing, or whole-number "
                f"positions; got values of type {array.dtype}"
            )

        size = container.values.size
        positions = array.reshape(-1).astype(np.int64)
        outside = positions[(positions < -size) | (positions >= size)]
        if len(outside):
            raise ValueError(f"position {outside[0]} is outside the {size:,} values")
        mask = np.zeros(size, np.bool_)
        mask[positions] = True
        if np.count_nonzero(mask) < len(positions):
            raise ValueError(
                "the subset repeats a position; a mask must hold True and False, not 1 and 0"
            )
        return mask
