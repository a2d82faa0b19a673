"""The three passes of a scan over one file. Each holds one run of its rows at a time."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from closedbh._base.arrays import Floats, Ints
from closedbh._base.files import stamp
from closedbh._engine.histogram import Histogram
from closedbh._tables.base import Derived, Options, Table, TableError
from closedbh._tables.names.columns import listed
from closedbh._tables.reading.opening import open_table
from closedbh._tables.reading.text import TextTable
from closedbh._tables.selection.reader import Reader, Run, Selection, Source

Family = str  # its labels, joined; empty without --by


class Job(NamedTuple):
    path: str
    partition: dict[str, str | None]  # the columns in its directories' names
    options: Options
    selection: Selection
    stamp: tuple[int, int] | None = None  # the file's size and time when it was counted
    positions: Ints | None = None  # of its discoveries, among its data rows


class Counted(NamedTuple):
    job: Job  # with what the later passes need not work out again
    histograms: dict[Family, Histogram]
    source: Source
    verdicts: frozenset[str]  # its columns of rejections, from an earlier run of `adjust`


def is_scan_result(names: Sequence[str]) -> bool:
    prefixes = (name.removesuffix("_file") for name in names if name.endswith("_file"))
    return any(f"{prefix}_rejected" in names for prefix in prefixes)


def _constant(value: str | None, rows: pl.Series) -> pl.Series:
    return pl.repeat(value, len(rows), dtype=pl.String, eager=True)


@contextmanager
def _opened(job: Job) -> Iterator[Table]:
    with open_table(job.path, job.options) as table:
        for name, value in job.partition.items():
            if name not in table.titles:
                table.derive(Derived(name, (), partial(_constant, value)))
        yield table


def _families(run: Run) -> pl.Series:
    labels = pl.DataFrame({str(i): cells for i, cells in enumerate(run.labels)})
    return labels.select(pl.concat_str(pl.all(), separator="\0").fill_null("")).to_series()


def count(job: Job) -> Counted:
    before, parts = stamp(job.path), defaultdict[Family, list[Histogram]](list)
    with _opened(job) as table:
        if is_scan_result(table.names):
            raise TableError(
                "this is the result of an earlier scan, and its rows must not count as tests "
                "again; move it away, or name the inputs so that it is left out"
            )
        reader = Reader(table, job.options, job.selection)
        if len(reader.columns) > 1:
            chosen = listed(table.titles, [column.index for column in reader.columns])
            raise TableError(f"scan takes one column of p-values, but -c names {chosen}")
        scale = reader.columns[0].scale
        for run in reader.runs():
            if not run.labels:
                parts[""].append(Histogram.of(run.values[0], scale))
                continue
            families = _families(run)
            names, codes = families.unique().sort(), families.rank("dense").to_numpy()
            found = Histogram.of_each(run.values[0], scale, codes.astype(np.int64) - 1)
            for code, histogram in found.items():
                parts[names[code]].append(histogram)
        encoding = table.source.encoding if isinstance(table, TextTable) else None
        return Counted(
            job._replace(options=job.options._replace(encoding=encoding), stamp=before),
            {family: Histogram.total(some) for family, some in parts.items()},
            reader.source(),
            frozenset(name for name in table.names if "_rejected" in name),
        )


def gather(plans: dict[Family, tuple[int, float]], job: Job) -> tuple[Floats, Ints, Ints]:
    """The values within their family's cut-off, with its code and their positions.

    ``plans`` has each family's code and cut-off.
    """
    found, start = [], 0
    cutoffs = np.array([cutoff for _, cutoff in plans.values()] + [-1.0])
    numbers = {family: code for family, (code, _) in plans.items()}
    with _opened(job) as table:
        reader = Reader(table, job.options, job.selection)
        scale = reader.columns[0].scale
        for run in reader.runs():
            values = run.values[0]
            kept = np.flatnonzero(scale.may_be_within(values, max(cutoffs.max(), 0)))
            codes = np.zeros(len(kept), np.int64)
            if run.labels and len(kept):
                families = _families(run).gather(kept)
                codes = families.replace_strict(
                    numbers, default=-1, return_dtype=pl.Int64
                ).to_numpy()
                close = scale.to_p(values[kept]) <= cutoffs[codes] * (1 + 1e-9)
                kept, codes = kept[close], codes[close]
            found.append((values[kept], codes, kept + start))
            start += len(values)
    values, codes, positions = map(np.concatenate, zip(*found, strict=True))
    return values, codes, positions


def fetch(job: Job) -> pa.Table:
    """The discoveries as they stand in the file, with the columns of its partition."""
    with open_table(job.path, job.options) as table:
        rows = pa.concat_tables(table.arrow(job.positions)).combine_chunks()
        if not os.path.exists(job.path) or stamp(job.path) != job.stamp:
            raise TableError("the file changed during the scan")
    for name, value in job.partition.items():
        if name not in table.titles:
            rows = rows.append_column(name, pa.array([value] * len(rows), pa.large_string()))
    return rows
