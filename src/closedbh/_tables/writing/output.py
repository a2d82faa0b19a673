"""Write a table with more columns, in its own format or the one that a name's ending asks for."""

from closedbh._base.files import replacing
from closedbh._tables.writing.formats import format_of
from closedbh._tables.writing.rows import Extended
from closedbh._tables.writing.text import Spelling, write_text


def write_table(extended: Extended, name: str | None, spelling: Spelling) -> None:
    """Write to the file ``name``, or to standard output if there is none."""
    ending, compression = format_of(name)
    with replacing(name) as file:
        if ending == ".parquet":
            from closedbh._tables.writing.parquet import write_parquet

            write_parquet(extended, file)
        elif ending == ".xlsx":
            from closedbh._tables.writing.number_columns import with_numbers
            from closedbh._tables.writing.workbook import write_workbook

            write_workbook(with_numbers(extended, spelling.decimal_comma), file)
        elif compression:
            with compression.open(file, "wb") as stream:
                write_text(extended, stream, name, spelling)
        else:
            write_text(extended, file, name, spelling)
