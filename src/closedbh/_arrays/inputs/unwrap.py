"""Choose the kind of container for what a caller passed."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from closedbh._arrays.inputs.arguments import listed
from closedbh._arrays.inputs.containers import Container, Dictionary, Masked
from closedbh._arrays.inputs.frames import Pandas, Polars, Xarray
from closedbh._core.base.checks import is_instance, is_lazy
from closedbh._core.base.scales import Scale


def unwrap(data: Any, scale: Scale, *, symmetric: bool = False) -> Container:
    """Read and check the values in ``data``."""
    kind = _kind(data)
    try:
        return kind(listed(data), scale, symmetric=symmetric)
    except ValueError as error:
        if symmetric or not _is_table(data):
            raise
        raise ValueError(
            f"{error}. If this is a whole table of results, pass it to closedbh.adjust_table, "
            "which finds its column of p-values"
        ) from None


def _is_table(data: Any) -> bool:
    """Return whether ``data`` has named columns, or could be the name of a file that has."""
    if is_instance(data, "pandas", "DataFrame") or is_instance(data, "polars", "DataFrame"):
        return True
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    return isinstance(data, str | os.PathLike) or hasattr(data, "columns")


def _kind(data: Any) -> type[Container]:
    """Return the class of container for ``data``."""
    if isinstance(data, np.ma.MaskedArray):
        return Masked
    if isinstance(data, np.ndarray | list):
        return Container
    if is_instance(data, "pandas", "Series", "DataFrame"):
        return Pandas
    if is_instance(data, "polars", "Series", "DataFrame"):
        return Polars
    if is_instance(data, "xarray", "DataArray"):
        return Xarray
    _refuse_unsupported(data)
    return Dictionary if isinstance(data, Mapping) else Container


def _refuse_unsupported(data: Any) -> None:
    """Explain what to pass instead of the objects that users are known to try."""
    if is_lazy(data):
        raise TypeError(
            "only closedbh.discover takes a Dask collection; compute() it if it fits in memory"
        )
    if is_instance(data, "polars", "LazyFrame", "Expr"):
        raise TypeError(
            "got a lazy Polars object; pass a collected Series, or use "
            "closedbh.adjust(pl.col('p')) inside with_columns"
        )
    if is_instance(data, "scipy.sparse", "sparray", "spmatrix"):
        raise ValueError(
            "a sparse matrix does not say whether its empty cells are p = 0 or untested; pass "
            "its .data, with n= the number of tests, or .toarray() with NaN where untested"
        )
    if is_instance(data, "xarray", "Dataset"):
        raise ValueError("got an xarray Dataset; pass the variable that holds the values, ds['p']")
    if isinstance(data, set | frozenset):
        raise ValueError("a set has no order and drops equal values; pass a list")
    if hasattr(data, "pvalue") and hasattr(data, "statistic"):
        raise ValueError("got the whole result of a test; pass its .pvalue")
