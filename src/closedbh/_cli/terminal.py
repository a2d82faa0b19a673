"""Messages and progress on standard error. Nothing here interprets markup."""

import os
import sys
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from closedbh._core.base.spelling import as_flags
from closedbh._core.base.text import printable
from closedbh._core.jit import cache
from closedbh._core.jit.process import Process
from closedbh._tables.results import ShowStage

_USUAL_WIDTH = 80
_BOLD_YELLOW = "\x1b[1;33m"
_RESET = "\x1b[0m"


def say(line: str, *, wrap: bool = True, label: str = "") -> None:
    """Print a line on standard error. In a terminal it wraps at words, and its label stands out."""
    if sys.stderr is None:  # It is closed, and print would fall back on standard output.
        return
    text = label + printable(as_flags(line))
    with suppress(OSError):
        if sys.stderr.isatty() and wrap:
            width = os.get_terminal_size(sys.stderr.fileno()).columns or _USUAL_WIDTH
            text = textwrap.fill(
                text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
            )
            if label and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb":
                text = text.replace(label.strip(), f"{_BOLD_YELLOW}{label.strip()}{_RESET}", 1)
        print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    """Print a warning."""
    say(text, label="Warning: ")


def discard_output() -> None:
    """Drop what is left in the buffer, which could fail again as Python exits."""
    if sys.stdout is not None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def reader_may_leave() -> Iterator[None]:
    """Let a closed pipe, as after ``| head``, be no error."""
    try:
        yield
        if sys.stdout is not None:
            sys.stdout.flush()
    except BrokenPipeError:
        discard_output()


@contextmanager
def progress(*, silent: bool) -> Iterator[ShowStage]:
    """Show the current stage in a terminal, and explain the wait if kernels are being compiled."""
    with ExitStack() as stack:
        if not silent:
            stack.enter_context(_explaining_compilation())
        if silent or sys.stderr is None or not sys.stderr.isatty():
            yield lambda *_: None
        else:
            yield stack.enter_context(_progress_bar())


@contextmanager
def _progress_bar() -> Iterator[ShowStage]:
    """Show a bar that vanishes at the end."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:

        def show_stage(stage: str, n_done: int = 0, total: int | None = None) -> None:
            """Start a new bar for a new stage, or else move the present one on."""
            if not display.tasks or display.tasks[0].description != stage:
                for task in display.task_ids:
                    display.remove_task(task)
                display.add_task(stage, total=total)
            display.update(display.task_ids[0], completed=n_done)

        yield show_stage


@contextmanager
def _explaining_compilation() -> Iterator[None]:
    """Explain the wait if a kernel has to be compiled within the block, and whether it recurs."""
    has_compiled = False

    def explain() -> None:
        """Say once why the run is slow."""
        nonlocal has_compiled
        if not has_compiled:
            say("Compiling for this machine, which takes some seconds.")
        has_compiled = True

    Process.on_compile = explain
    try:
        yield
    finally:
        Process.on_compile = None
    if has_compiled and cache.unsaved:
        say(f"Later runs will compile again, because {cache.why_unsaved()}.")
    elif has_compiled:
        say("Later runs reuse the result.")
