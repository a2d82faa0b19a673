"""Treat many files as one table, of which only the values that can matter are ever held."""

import json
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from closedbh._base.threads import thread_count
from closedbh._engine.adjusting import adjusted
from closedbh._engine.deciding import decide
from closedbh._engine.families import Families
from closedbh._engine.histogram import Histogram, check_fits, check_partitionable, plan
from closedbh._procedures.base import Procedure
from closedbh._scan import passes
from closedbh._scan.passes import Counted, Job
from closedbh._scan.paths import expand, identity, partition_columns
from closedbh._tables.audit.top_hits import filtered_warning
from closedbh._tables.base import Options, distinct_names
from closedbh._tables.reading.arrow_cells import as_series
from closedbh._tables.reading.opening import open_table
from closedbh._tables.results import Result
from closedbh._tables.selection.reader import Selection, Source, check_some_kept
from closedbh._tables.selection.values import as_text

# Calls a function on each job, wherever it likes, and returns the results in order.
Runner = Callable[[str, Callable[[Job], Any], Sequence[Job]], list[Any]]


class Scan(NamedTuple):
    result: Result  # for the discoveries alone
    rows: pa.Table  # the discoveries as they stand in their files
    files: pl.Series  # where each comes from
    sources: list[Source]
    warnings: list[str]


def input_files(names: Sequence[str], output: str | None) -> tuple[list[str], list[str]]:
    """The files to read, without an earlier result that is about to be replaced; and notes."""
    (files, repeats), notes, target = expand(names), [], None
    if repeats:
        notes.append(f"files reached twice count once: {len(repeats):,}, such as {repeats[0]}.")
    with suppress(OSError, ValueError, AttributeError):
        target = identity(sys.stdout.fileno() if output in (None, "-") else str(output))
    for file in [file for file in files if identity(file) == target]:
        if os.path.getsize(file):
            with open_table(file, Options()) as table:
                if not passes.is_scan_result(table.names):
                    raise ValueError(
                        f"{file} is one of the inputs; write the discoveries elsewhere"
                    )
        files.remove(file)
        notes.append(f"{file} is the output, so it was not read.")
    if not files:
        raise ValueError("there is no file to read but the output")
    return files, notes


def _check_alike(files: Sequence[str], counted: Sequence[Counted]) -> None:
    first = counted[0].source.columns[0]
    for file, (_, _, source, verdicts) in zip(files, counted, strict=True):
        if (column := source.columns[0])[:2] != first[:2]:
            raise ValueError(
                f"{file} has its values in column {column.name!r}, but {files[0]} in {first.name!r}"
            )
        if odd := verdicts ^ counted[0].verdicts:
            result = file if verdicts & odd else files[0]
            raise ValueError(
                f"{result} has a column {min(odd & verdicts or odd)!r} that other files lack, so "
                "it is an earlier result and would count its tests twice; move it away"
            )


def scan(
    files: Sequence[str],
    options: Options,
    selection: Selection,
    run: Runner,
    *,
    procedure: Procedure,
    alpha: float,
    cap: bool,
) -> Scan:
    """Ties go by the order of the files, then of the rows."""
    check_partitionable(procedure)
    jobs = [Job(os.path.abspath(f), partition_columns(f), options, selection) for f in files]
    counted: list[Counted] = run("Counting", passes.count, jobs)
    _check_alike(files, counted)
    jobs, sources = [found.job for found in counted], [found.source for found in counted]
    check_some_kept(sources, selection)
    histograms = _by_family(counted)
    plans = [plan(histogram, procedure, selection.n, alpha) for histogram in histograms.values()]
    totals, cutoffs = (np.array(column) for column in zip(*plans, strict=True))
    check_fits(sum(map(Histogram.at_most, histograms.values(), cutoffs)), cutoffs.max())
    wanted = dict(zip(histograms, enumerate(cutoffs.tolist()), strict=True))
    parts, codes, positions = zip(
        *run("Gathering", partial(passes.gather, wanted), jobs), strict=True
    )

    # The p-values left out count as ones, which changes no adjusted value at or below alpha.
    values, column, threads = np.concatenate(parts), sources[0].columns[0], thread_count(None)
    families = Families(
        values, column.scale, n_families=len(plans), codes=np.concatenate(codes), n=totals
    )
    rejected, tally = decide(procedure, families, alpha, threads)
    levels = None
    if procedure.has_adjusted:
        levels = adjusted(procedure, families, cap=cap, threads=threads)[rejected]
    result = Result(column.name, column.scale, values[rejected], levels, rejected[rejected], tally)

    masks = np.split(rejected, np.cumsum([len(part) for part in parts])[:-1])
    chosen = [places[mask] for places, mask in zip(positions, masks, strict=True)]
    jobs = [job._replace(positions=places) for job, places in zip(jobs, chosen, strict=True)]
    rows = _stack(run("Fetching rows", passes.fetch, jobs))
    origin = pl.Series(files).gather(np.repeat(np.arange(len(files)), [len(c) for c in chosen]))
    largest = np.array([histogram.largest() for histogram in histograms.values()])
    return Scan(
        result, rows, origin, sources, filtered_warning(totals, largest) * (not selection.n)
    )


def _by_family(counted: Sequence[Counted]) -> dict[passes.Family, Histogram]:
    parts = defaultdict[passes.Family, list[Histogram]](list)
    for found in counted:
        for family, histogram in found.histograms.items():
            parts[family].append(histogram)
    return {family: Histogram.total(some) for family, some in (parts or {"": []}).items()}


def _stack(tables: list[pa.Table]) -> pa.Table:
    """A column whose type differs between files becomes text, so that no value is altered."""
    tables = [table for table in tables if len(table)] or tables[:1]
    if all(table.schema == tables[0].schema for table in tables):
        return _without_row_numbers(pa.concat_tables(tables))
    tables = [table.rename_columns(distinct_names(table.schema.names)) for table in tables]
    kinds = defaultdict[str, list[pa.DataType]](lambda: [pa.null()])
    for field in (field for table in tables for field in table.schema):
        kinds[field.name] += [field.type] * (field.type not in kinds[field.name])

    def uniform(table: pa.Table) -> pa.Table:
        columns = [
            as_text(as_series(column, field)).to_arrow() if len(kinds[field.name]) > 2 else column
            for column, field in zip(table.columns, table.schema, strict=True)
        ]
        return pa.table(columns, table.schema.names)

    return pa.concat_tables(map(uniform, tables), promote_options="default")


def _without_row_numbers(table: pa.Table) -> pa.Table:
    """pandas stores a plain index as a range, which does not describe some rows of many files."""
    metadata = dict(table.schema.metadata or {})
    with suppress(KeyError, TypeError, ValueError):
        pandas = json.loads(metadata[b"pandas"])
        pandas["index_columns"] = [i for i in pandas["index_columns"] if isinstance(i, str)]
        metadata[b"pandas"] = json.dumps(pandas).encode()
    return table.replace_schema_metadata(metadata)
