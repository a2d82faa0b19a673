"""Open a table of whichever kind."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from polars.exceptions import PolarsError

from closedbh._core.base import remarks
from closedbh._core.base.errors import GuaranteeError, OptionError, TableError, message_of
from closedbh._core.base.spelling import option
from closedbh._tables.base import Table
from closedbh._tables.options import Options
from closedbh._tables.reading import listings
from closedbh._tables.reading.cells import is_number, meant_as_value
from closedbh._tables.reading.content import Content, InMemory, content_of
from closedbh._tables.reading.sheets import SheetTable
from closedbh._tables.reading.streams import TextFile
from closedbh._tables.reading.text import TextTable
from closedbh._tables.reading.workbooks import is_workbook

_LARGEST_LISTING = 1 << 20  # bytes
_P_EQUALS = re.compile(r"(?i)\bp(-?val(ue)?)?\s*(=|(?=[<>≤≥]))")
_PARQUET_MAGIC = b"PAR1\x15"  # PAR1 alone is also a gene, so text may start that way.


@contextmanager
def open_table(name: str, options: Options) -> Iterator[Table]:
    """Open a file in its place. Errors, here or in the ``with`` block, get its name in front."""
    with naming(name):
        yield table_in(content_of(name, in_place=True), options)


def table_of_values(values: Sequence[str], phrase: str, options: Options) -> Table:
    """Return a table with a row for each of ``values``. The ``phrase`` says where they are from."""
    content = InMemory("".join(f"{value}\n" for value in values).encode())
    return TextTable(TextFile(content, "utf-8"), options, [remarks.routine(remarks.layout(phrase))])


@contextmanager
def naming(source: str | None) -> Iterator[None]:
    """Say in any error about a table which table it is, if it has a name."""
    try:
        yield
    except (ValueError, PolarsError) as error:
        if source is None or isinstance(error, OptionError | GuaranteeError):
            raise
        name = "standard input" if source == "-" else source
        raise TableError(f"{name}: {message_of(error)}") from None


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


def table_in(content: Content, options: Options) -> Table:
    """Open a file as the kind of table that its first bytes show, whatever its ending."""
    if is_workbook(content):
        return SheetTable(content, options)
    with content.open() as file:
        magic = file.read(len(_PARQUET_MAGIC))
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
        return ParquetTable(content)

    text_file = TextFile(content, options.encoding)
    wants_all_cells = options.column in ((), ("*",)) and options.rows is None
    values = _single_line_of_values(text_file) if wants_all_cells else None
    if values is not None:
        return table_of_values(values, "one line of values", options)

    listing = None
    if text_file.size <= _LARGEST_LISTING and text_file.compression is None:
        listing = listings.as_table(b"".join(text_file.chunks()).decode(), options.rows)
    if listing is not None:
        return listings.ListingTable(listing, options)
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
