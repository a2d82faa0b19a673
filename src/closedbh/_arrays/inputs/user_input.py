"""From the arguments of `adjust` and `discover` to the engine's families."""

import inspect
from typing import Any

import numpy as np

from closedbh._arrays.inputs.arguments import as_floats, as_focus, as_sort_keys
from closedbh._arrays.inputs.grouping import Grouping
from closedbh._arrays.inputs.layouts import AxisSplit, DefaultAxis, PairSplit
from closedbh._arrays.inputs.totals import tests_per_family
from closedbh._arrays.inputs.unwrap import unwrap
from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.remarks import Remark, warning
from closedbh._core.base.scales import Scale
from closedbh._core.engine.families import Families
from closedbh._core.engine.weights import first_invalid

_LOOPS_OF_PANDAS = ("map_array", "_map_values", "apply_standard", "apply_series_generator")
_CALLERS_SEEN = 8  # This leaves room for a few functions of the user's in between.


class UserInput:
    """A caller's values as `families`, and the way back to the caller's container.

    With ``keep``, the values are copied, so that they outlast any change by the caller.
    """

    def __init__(
        self,
        data: Any,
        scale: Scale,
        *,
        axis: Any,
        by: Any = None,
        n: Any = None,
        symmetric: bool = False,
        weights: Any = None,
        tiebreak: Any = None,
        focus: Any = None,
        keep: bool = False,
    ) -> None:
        self._has_default_axis = isinstance(axis, DefaultAxis)
        if symmetric and not (axis is None or self._has_default_axis):
            raise ValueError("symmetric=True makes the whole matrix one family; drop axis")

        container = unwrap(data, scale, symmetric=symmetric)
        if keep:
            container.values = container.values.copy(order="K")
        self.container = container
        self.layout: AxisSplit
        if container.pairs is None:
            self.layout = AxisSplit(container.values.shape, container.axes(axis))
        else:
            self.layout = PairSplit(container, container.pairs)
        self.grouping = Grouping(container, self.layout, by)

        if tiebreak is not None:
            tiebreak = self.grouping.flat_argument("tiebreak", as_sort_keys(tiebreak)).copy()
        if focus is not None:
            focus = as_focus(self.grouping.aligned_argument("focus", focus))
            focus = self.layout.flatten_focus(focus)
        self.families = Families(
            self.grouping.values,
            scale,
            n_families=self.grouping.n_families,
            codes=self.grouping.codes,
            n=tests_per_family(n, self.grouping),
            weights=None if weights is None else self._flat_weights(weights),
            tiebreak=tiebreak,
            focus=focus,
        )

    def _flat_weights(self, weights: Any) -> Floats:
        """Return a checked weight for each flat value."""
        aligned = as_floats("weights", self.grouping.aligned_argument("weights", weights))
        flat = self.layout.flatten_numbers("weights", aligned)
        invalid = first_invalid(flat, ~np.isnan(self.grouping.values))
        if invalid:
            position, fault = invalid
            raise ValueError(f"the weight at {self.grouping.place(position)} {fault}")
        return flat

    def wrap(self, flat: Floats | Mask) -> Any:
        """Return a result for each flat value in a container like the caller's."""
        return self.container.wrap(self.layout.restore(flat))

    def remarks(self) -> list[Remark]:
        """Return the signs that the families are not those that were meant."""
        found = [
            warning(
                f"by has the labels {first!r} and {second!r}, which differ only in case, spacing "
                "or spelling. They count as different families; make them equal if they are one."
            )
            for first, second in self.grouping.look_alikes
        ]
        problem = self._problem_with_default_axis()
        if problem:
            found.append(
                warning(
                    f"the input has shape {self.layout.shape}, so {problem}. Pass axis=None to "
                    "make all the values one family, or name the axis that you mean."
                )
            )
        if not self.container.values.shape and _is_called_for_each_element():
            found.append(
                warning(
                    "pandas passes the p-values one at a time here, so nothing is corrected. Pass "
                    "the whole Series, as in closedbh.adjust(df['p']), and use by= for groups."
                )
            )
        return found

    def _problem_with_default_axis(self) -> str | None:
        """Say why a family per line along axis 0 is unlikely to be meant, if it is."""
        layout = self.layout
        if not self._has_default_axis or not layout.across or layout.n_families == 1:
            return None
        if len(layout.shape) > 2:
            return f"each of its {layout.n_families:,} lines along axis 0 is a family of its own"
        if layout.shape[0] == 1:
            return "each column is a family of one test, which nothing corrects"
        return None


def _is_called_for_each_element() -> bool:
    """Return whether a loop of pandas over elements or rows is among the nearest callers."""
    frame = inspect.currentframe()
    for _ in range(_CALLERS_SEEN):
        if frame is None:
            break
        is_of_pandas = frame.f_globals.get("__name__", "").startswith("pandas.")
        if is_of_pandas and frame.f_code.co_name in _LOOPS_OF_PANDAS:
            return True
        frame = frame.f_back
    return False
