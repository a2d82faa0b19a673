"""The ``closedbh`` command."""

import os

from closedbh._base.cores import usable_cores


def main() -> None:
    """Run the command, with Polars held to the cores that this process may use."""
    os.environ.setdefault("POLARS_MAX_THREADS", str(usable_cores()))  # read when it is imported
    from closedbh._cli.app import run

    run()
