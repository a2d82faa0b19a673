"""The state that all kernels of a process share."""

from collections.abc import Callable


class Process:
    """How this process runs its kernels."""

    compiled = False
    numba_failed = False  # Once it has, every kernel runs as Python.
    interpreted_for = 0.0  # seconds
    on_compile: Callable[[], None] | None = None  # It is called when a kernel is not in the cache.
