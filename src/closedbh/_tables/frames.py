"""A table with its new columns, as the kind of frame that the caller passed."""

from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from closedbh._core.base.checks import is_instance
from closedbh._tables.base import distinct_names
from closedbh._tables.reading.arrow import ArrowTable
from closedbh._tables.reading.frames import copy_of_pandas
from closedbh._tables.results import Run
from closedbh._tables.writing.number_columns import typed_columns
from closedbh._tables.writing.output import extended_of, source_column, stacked
from closedbh._tables.writing.rows import Extended


def as_frame(study: Run) -> Any:
    """Return a study's one table, or all its tables stacked."""
    frames = [run.source.frame for run in study.tables]
    if len(frames) == 1:
        return _with_new_columns(stacked(study, as_text=False), frames[0])
    if not all(is_instance(frame, "pandas", "DataFrame") for frame in frames):
        return _with_new_columns(stacked(study, as_text=False), None)
    import pandas as pd

    parts = []
    for run in study.tables:
        parts.append(_with_new_columns(extended_of(run, as_text=False), run.source.frame))
        parts[-1].insert(0, source_column(study), run.source.name)
    return pd.concat(parts)


def _with_new_columns(extended: Extended, frame: Any) -> Any:
    """Return ``frame`` with the new columns. Without one, the table is a file, and gives Polars."""
    added = extended.added
    if frame is None:
        frame = _read_whole(extended)

    if isinstance(frame, pl.DataFrame):
        result = frame.hstack(added)
        return result if extended.kept is None else result[np.flatnonzero(extended.kept)]

    if is_instance(frame, "pandas", "DataFrame"):
        result = copy_of_pandas(frame)
        lower_levels = [""] * (frame.columns.nlevels - 1)
        for column in added.get_columns():
            name = (column.name, *lower_levels) if lower_levels else column.name
            result.insert(result.shape[1], name, column.to_numpy(writable=True))
        return result if extended.kept is None else result[extended.kept]

    if isinstance(frame, np.ndarray):
        arrays = {name: frame[name] for name in frame.dtype.names or ()}
        arrays |= {column.name: column.to_numpy() for column in added.get_columns()}
        fields = [(name, array.dtype, array.shape[1:]) for name, array in arrays.items()]
        records = np.empty(len(frame), fields).view(type(frame))
        for name, array in arrays.items():
            records[name] = array
        return records if extended.kept is None else records[extended.kept]

    for column in added.get_columns():  # It is a table of Arrow.
        frame = frame.append_column(column.name, column.to_arrow())
    if extended.kept is None:
        return frame
    return next(ArrowTable(frame).arrow(np.flatnonzero(extended.kept)))


def _read_whole(extended: Extended) -> pl.DataFrame:
    """Return a file's own columns, with types."""
    table = extended.table
    columns = range(len(table.names))
    names = distinct_names(table.titles[: len(table.names)])
    if table.is_text or table.can_hold_blocks:
        cells = list(table.first_cells(columns, len(extended.added)).values())
        return pl.DataFrame(dict(zip(names, typed_columns(extended, cells), strict=True)))

    every_row = np.arange(len(extended.added))
    return pl.DataFrame(pa.concat_tables(table.arrow(every_row)).rename_columns(names))
