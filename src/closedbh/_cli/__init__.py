"""The ``closedbh`` command."""

import gc
import os

from closedbh._core.base.cores import usable_cores

# Importing the libraries makes many objects and little garbage. At Python's own setting, looking
# for that garbage takes a tenth of a short run.
_OBJECTS_PER_COLLECTION = 200_000


def main() -> None:
    """Run the command, in a process that is set up for one short job."""
    os.environ.setdefault("POLARS_MAX_THREADS", str(usable_cores()))  # It reads this on import.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    from closedbh._cli.app import run

    try:
        run()
    finally:
        gc.freeze()  # This spares Python a last search for garbage as it exits.
