"""The decorators of the kernels, and the choice between running them as Python and compiled.

Both give the same bits. Python is a few hundred times slower, but loading compiled code takes half
a second and compiling it several. So a process interprets until it has spent, or is about to spend,
enough time to repay that.
"""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from closedbh._jit import cache

F = TypeVar("F", bound=Callable[..., Any])

_WORTH_LOADING, _WORTH_COMPILING = 0.5, 2.0  # seconds of interpreting


class Process:
    """How this process runs its kernels."""

    compiled = False
    interpreted_for = 0.0
    on_compile: Callable[[], None] | None = None  # called when a kernel is not in the cache


class _Thread(threading.local):
    interpreting = False


_thread, _lock = _Thread(), threading.RLock()
_unregistered: list[Callable[..., Any]] = []


def expect(seconds: float) -> None:
    """Announce work that takes about so long as Python, and compile from now on if that pays."""
    total = Process.interpreted_for + seconds
    if total > _WORTH_LOADING and not Process.compiled:
        Process.compiled = total > _WORTH_COMPILING or cache.is_warm()


class Kernel:
    def __init__(self, function: Callable[..., Any], cost: Callable[..., float]) -> None:
        self._function, self._cost = function, cost
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if _thread.interpreting:  # one kernel calls another
            return self._function(*arguments)
        if not Process.compiled:
            expect(self._cost(*arguments))
        if Process.compiled:
            return self.dispatcher()(*arguments)
        start, _thread.interpreting = time.thread_time(), True
        try:
            with np.errstate(all="ignore"):
                return self._function(*arguments)
        finally:
            _thread.interpreting = False
            Process.interpreted_for += time.thread_time() - start

    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            from closedbh._jit.compiler import dispatcher

            with _lock:
                register_helpers()
                self._dispatcher = self._dispatcher or dispatcher(self._function)
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        """How Numba sees this object in the code of another kernel."""
        return self.dispatcher()._numba_type_


def register_helpers() -> None:
    from closedbh._jit.compiler import register

    while _unregistered:
        register(_unregistered.pop())


def kernel(cost: Callable[..., float]) -> Callable[[F], F]:
    """Mark a function that Python calls. From its arguments, ``cost`` estimates the seconds that it
    takes as Python. A poor estimate only delays or hastens compiling."""

    def decorate(function: F) -> F:
        return cast(F, Kernel(function, cost))

    return decorate


def helper(function: F) -> F:
    """Compile a function into the kernels that call it. Called from Python, it stays Python."""
    _unregistered.append(function)
    return function
