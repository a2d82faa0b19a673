"""From the arguments of `adjust` and `discover` to the engine's families."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._base.arrays import Floats, Ints, Mask
from closedbh._base.checks import is_missing, is_number, total_tests
from closedbh._base.scales import Scale
from closedbh._engine.families import Families, combine
from closedbh._engine.weights import first_invalid
from closedbh._inputs.labels import label_codes, split_keys
from closedbh._inputs.layouts import Along, DefaultAxis, Triangle
from closedbh._inputs.unwrap import listed, unwrap

Labels = list[tuple[str, NDArray[Any]]]  # per key: its name, and its value in each family


class Tests:
    """A caller's values as `families`, and the way back to the caller's container."""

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
    ) -> None:
        self.container = container = unwrap(data, scale, diagonal=not symmetric)
        shape = container.values.shape
        if symmetric and not (axis is None or isinstance(axis, DefaultAxis)):
            raise ValueError("symmetric=True makes the whole matrix one family; drop axis")
        self.layout = Triangle(shape) if symmetric else Along(shape, container.axes(axis))
        self._values = self.layout.flatten_numbers("values", container.values, container)
        self._keys: Labels = []
        self._codes: Ints | None
        self._codes, self._count = (None, self.layout.count) if by is None else self._group(by)
        self.families = Families(
            self._values,
            scale,
            count=self._count,
            codes=self._codes,
            n=self._totals(n) if hasattr(n, "items") else n,
            weights=None if weights is None else self._weights(weights),
            tiebreak=None if tiebreak is None else self._flat("tiebreak", tiebreak),
        )

    def wrap(self, flat: Floats | Mask) -> Any:
        return self.container.wrap(self.layout.restore(flat))

    def warn_about_default_axis(self) -> None:
        shape = self.layout.shape
        if not self.layout.across or self.layout.count == 1:
            return
        if len(shape) > 2:
            problem = f"each of its {self.layout.count:,} lines along axis 0 is a family of its own"
        elif shape[0] == 1:
            problem = "each column is a family of one test, which nothing corrects"
        else:
            return
        warnings.warn(
            f"the input has shape {shape}, so {problem}. Pass axis=None to make all the values "
            "one family, or name the axis that you mean",
            stacklevel=3,
        )

    def _flat(self, name: str, data: Any) -> NDArray[Any]:
        return self.layout.flatten(self.container.companion(name, listed(data), self.layout.along))

    @cached_property
    def _positions(self) -> Ints:
        """Where each flat value stands in the container."""
        values = self.container.values
        return self.layout.flatten(np.arange(values.size).reshape(values.shape))

    def _group(self, by: Any) -> tuple[Ints, int]:
        layout, tested = self.layout, ~np.isnan(self._values)
        family_shape = tuple(size for i, size in enumerate(layout.shape) if i in layout.along)
        for name, key in split_keys(by, family_shape):
            self._keys.append((name, self.container.companion("by", key, layout.along)))
        codes = [layout.flatten(label_codes(key)) for _, key in self._keys]
        for key in codes:
            if (unlabelled := (key < 0) & tested).any():
                place = self.container.place(int(self._positions[unlabelled.argmax()]))
                raise ValueError(f"by has no label at {place}, so that value belongs to no family")
        if layout.count > 1:
            codes.insert(0, np.repeat(np.arange(layout.count), len(tested) // layout.count))
        return combine(codes)

    @cached_property
    def labels(self) -> Labels:
        """The position across the axis, if there is more than one, and then the keys of ``by``."""
        layout, container = self.layout, self.container
        across = layout.across if layout.count != 1 or self._codes is None else ()
        if self._codes is None:
            grid = np.indices([layout.shape[i] for i in across]).reshape(len(across), self._count)
            at = dict(zip(across, grid, strict=True))
        else:
            member = np.zeros(self._count + 1, np.int64)  # the spare one takes code -1
            member[self._codes] = self._positions
            at = dict(enumerate(np.unravel_index(member[:-1], layout.shape or (1,))))
        labels = [(container.axis_name(i), container.labels(i)[at[i]]) for i in across]
        return labels + [
            (name, np.broadcast_to(key, layout.shape or (1,))[tuple(at.values())])
            for name, key in self._keys
        ]

    def _totals(self, n: Any) -> Ints:
        """``n`` for each family, from a mapping."""
        if not self.labels:
            raise ValueError("n is a mapping from label to number, but there is only one family")
        given, totals = dict(n.items()), []
        sizes = Families(self._values, self.container.scale, count=self._count, codes=self._codes).m
        keys = [list(key) if key.dtype.kind in "mM" else key.tolist() for _, key in self.labels]
        for parts, size in zip(zip(*keys, strict=True), sizes.tolist(), strict=True):
            # The same n may serve a label of `by` in every column.
            whole, short = (p[0] if len(p) == 1 else p for p in (parts, parts[-len(self._keys) :]))
            total = given.get(whole, given.get(short))
            if total is None and size:
                raise ValueError(f"n has no entry for the family {whole!r}")
            try:
                totals.append(total_tests(total, size))
            except ValueError as error:
                raise ValueError(f"family {whole!r}: {error}") from None
        return np.array(totals, np.int64)

    def _weights(self, weights: Any) -> Floats:
        array = self.container.companion("weights", listed(weights), self.layout.along)
        if array.dtype.kind not in "fiub":
            cells = array.ravel().tolist()
            if bad := [i for i, w in enumerate(cells) if not (is_number(w) or is_missing(w))]:
                raise ValueError(
                    f"weights must be numbers, but position {bad[0]} holds {cells[bad[0]]!r:.60}"
                )
            array = np.reshape([np.nan if is_missing(w) else w for w in cells], array.shape)
        flat = self.layout.flatten_numbers("weights", array.astype(np.float64), self.container)
        if invalid := first_invalid(flat, self._values):
            place = self.container.place(int(self._positions[invalid[0]]))
            raise ValueError(f"the weight at {place} {invalid[1]}")
        return flat
