"""Compile kernels and their helpers with Numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.extending import overload, typeof_impl

from closedbh._core.jit import machine

# Kernels never allocate, so reference counting (`_nrt`) would be pure overhead.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INLINED = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}

# The helpers whose compiled form differs from their Python form.
_AS_COMPILED: dict[Callable[..., Any], Callable[..., Any]] = {
    machine.as_int64: lambda x: np.int64(x),
    machine.unsigned: lambda i: np.uint64(i),
    machine.floor_div: lambda a, b: np.int64(np.uint64(a) // np.uint64(b)),
}
if not numba.config.BOUNDSCHECK:
    with suppress(ImportError):  # Arrays give the same results, and only compile more slowly.
        from closedbh._core.jit.pointers import pointers_to

        _AS_COMPILED[machine.as_pointers] = lambda arrays: pointers_to(arrays)


def dispatcher(function: Callable[..., Any]) -> Any:
    """Return Numba's version of a kernel, which is cached if this Numba allows that."""
    compiled = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        with suppress(Exception):  # One of Numba's private names has changed.
            from closedbh._core.jit.numba_cache import KernelCache

            compiled._cache = KernelCache(function.__name__)
    return compiled


def register_helper(helper: Callable[..., Any]) -> None:
    """Let kernels call ``helper``, which is compiled into them."""
    compiled = _AS_COMPILED.get(helper, helper)
    overload(helper, jit_options=_INLINED, strict=False)(lambda *_, **__: compiled)


def register_kernel_class(kernel_class: type) -> None:
    """Let kernels call one another, by showing Numba the dispatcher behind each."""
    typeof_impl.register(kernel_class)(lambda kernel, _: numba.typeof(kernel.dispatcher()))
