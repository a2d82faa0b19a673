"""Run GIL-free work on several threads, in a way that survives forks and Ctrl-C."""

import operator
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from closedbh._core.base.cores import usable_cores
from closedbh._core.base.errors import OptionError

T = TypeVar("T")

_MOST_CALLS_AHEAD = 4  # More would only wait for the disk, and hold more memory.


def thread_count(threads: int | None) -> int:
    """Check the ``threads`` argument. None means as many as this process may use."""
    if threads is None:
        return usable_cores()
    if isinstance(threads, bool) or not hasattr(threads, "__index__") or threads < 1:
        raise OptionError(f"threads must be a whole number of at least 1, or None; got {threads!r}")
    return operator.index(threads)


def chunk_bounds(start: int, stop: int, length: int) -> list[tuple[int, int]]:
    """Cut ``range(start, stop)`` into consecutive (start, stop) pairs."""
    return [(first, min(first + length, stop)) for first in range(start, stop, length)]


def share_out(
    worker: Callable[[Iterator[T]], Iterator[None]], jobs: Sequence[T], threads: int
) -> None:
    """Run ``worker`` on each thread, all drawing from ``jobs`` in order.

    A worker is a generator that yields between short steps. That is where it is stopped when
    another one fails or the user interrupts. The calling thread is one of the workers.
    """
    queue = iter(jobs)
    failed = threading.Event()

    def drive() -> None:
        """Take one worker through its steps."""
        try:
            for _ in worker(queue):
                if failed.is_set():
                    return
        except BaseException:
            failed.set()
            raise

    n_others = min(threads, len(jobs)) - 1
    if n_others <= 0:
        drive()
        return
    with ThreadPoolExecutor(n_others) as pool:
        try:
            futures = [pool.submit(drive) for _ in range(n_others)]
            drive()
            for future in futures:
                future.result()
        finally:
            failed.set()


def run_all(function: Callable[[T], None], jobs: Sequence[T], threads: int) -> None:
    """Call ``function`` on each of ``jobs``, every one of which is short."""
    share_out(lambda queue: map(function, queue), jobs, threads)


def read_ahead(items: Iterator[T]) -> Iterator[T]:
    """Yield ``items``, while another thread already fetches the next. None must not be an item."""
    if usable_cores() == 1:
        yield from items
        return
    with ThreadPoolExecutor(1) as pool:
        item = next(items, None)
        while item is not None:
            upcoming = pool.submit(next, items, None)
            yield item
            item = upcoming.result()


def call_ahead(calls: Iterable[Callable[[], T]]) -> Iterator[T]:
    """Yield the result of each call in order, while other threads already make the next ones."""
    n_threads = min(usable_cores(), _MOST_CALLS_AHEAD)
    with ThreadPoolExecutor(n_threads) as pool:
        running: deque[Future[T]] = deque()
        for call in calls:
            running.append(pool.submit(call))
            if len(running) > n_threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
