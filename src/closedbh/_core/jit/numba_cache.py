"""Connect our cache to Numba. This needs Numba's private names, so any of it may fail.

Numba's own cache ignores a folder that it cannot write to, misses a change to a callee in another
file, and fails for good on a damaged file.
"""

import pickle
from contextlib import suppress
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from closedbh._core.jit import cache
from closedbh._core.jit.process import Process


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one kernel. Whatever goes wrong in it, the kernel is simply compiled."""

    def __init__(self, kernel_name: str) -> None:
        self._kernel_name = kernel_name

    def _file_name(self, signature: Any, codegen: Any) -> str:
        """Return a name that differs wherever the machine code could."""
        settings = numba.__version__, numba.config.BOUNDSCHECK, codegen.magic_tuple()
        return cache.file_name(self._kernel_name, repr((signature, settings)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel for these types, or None if Numba has to compile it.

        Numba's cache calls ``context.refresh()`` first, which spends half a second on importing
        its array library and SciPy. Our kernels need neither once they are compiled.
        """
        with suppress(Exception):
            content = cache.read(self._file_name(signature, context.codegen()))
            if content is not None:
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        if Process.on_compile:
            Process.on_compile()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store a kernel that has just been compiled."""
        with suppress(Exception):
            if not result.library.has_dynamic_globals:
                content = serialize.dumps(result._reduce())
                cache.write(self._file_name(signature, result.codegen), content)
