"""Messages and progress on standard error. Nothing here interprets markup."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from closedbh._jit.process import Process


def printable(text: str) -> str:
    """Spell out control characters, so that a file's contents cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def say(line: str) -> None:
    if sys.stderr is not None:  # if it is closed, print would fall back on standard output
        with suppress(OSError):
            print(printable(line), file=sys.stderr, flush=True)


def discard_output() -> None:
    """Drop what is left in the buffer, which could fail again as Python exits."""
    if sys.stdout is not None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def reader_may_leave() -> Iterator[None]:
    """A closed pipe, as after ``| head``, is no error."""
    try:
        yield
        if sys.stdout is not None:
            sys.stdout.flush()
    except BrokenPipeError:
        discard_output()


# Takes the stage's name, and optionally how much of it is done out of how much.
Report = Callable[..., None]


@contextmanager
def progress(*, silent: bool) -> Iterator[Report]:
    """Show the current stage in a terminal, and explain the wait if kernels are being compiled."""
    if silent:
        yield lambda *_: None
        return
    with _explaining_compilation():
        if sys.stderr is None or not sys.stderr.isatty():
            yield lambda *_: None
            return
        from rich.console import Console
        from rich.progress import (
            BarColumn,
            Progress,
            TaskProgressColumn,
            TextColumn,
            TimeElapsedColumn,
        )

        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
        )
        console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:

            def report(stage: str, done: int = 0, total: int | None = None) -> None:
                if not display.tasks or display.tasks[0].description != stage:
                    for task in display.task_ids:
                        display.remove_task(task)
                    display.add_task(stage, total=total)
                display.update(display.task_ids[0], completed=done)

            yield report


@contextmanager
def _explaining_compilation() -> Iterator[None]:
    def explain() -> None:
        Process.on_compile = None
        say("Compiling for this machine, which takes some seconds. Later runs reuse the result.")

    Process.on_compile = explain
    try:
        yield
    finally:
        Process.on_compile = None
