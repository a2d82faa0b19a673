"""The commands, and how a run ends."""

import signal
import sys
from typing import Annotated

import typer
from polars.exceptions import PolarsError

from closedbh import __version__
from closedbh._cli.adjust import adjust
from closedbh._cli.compare import compare
from closedbh._cli.scan import scan
from closedbh._cli.simulate import simulate
from closedbh._cli.terminal import discard_output, say
from closedbh._cli.warm_up import warm_up

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"closedbh {__version__}")
        raise typer.Exit


@app.callback()
def _closedbh(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Closed Benjamini-Hochberg: BH's guarantee, all of BH's discoveries, and often more."""


for command in (adjust, scan, compare, simulate, warm_up):
    app.command()(command)


def run() -> None:
    # Leaving by an exception removes temporary files. Under nohup, SIGHUP stays ignored.
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="closedbh")
    except (ValueError, OSError, ImportError, MemoryError, PolarsError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        discard_output()
        sys.exit(1)
