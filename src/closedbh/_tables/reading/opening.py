"""Open a table of whichever kind."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from closedbh._tables.base import Options, Table, TableError
from closedbh._tables.reading.sheets import SheetTable
from closedbh._tables.reading.text import TextTable


@contextmanager
def open_table(name: str, options: Options) -> Iterator[Table]:
    """Open a file by its content, whatever its ending. ``-`` is standard input.

    Errors from reading it, here or in the ``with`` block, get the file's name in front.
    """
    with ExitStack() as stack:
        try:
            yield _by_content(_rereadable(name, stack), options)
        except TableError as error:
            raise ValueError(f"{'standard input' if name == '-' else name}: {error}") from None


def _rereadable(name: str, stack: ExitStack) -> Path:
    """Tables are read more than once, so what comes through a pipe is copied to a file."""
    if name != "-" and os.path.isfile(name):
        return Path(name)
    if name == "-" and sys.stdin is None:
        raise TableError("it is closed")
    try:
        source = sys.stdin.buffer if name == "-" else stack.enter_context(open(name, "rb"))  # noqa: SIM115
    except OSError as error:
        raise TableError(error.strerror) from None
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "input")
    with path.open("wb") as copy:
        shutil.copyfileobj(source, copy)
    return path


def _by_content(path: Path, options: Options) -> Table:
    try:
        with path.open("rb") as file:
            magic = file.read(8)
    except OSError as error:
        raise TableError(error.strerror) from None
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return SheetTable(path, options)
    if options.sheet is not None:
        raise TableError("--sheet was given, but this is not an xlsx, xls or ods workbook")
    # PAR1 is also a gene, so text may start that way.
    if magic.startswith(b"PAR1") and magic[4:5] == b"\x15":
        from closedbh._tables.reading.arrow import ParquetTable

        return ParquetTable(path)
    return TextTable(path, options)
