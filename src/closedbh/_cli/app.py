"""The commands, and how a run ends."""

import _thread
import io
import os
import signal
import sys
import threading
import warnings
from typing import Annotated, Any

import typer
from polars.exceptions import PolarsError

from closedbh._cli import adjust, compare, scan, simulate, warm_up
from closedbh._cli.help import Command, examples
from closedbh._cli.terminal import discard_output, say, warn
from closedbh._core.base.errors import OptionError
from closedbh._version import __version__

_SECONDS_TO_LEAVE_CALLBACK = 0.01

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=examples(
        "closedbh adjust 0.001 0.004 0.03 0.6",
        "closedbh adjust genes.csv -o results.csv --report report.html",
        "closedbh adjust --help",
    ),
)


def _show_version(is_wanted: bool) -> None:
    """Print the version and stop, if that is wanted."""
    if is_wanted:
        print(f"closedbh {__version__}")
        raise typer.Exit


@app.callback()
def _closedbh(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Closed Benjamini-Hochberg: BH's guarantee, all of BH's discoveries, and often more."""


app.command(cls=Command, epilog=adjust.EXAMPLES)(adjust.adjust)
app.command(cls=Command, epilog=scan.EXAMPLES)(scan.scan)
app.command(cls=Command, epilog=compare.EXAMPLES)(compare.compare)
app.command(cls=Command, epilog=simulate.EXAMPLES)(simulate.simulate)
app.command(cls=Command, epilog=warm_up.EXAMPLES)(warm_up.warm_up)


def _handle_signals() -> None:
    """Leave by an exception on a signal, which removes temporary files."""
    sys.unraisablehook = _signal_again
    # Polars installs a handler of its own for Ctrl-C, under which a waiting read just goes on.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda number, _: sys.exit(128 + number))


def _signal_again(lost: Any) -> None:
    """Repeat a signal whose exception Python had to drop, as within a callback of the compiler."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        number: int = signal.SIGINT
    elif isinstance(lost.exc_value, SystemExit) and isinstance(lost.exc_value.code, int):
        number = lost.exc_value.code - 128
    else:
        sys.__unraisablehook__(lost)
        return
    timer = threading.Timer(_SECONDS_TO_LEAVE_CALLBACK, _thread.interrupt_main, [number])
    timer.daemon = True
    timer.start()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Print a library's warning like ours, so that no label reaches the terminal unescaped."""
    warn(str(message))


def run() -> None:
    """Run the command. An error becomes one line, with the status 2 for a bad option or else 1."""
    _handle_signals()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe's code page may lack a label's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = _show_warning
    try:
        app(prog_name="closedbh", windows_expand_args=False)  # A pattern may be for columns.
    except (ValueError, OSError, ImportError, MemoryError, PolarsError) as error:
        if os.environ.get("CLOSEDBH_DEBUG", "0") not in ("", "0"):
            raise
        say(f"error: {str(error) or 'out of memory'}")
        discard_output()
        sys.exit(2 if isinstance(error, OptionError) else 1)
