"""Hints for machine code. As Python they do nothing but keep whole numbers from overflowing."""

from typing import Any, TypeVar

from closedbh._core.jit.runtime import helper

T = TypeVar("T")


@helper
def as_int64(x: Any) -> int:
    """Return ``x`` as int64. In a kernel, `int` would keep the type of an array's entry."""
    return int(x)


@helper
def floor_div(a: int, b: int) -> int:
    """Return ``a // b`` for ``a >= 0`` and ``b > 0``, without the cost of Python's sign rules."""
    return a // b


@helper
def as_pointers(arrays: T) -> T:
    """Return a named tuple of vectors as plain pointers, which only take an index of 0 or more.

    They are far quicker to compile than arrays. Under ``NUMBA_BOUNDSCHECK`` they stay arrays.
    """
    return arrays


@helper
def unsigned(i: int) -> int:
    """Return an index of 0 or more in a type that spares Numba its check for negative ones."""
    return i
