"""The three passes of a scan over one file. Each holds one chunk of its rows at a time."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from closedbh._core.base.arrays import Floats, Ints
from closedbh._core.base.errors import TableError
from closedbh._core.base.files import stamp
from closedbh._core.base.remarks import Remark
from closedbh._core.base.spelling import option
from closedbh._core.engine.histogram import Histogram
from closedbh._core.engine.zeros import witnesses
from closedbh._tables.audit.evidence import Evidence, columns_for_evidence, gather_evidence
from closedbh._tables.audit.oddities import odd_name
from closedbh._tables.base import Derived, Table
from closedbh._tables.names.columns import listed
from closedbh._tables.options import Options
from closedbh._tables.reading.opening import open_table
from closedbh._tables.scan.checks import first_names
from closedbh._tables.selection.reader import Reader, ReadStats, SelectedChunk
from closedbh._tables.selection.sample import Picked, Sample, sample_picking

KEY_SEPARATOR = "\0"
JoinedKey = str  # A family's labels, joined. It is empty if the tests are not divided.

_SAMPLED_PER_FILE = 5000  # So many rows of a file help to tell whether the options are fair.


class Job(NamedTuple):
    """One file, and how to read it."""

    path: str
    partition: dict[str, str | None]  # The columns in its directories' names.
    options: Options
    is_compared: bool = False  # Whether to see if it names the same things as other files do.
    stamp: tuple[int, ...] | None = None  # The file's state when it was counted.
    positions: Ints | None = None  # Where its discoveries are, among its data rows.


class Counted(NamedTuple):
    """What the first pass found in a file."""

    job: Job  # It now holds what the later passes need not work out again.
    histograms: dict[JoinedKey, Histogram]
    witnesses: Floats  # They show what a p-value of 0 stands for.
    stats: ReadStats
    evidence: Evidence
    remarks: list[Remark]
    rejection_columns: frozenset[str]  # An earlier run of `adjust` leaves such columns.
    is_text: bool
    first_names: set[str]  # What its first rows are called, if it was asked for that.


class Wanted(NamedTuple):
    """What to gather of one family."""

    code: int
    cutoff: float


class Gathered(NamedTuple):
    """A file's values that are inside the focus and within their family's cut-off."""

    values: Floats
    codes: Ints
    positions: Ints


def is_scan_result(names: Sequence[str]) -> bool:
    """Return whether a table has the columns that a scan adds."""
    prefixes = (name.removesuffix("_file") for name in names if name.endswith("_file"))
    return any(f"{prefix}_rejected" in names for prefix in prefixes)


def _constant(value: str | None, rows: pl.Series) -> pl.Series:
    """Return a partition's value for each of ``rows``."""
    return pl.repeat(value, len(rows), dtype=pl.String, eager=True)


@contextmanager
def _opened(job: Job) -> Iterator[Table]:
    """Open a job's table, with the columns of its partition."""
    with open_table(job.path, job.options) as table:
        for name, value in job.partition.items():
            if name not in table.titles:
                table.derive(Derived(name=name, sources=(), compute=partial(_constant, value)))
        yield table


def _joined_keys(selected: SelectedChunk) -> pl.Series:
    """Return the family of each row."""
    labels = pl.DataFrame({str(i): cells for i, cells in enumerate(selected.labels)})
    return labels.select(pl.concat_str(pl.all(), separator=KEY_SEPARATOR).fill_null("")).to_series()


def _histograms(reader: Reader, selected: SelectedChunk) -> dict[JoinedKey, Histogram]:
    """Count one chunk's values, family by family."""
    scale = reader.columns[0].scale
    focus = selected.focus[0] if selected.focus else None
    if not selected.labels:
        return {"": Histogram.of(selected.values[0], scale, focus)}
    keys = _joined_keys(selected)
    distinct = keys.unique().sort().to_list()
    codes = keys.rank("dense").to_numpy().astype(np.int64) - 1
    by_code = Histogram.of_each(selected.values[0], scale, codes, focus)
    return {distinct[code]: histogram for code, histogram in by_code.items()}


def count(job: Job) -> Counted:
    """Make the first pass, which counts the values by size."""
    stamp_before = stamp(job.path)
    with _opened(job) as table:
        if is_scan_result(table.names):
            raise TableError(
                "this is the result of an earlier scan, and its rows must not count as tests "
                "again; move it away, or name the inputs so that it is left out"
            )
        reader = Reader(table, job.options)
        if len(reader.columns) > 1:
            chosen = listed(table.titles, [column.number for column in reader.columns])
            raise TableError(
                f"scan takes one column of p-values, but {option('column')} names {chosen}"
            )
        (column,) = reader.columns

        histograms = defaultdict[JoinedKey, list[Histogram]](list)
        seen = []
        chunk_stats = []
        picks = []
        for selected in reader.chunks(picking=sample_picking(columns_for_evidence(reader))):
            for key, histogram in _histograms(reader, selected).items():
                histograms[key].append(histogram)
            seen.append(witnesses(selected.values[0], column.scale))
            chunk_stats.append(selected.stats)
            picks.append(Picked.of(selected.chunk))

        stats = reader.total(chunk_stats)
        sample = Sample.of(picks, stats.n_rows).thinned(_SAMPLED_PER_FILE)
        return Counted(
            job=job._replace(stamp=stamp_before),
            histograms={key: Histogram.total(parts) for key, parts in histograms.items()},
            witnesses=witnesses(np.concatenate(seen), column.scale),
            stats=stats,
            evidence=gather_evidence(reader, sample),
            remarks=odd_name(table.titles, column.number, job.options),
            rejection_columns=frozenset(name for name in table.names if "_rejected" in name),
            is_text=table.is_text,
            first_names=first_names(table) if job.is_compared else set(),
        )


def gather(wanted: dict[JoinedKey, Wanted], job: Job) -> Gathered:
    """Make the second pass, which keeps the values that can matter."""
    codes_by_key = {key: family.code for key, family in wanted.items()}
    cutoffs = np.array([family.cutoff for family in wanted.values()] + [-1.0])
    parts = []
    with _opened(job) as table:
        reader = Reader(table, job.options)
        scale = reader.columns[0].scale
        for selected in reader.chunks():
            values = selected.values[0]
            may_matter = scale.may_be_within(values, max(cutoffs.max(), 0))
            if selected.focus:
                may_matter &= selected.focus[0]
            kept = np.flatnonzero(may_matter)

            codes = np.zeros(len(kept), np.int64)
            if selected.labels and len(kept):
                keys = _joined_keys(selected).gather(kept)
                codes = keys.replace_strict(
                    codes_by_key, default=-1, return_dtype=pl.Int64
                ).to_numpy()
                is_within = scale.to_p(values[kept]) <= cutoffs[codes] * (1 + 1e-9)
                kept = kept[is_within]
                codes = codes[is_within]
            parts.append(Gathered(values[kept], codes, positions=kept + selected.chunk.start))
    return Gathered(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def fetch(job: Job) -> pa.Table:
    """Make the third pass, and return the discoveries with the columns of their partition."""
    with open_table(job.path, job.options) as table:
        rows = pa.concat_tables(table.arrow(job.positions)).combine_chunks()
        if not os.path.exists(job.path) or stamp(job.path) != job.stamp:
            raise TableError("the file changed during the scan")
    for name, value in job.partition.items():
        if name not in table.titles:
            rows = rows.append_column(name, pa.array([value] * len(rows), pa.large_string()))
    return rows
