"""All that touches Numba."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core import caching, cgutils, compiler, serialize
from numba.core.types.containers import BaseTuple
from numba.core.types.misc import CPointer
from numba.extending import intrinsic, overload

from closedbh._jit import cache, machine
from closedbh._jit.runtime import Process

# Kernels never allocate, so reference counting (`_nrt`) would be pure overhead.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INLINED = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}


class _Cache(caching.NullCache):  # type: ignore[misc]
    """Numba's own cache ignores a folder that it cannot write to, misses a change to a callee in
    another file, and fails for good on a damaged file."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _key(self, signature: Any, codegen: Any) -> str:
        settings = numba.__version__, numba.config.BOUNDSCHECK, codegen.magic_tuple()
        return cache.key(self._name, repr((signature, settings)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if content := cache.read(self._key(signature, context.codegen())):
            with suppress(Exception):  # whatever went wrong, compiling mends it
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        if Process.on_compile:
            Process.on_compile()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            cache.write(self._key(signature, result.codegen), serialize.dumps(result._reduce()))


def dispatcher(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = _Cache(function.__name__)
    return compiled


@intrinsic  # type: ignore[untyped-decorator]
def _pointers(_: Any, arrays: Any) -> Any:
    pointers = [CPointer(array.dtype) for array in arrays]
    result = BaseTuple.from_types(pointers, arrays.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        parts = zip(arrays, cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        data = [context.make_array(kind)(context, builder, part).data for kind, part in parts]
        return context.make_tuple(builder, result, data)

    return result(arrays), generate


_AS_COMPILED: dict[Callable[..., Any], Callable[..., Any]] = {
    machine.wide: lambda x: np.int64(x),
    machine.floor_div: lambda a, b: np.int64(np.uint64(a) // np.uint64(b)),
}
if not numba.config.BOUNDSCHECK:
    _AS_COMPILED[machine.bare] = lambda arrays: _pointers(arrays)


def register(helper: Callable[..., Any]) -> None:
    compiled = _AS_COMPILED.get(helper, helper)
    overload(helper, jit_options=_INLINED, strict=False)(lambda *_, **__: compiled)
