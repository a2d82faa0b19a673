"""``closedbh scan``: many files as one family, on this machine or a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any

import numpy as np
import typer

from closedbh._cli import options as opt
from closedbh._cli.summary import Summary, looks_filtered, reading_warnings
from closedbh._cli.terminal import Report, progress, reader_may_leave
from closedbh._inputs.checks import check_alpha
from closedbh._partitioned import scan as _scan
from closedbh._system.optional import require
from closedbh._tables.base import Options
from closedbh._tables.reading.frames import FrameTable
from closedbh._tables.writing.columns import NewColumns
from closedbh._tables.writing.output import check_output, write_table


def scan(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH...", help="Parquet or text files, patterns, or directories of them."
        ),
    ],
    column: opt.Column = None,
    alpha: opt.Alpha = 0.05,
    method: opt.Method = "closed-bh",
    no_cap: opt.NoCap = False,
    output: opt.Output = None,
    n: opt.Tests = None,
    scale: opt.ScaleName = None,
    encoding: opt.Encoding = None,
    prefix: opt.Prefix = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="A Dask scheduler whose workers see the files under the same paths.",
        ),
    ] = None,
    json: opt.Json = False,
    quiet: opt.Quiet = False,
) -> None:
    """Find the discoveries in more p-values than fit in memory.

    All the files are one family. Only the rejected rows are written, each with the file it comes
    from and its exact adjusted p-value.
    """
    procedure, alpha, tests = (
        opt.procedure_for(method, scale),
        check_alpha(alpha),
        opt.tests_given(n),
    )
    new = NewColumns(procedure, prefix)
    check_output(output)
    files = _scan.expand(paths)
    if output and os.path.realpath(output) in map(os.path.realpath, files):
        raise ValueError(f"{output} is one of the inputs; write the discoveries somewhere else")
    with progress(silent=quiet or json) as report, _runner(scheduler, report) as run:
        options = Options(column, None, encoding)
        result = _scan.scan(
            files,
            options,
            run,
            alpha=alpha,
            method=procedure.name,
            n=tests,
            scale=scale,
            cap=not no_cap,
        )
    new.check_free(result.rows.columns, "file")
    added = new.frame(result.adjusted, np.ones(len(result.rows), np.bool_))
    added.insert_column(0, result.files.alias(f"{new.prefix}_file"))
    with reader_may_leave():
        write_table(
            FrameTable(result.rows.lazy()),
            added,
            output,
            decimal_comma=any(r.decimal_comma for r in result.readings),
        )
    summary = Summary(procedure, alpha, result.readings, n=tests)
    summary.add(result.found._tally)
    summary.note_findings(result.values, capped=not no_cap)
    least, most = result.histogram.largest()
    filtered = tests is None and looks_filtered(result.found.m, least)
    summary.warnings += reading_warnings(result.readings[0], most if filtered else None)
    summary.show(as_json=json, quiet=quiet, output=output)


@contextmanager
def _runner(scheduler: str | None, report: Report) -> Iterator[_scan.Runner]:
    def here(stage: str, function: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
        results: list[Any] = []
        for job in jobs:
            report(stage, len(results), len(jobs))
            results.append(function(job))
        return results

    if scheduler is None:
        yield here
        return
    distributed = require("distributed", "dask", "--scheduler")

    def on_cluster(stage: str, function: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
        # The scheduler runs a lost worker's jobs again elsewhere.
        futures = [client.submit(partial(function, job), pure=False) for job in jobs]
        results: list[Any] = []
        for job, future in zip(jobs, futures, strict=True):
            report(stage, len(results), len(jobs))
            try:
                results.append(future.result())
            except (distributed.KilledWorker, CancelledError) as error:
                raise ValueError(
                    f"{job.path}: the cluster could not finish this file ({error})"
                ) from None
        return results

    report("Connecting")
    with distributed.Client(scheduler, set_as_default=False) as client:
        yield on_cluster
