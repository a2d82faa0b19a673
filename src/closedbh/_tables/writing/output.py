"""Write a run's tables with their new columns, in the format that a name's ending asks for."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import IO

import numpy as np
import polars as pl

from closedbh._core.base.errors import OptionError, TableError
from closedbh._core.base.files import check_writable, is_same_file, replacing
from closedbh._core.base.spelling import option
from closedbh._tables.base import Record, distinct_names
from closedbh._tables.reading.sheets import SheetTable
from closedbh._tables.results import Run, TableRun
from closedbh._tables.writing.columns import (
    check_names_are_free,
    new_columns,
    prefix_of,
    scale_written,
)
from closedbh._tables.writing.formats import (
    check_output,
    format_of,
    is_folder,
    shows_text,
    without_ending,
)
from closedbh._tables.writing.rows import Extended
from closedbh._tables.writing.text import Spelling, write_text

About = Callable[[], Sequence[Record]]  # It gives the last sheet of a workbook.


def extended_of(run: TableRun, *, as_text: bool) -> Extended:
    """Return a table with what is added to it, whose numbers may be read ``as_text``."""
    kept = run.is_discovery if run.options.rejected_only else None
    added = new_columns(run, as_text=as_text)
    return Extended(run.source.table, added, kept, run.selected.reader.tested)


def source_column(study: Run) -> str:
    """Return the name of the column that says which table a row is from."""
    return f"{prefix_of(study.options)}_table"


def stacked(study: Run, *, as_text: bool) -> Extended:
    """Return a study as one table. If it has several, a first column names each row's."""
    parts = [extended_of(table, as_text=as_text) for table in study.tables]
    if len(parts) == 1:
        return parts[0]
    import pyarrow as pa

    from closedbh._tables.reading.arrow import ArrowTable, plain_types
    from closedbh._tables.writing.stacking import stack

    if len({scale_written(study.options, column.scale) for column in study.columns}) > 1:
        raise TableError(
            f"the tables differ in their scales; choose one with {option('output_scale')}"
        )
    rows = []
    for run, part in zip(study.tables, parts, strict=True):
        check_names_are_free(part.table.names, [source_column(study)])
        own = plain_types(pa.concat_tables(part.table.arrow(np.arange(len(part.added)))))
        # PyArrow would import pandas to make this column, which takes longer than the writing.
        names = pl.repeat(run.source.name, len(own), eager=True).to_arrow()
        rows.append(own.replace_schema_metadata().add_column(0, source_column(study), names))
    table = ArrowTable(stack(rows), is_text=all(part.table.is_text for part in parts))
    tested = {column.name for column in study.columns}
    kept = [part.kept for part in parts if part.kept is not None]
    return Extended(
        table,
        pl.concat([part.added for part in parts], how="diagonal"),
        np.concatenate(kept) if kept else None,
        [column for column, name in enumerate(table.names) if name in tested],
    )


def check_keeps_inputs(study: Run, name: str | None) -> None:
    """Refuse to write over a workbook that was read, or over one of several tables."""
    for run in study.tables:
        if run.source.path is None or not is_same_file(run.source.path, name):
            continue
        if isinstance(run.source.table, SheetTable):
            raise TableError(
                "writing over a workbook would lose its other sheets, formulas and formatting; "
                "choose another name"
            )
        if len(study.tables) > 1:
            raise TableError(f"{name} is one of the inputs; choose another name")


def write_study(study: Run, name: str | None, about: About) -> None:
    """Write to a file, to a file for each table in a folder, or else to standard output."""
    check_output(name, may_be_folder=True)
    if name is not None and is_folder(name):
        _write_folder(study, name, about)
        return
    check_keeps_inputs(study, name)
    if format_of(name).ending == ".xlsx" and len(study.tables) > 1:
        from closedbh._tables.writing.workbook import titles_of_sheets

        titles = titles_of_sheets([run.source.name for run in study.tables])
        parts = [extended_of(run, as_text=True) for run in study.tables]
        with replacing(name) as file:
            _write_sheets(dict(zip(titles, parts, strict=True)), about(), file)
        return
    extended = stacked(study, as_text=shows_text(name))
    write_table(extended, name, Spelling.of(study), about)


def _write_folder(study: Run, folder: str, about: About) -> None:
    """Write each table in its own format. No file is replaced until all are complete."""
    stems = [re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", run.source.name) for run in study.tables]
    # Some file systems take names for the same if they differ only in case.
    numbered = distinct_names([stem.lower() for stem in stems])
    names = []
    for run, stem, distinct in zip(study.tables, stems, numbered, strict=True):
        ending = _ending_for(run)
        stem += distinct[len(stem.lower()) :]
        names.append(os.path.join(folder, stem.removesuffix(ending) + ending))
        for other in study.tables:
            if other.source.path is not None and is_same_file(other.source.path, names[-1]):
                raise OptionError(f"{names[-1]} is one of the inputs; choose another folder")

    os.makedirs(folder, exist_ok=True)
    with ExitStack() as stack:
        for run, name in zip(study.tables, names, strict=True):
            check_writable(name)
            extended = extended_of(run, as_text=shows_text(name))
            file = stack.enter_context(replacing(name))
            _write(extended, file, name, Spelling.of(run), about)


def _ending_for(run: TableRun) -> str:
    """Return the ending of the file that a table came from, if that can be written."""
    if isinstance(run.source.table, SheetTable):
        return ".xlsx"
    name = os.path.basename(run.source.path or "")
    return name[len(without_ending(name)) :] or ".csv"


def write_table(extended: Extended, name: str | None, spelling: Spelling, about: About) -> None:
    """Write one table to the file ``name``, or to standard output if there is none."""
    with replacing(name) as file:
        _write(extended, file, name, spelling, about)


def _write(
    extended: Extended,
    file: IO[bytes],
    name: str | None,
    spelling: Spelling,
    about: About,
) -> None:
    """Write one table to an open file."""
    ending, compression = format_of(name)
    if ending == ".parquet":
        from closedbh._tables.writing.parquet import write_parquet

        write_parquet(extended, file)
    elif ending == ".xlsx":
        _write_sheets({None: extended}, about(), file)
    elif compression:
        with compression.open(file, "wb") as stream:
            write_text(extended, stream, name, spelling)
    else:
        write_text(extended, file, name, spelling)


def _write_sheets(
    sheets: Mapping[str | None, Extended], about: Sequence[Record], file: IO[bytes]
) -> None:
    """Write a workbook with a sheet for each table."""
    from closedbh._tables.writing.number_columns import with_numbers
    from closedbh._tables.writing.workbook import check_fits, write_workbook

    for extended in sheets.values():
        check_fits(extended.n_rows + 1, len(extended.table.names) + extended.added.width)
    write_workbook({title: with_numbers(each) for title, each in sheets.items()}, about, file)
