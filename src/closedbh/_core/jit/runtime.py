"""The decorators of the kernels, and the choice between running them as Python and compiled.

Both give the same bits. Python is a few hundred times slower, but loading compiled code takes a
third of a second and compiling it several. So a process interprets until it has spent, or is about
to spend, enough time to repay that. If Numba fails, the process goes on interpreting.
"""

import threading
import time
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar, cast

import numpy as np

from closedbh._core.jit import cache
from closedbh._core.jit.process import Process

F = TypeVar("F", bound=Callable[..., Any])

# The seconds of interpreting that repay loading the compiled kernels, and compiling them.
_WORTH_LOADING = 0.35
_WORTH_COMPILING = 2.0


class _Thread(threading.local):
    """Whether this thread is inside a kernel that runs as Python."""

    interpreting = False


_thread = _Thread()
_lock = threading.RLock()
_unregistered: list[Callable[..., Any]] = []  # The helpers that Numba has not been told of yet.


def expect(seconds: float) -> None:
    """Announce work that takes about so long as Python, and compile from now on if that pays."""
    total = Process.interpreted_for + seconds
    if total > _WORTH_LOADING and not Process.compiled and not Process.numba_failed:
        Process.compiled = total > _WORTH_COMPILING or cache.is_warm()


def runs_compiled(seconds_saved: float) -> bool:
    """Return whether kernels run compiled, given that this would save so many seconds.

    It is for a kernel that has a better alternative than running as Python.
    """
    expect(seconds_saved)
    if Process.compiled and not Process.numba_failed:
        try:
            import_module("closedbh._core.jit.compiler")
        except Exception as error:
            _go_on_uncompiled(error)
    return Process.compiled and not Process.numba_failed


class Kernel:
    """A function that runs as Python or compiled, whichever this process has chosen."""

    def __init__(self, function: Callable[..., Any], cost: Callable[..., float]) -> None:
        self._function = function
        self._cost = cost
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if _thread.interpreting:  # One kernel calls another.
            return self._function(*arguments)
        if not Process.compiled:
            expect(self._cost(*arguments))
        if Process.compiled and not Process.numba_failed:
            try:
                return self.dispatcher()(*arguments)
            except (IndexError, MemoryError):  # IndexError comes from NUMBA_BOUNDSCHECK.
                raise
            except Exception as error:  # Kernels raise nothing else, so this one has not started.
                _go_on_uncompiled(error)
        return self._interpret(arguments)

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        """Run the kernel as Python, and add up the time that takes."""
        start = time.thread_time()
        _thread.interpreting = True
        try:
            with np.errstate(all="ignore"):
                return self._function(*arguments)
        finally:
            _thread.interpreting = False
            Process.interpreted_for += time.thread_time() - start

    def dispatcher(self) -> Any:
        """Return Numba's version of the kernel."""
        if self._dispatcher is None:
            from closedbh._core.jit import compiler

            with _lock:
                compiler.register_kernel_class(Kernel)
                register_helpers()
                if self._dispatcher is None:
                    self._dispatcher = compiler.dispatcher(self._function)
        return self._dispatcher


def _go_on_uncompiled(error: Exception) -> None:
    """Stop using Numba in this process, and say so once."""
    with _lock:
        if Process.numba_failed:
            return
        Process.numba_failed = True
    cause = str(error).strip().partition("\n")[0]
    warnings.warn(
        f"closedbh cannot use Numba ({type(error).__name__}: {cause}). It goes on without "
        "compiled code, which gives the same results but is a few hundred times slower",
        RuntimeWarning,
        stacklevel=2,
    )


def register_helpers() -> None:
    """Tell Numba of every helper that has been defined so far."""
    from closedbh._core.jit import compiler

    while _unregistered:
        compiler.register_helper(_unregistered.pop())


def kernel(cost: Callable[..., float]) -> Callable[[F], F]:
    """Mark a function that Python calls.

    From its arguments, ``cost`` estimates the seconds that it takes as Python. A poor estimate
    only delays or hastens compiling.
    """

    def decorate(function: F) -> F:
        """Wrap the function."""
        return cast(F, Kernel(function, cost))

    return decorate


def helper(function: F) -> F:
    """Compile a function into the kernels that call it. Called from Python, it stays Python."""
    _unregistered.append(function)
    return function
