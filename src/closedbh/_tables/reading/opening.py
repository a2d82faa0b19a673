"""Open a table of whichever kind."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from closedbh._core.base import remarks
from closedbh._core.base.errors import TableError, message_of
from closedbh._core.base.spelling import option
from closedbh._tables.base import Table
from closedbh._tables.options import Options
from closedbh._tables.reading import listings
from closedbh._tables.reading.cells import is_number, meant_as_value
from closedbh._tables.reading.sheets import SheetTable
from closedbh._tables.reading.streams import TextFile
from closedbh._tables.reading.text import TextTable
from closedbh._tables.reading.workbooks import XLS_MAGIC, ZIP_MAGIC

_LARGEST_LISTING = 1 << 20  # bytes
_P_EQUALS = re.compile(r"(?i)\bp(-?val(ue)?)?\s*(=|(?=[<>≤≥]))")
_PARQUET_MAGIC = b"PAR1\x15"  # PAR1 alone is also a gene, so text may start that way.


@contextmanager
def open_table(name: str, options: Options) -> Iterator[Table]:
    """Open a file by its content, whatever its ending. ``-`` is standard input.

    Errors from reading it, here or in the ``with`` block, get the file's name in front.
    """
    with ExitStack() as stack, naming("standard input" if name == "-" else name):
        yield open_path(name, options, stack)


def open_path(name: str, options: Options, stack: ExitStack) -> Table:
    """Return the table in a file. Any copy that it needs lasts until ``stack`` is closed."""
    path = _rereadable(name, stack)
    table = _by_content(path, options, stack)
    table.path = path
    return table


@contextmanager
def open_values(values: Sequence[str], options: Options) -> Iterator[Table]:
    """Open values that the user has typed, as a table of one column."""
    with ExitStack() as stack, naming("the typed values"):
        yield _one_column(values, "typed values", options, stack)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Say in any error about a table which table it is."""
    try:
        yield
    except TableError as error:
        raise TableError(f"{source}: {message_of(error)}") from None


def values_in_line(line: str) -> list[str] | None:
    """Return the values in a line that holds nothing else, or None if it is no such line.

    Commas divide the values, unless they can be decimal commas. As in text that is pasted from a
    paper, "p =" may stand before each.
    """
    line = _P_EQUALS.sub(" ", re.sub(r"([<>≤≥]=?)\s+", r"\1", line))
    words = [word.rstrip(",") for word in re.split(r"[\s;]+", line.strip().strip("[]()"))]
    values = [word for word in words if word]
    if "." in line or not all(map(meant_as_value, values)):
        values = [value for word in values for value in word.split(",") if value]
    if all(map(meant_as_value, values)) and any(map(is_number, values)):
        return values
    return None


def _scratch_file(stack: ExitStack) -> Path:
    """Return the path of a file that is deleted when the table is closed."""
    return Path(stack.enter_context(tempfile.TemporaryDirectory()), "input")


def _one_column(values: Sequence[str], phrase: str, options: Options, stack: ExitStack) -> Table:
    """Return a table with a row for each of ``values``."""
    path = _scratch_file(stack)
    path.write_bytes("".join(f"{value}\n" for value in values).encode())
    return TextTable(TextFile(path, "utf-8"), options, [remarks.layout(phrase)])


def _rereadable(name: str, stack: ExitStack) -> Path:
    """Return a file with the content of ``name``. What comes through a pipe is copied to one."""
    if name != "-" and os.path.isfile(name):
        return Path(name)
    if name == "-" and sys.stdin is None:
        raise TableError("it is closed")
    try:
        source = sys.stdin.buffer if name == "-" else stack.enter_context(open(name, "rb"))  # noqa: SIM115
    except OSError as error:
        raise TableError(error.strerror or str(error)) from None

    path = _scratch_file(stack)
    with path.open("wb") as copy:
        if source.isatty():  # A terminal reports its end only once, so no read may go past it.
            copy.writelines(iter(lambda: os.read(source.fileno(), 1 << 16), b""))
        else:
            shutil.copyfileobj(source, copy)
    return path


def _by_content(path: Path, options: Options, stack: ExitStack) -> Table:
    """Open a file as the kind of table that its first bytes show."""
    try:
        with path.open("rb") as file:
            magic = file.read(8)
    except OSError as error:
        raise TableError(error.strerror or str(error)) from None

    if magic.startswith((ZIP_MAGIC, XLS_MAGIC)):
        return SheetTable(path, options)
    if options.sheet is not None:
        raise TableError(
            f"{option('sheet')} was given, but this is not an xlsx, xls or ods workbook"
        )
    if magic.startswith(_PARQUET_MAGIC):
        from closedbh._tables.reading.arrow import ParquetTable

        if options.rows is not None:
            raise TableError(
                f"{option('rows')} is for text and workbooks; in Parquet, use {option('where')}"
            )
        return ParquetTable(path)

    text_file = TextFile(path, options.encoding)
    wants_all_cells = options.column in ((), ("*",)) and options.rows is None
    values = _single_line_of_values(text_file) if wants_all_cells else None
    if values is not None:
        return _one_column(values, "one line of values", options, stack)

    listing = None
    if text_file.size <= _LARGEST_LISTING and text_file.compression is None:
        listing = listings.as_table(b"".join(text_file.chunks()).decode(), options.rows)
    if listing is not None:
        text, place = listing
        copy = _scratch_file(stack)
        copy.write_bytes(text.encode())
        found = remarks.layout(f"the printed table on {place}, which alone is written")
        return TextTable(TextFile(copy, "utf-8"), options._replace(rows=None), [found])
    return TextTable(text_file, options)


def _single_line_of_values(file: TextFile) -> list[str] | None:
    """Return the values of a file that is just one line of several, or else None."""
    lines: list[bytes] = []
    with closing(file.chunks()) as chunks:
        for chunk in chunks:
            lines += chunk.strip().splitlines()
            if len(lines) > 1:
                return None
    values = values_in_line(lines[0].decode()) if lines else None
    return values if values and len(values) > 1 else None
