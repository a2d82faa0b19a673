"""Work on matching partitions of several Dask collections."""

from collections.abc import Callable
from typing import Any

import numpy as np

from closedbh._core.base.checks import is_instance, is_lazy


def is_array(collection: Any) -> bool:
    """Return whether a collection is a Dask array, as opposed to a Series."""
    return is_instance(collection, "dask.array", "Array")


def map_parts(function: Callable[..., Any], collections: list[Any], dtype: Any) -> Any:
    """Apply ``function`` to matching partitions, and return a collection like the first."""
    first, *others = collections
    if is_array(first):
        return first.map_blocks(function, *others, meta=np.empty(0, dtype))
    return first.map_partitions(function, *others, meta=(first.name, dtype), enforce_metadata=False)


def _misaligned(name: str) -> str:
    """Say what an argument has to be."""
    return f"{name} must be a Dask array or Series partitioned like the p-values"


def aligned(name: str, p: Any, argument: Any) -> Any:
    """Return the argument called ``name`` as a collection of the same kind as ``p``."""
    import dask.array as da

    if is_array(p) and not np.isnan(p.shape[0]) and np.shape(argument) == p.shape:
        return da.asarray(argument).rechunk(p.chunks)
    if not is_lazy(argument) or argument.ndim != 1 or argument.npartitions != p.npartitions:
        raise ValueError(_misaligned(name))
    if is_array(p) == is_array(argument):
        return argument
    if is_array(p):
        return argument.to_dask_array()
    return argument.to_dask_dataframe(index=p.index)


def check_same_rows(name: str, part: Any, other: Any) -> None:
    """Refuse a partition of an argument that has other rows than that of the p-values."""
    if len(other) != len(part) or (hasattr(other, "index") and not other.index.equals(part.index)):
        raise ValueError(f"{_misaligned(name)}; persist() their frame first")
