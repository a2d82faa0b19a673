"""Write a table with more columns, in its own format or the one that a name's ending asks for."""

from closedbh._core.base.errors import TableError
from closedbh._core.base.files import is_same_file, replacing
from closedbh._tables.base import Table
from closedbh._tables.reading.sheets import SheetTable
from closedbh._tables.writing.formats import format_of
from closedbh._tables.writing.rows import Extended
from closedbh._tables.writing.text import Spelling, write_text


def check_not_workbook(table: Table, path: str | None, name: str | None) -> None:
    """Refuse to write to ``name`` if that is the workbook at ``path`` which holds the table."""
    if isinstance(table, SheetTable) and path is not None and is_same_file(path, name):
        raise TableError(
            "writing over a workbook would lose its other sheets, formulas and formatting; "
            "choose another name"
        )


def write_table(extended: Extended, name: str | None, spelling: Spelling) -> None:
    """Write to the file ``name``, or to standard output if there is none."""
    ending, compression = format_of(name)
    with replacing(name) as file:
        if ending == ".parquet":
            from closedbh._tables.writing.parquet import write_parquet

            write_parquet(extended, file)
        elif ending == ".xlsx":
            from closedbh._tables.writing.number_columns import with_numbers
            from closedbh._tables.writing.workbook import check_fits, write_workbook

            check_fits(extended.n_rows + 1, len(extended.table.names) + extended.added.width)
            write_workbook(with_numbers(extended), file)
        elif compression:
            with compression.open(file, "wb") as stream:
                write_text(extended, stream, name, spelling)
        else:
            write_text(extended, file, name, spelling)
