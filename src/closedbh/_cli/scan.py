"""``closedbh scan``: many files as one table, on this machine or a Dask cluster."""

from typing import Annotated

import typer

from closedbh._base.checks import check_alpha
from closedbh._cli import options as opt
from closedbh._cli.cluster import runner
from closedbh._cli.summary import Summary, replacement_notes
from closedbh._cli.terminal import progress, reader_may_leave
from closedbh._tables.audit.review import name_warning
from closedbh._tables.base import Options
from closedbh._tables.selection.reader import Selection
from closedbh._tables.writing.columns import NewColumns
from closedbh._tables.writing.formats import check_output
from closedbh._tables.writing.output import write_table
from closedbh._tables.writing.text import Spelling


def scan(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH...", help="Parquet or text files, patterns, or directories of them."
        ),
    ],
    column: opt.Columns = None,
    alpha: opt.Alpha = 0.05,
    method: opt.Method = "closed-bh",
    no_cap: opt.NoCap = False,
    output: opt.Output = None,
    where: opt.Where = None,
    by: opt.By = None,
    n: opt.Tests = None,
    scale: opt.ScaleName = None,
    output_scale: opt.OutputScale = None,
    bounds: opt.Bounds = False,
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

    All the files are one family, unless --by splits it. Directories such as tissue=liver count as
    columns. Only the rejected rows are written, each with the file it comes from and its exact
    adjusted p-value.
    """
    from closedbh._scan import scan as scanning
    from closedbh._tables.reading.arrow import ArrowTable

    procedure, alpha = opt.procedure_for(method, scale), check_alpha(alpha)
    options = Options(tuple(column or ()), None, encoding)
    selection = Selection(
        scale, bounds, tuple(where or ()), by=tuple(by or ()), n=opt.tests_given(n)
    )
    new = NewColumns(procedure, prefix, output_scale)
    check_output(output)
    files, notes = scanning.input_files(paths, output)
    with progress(silent=quiet or json) as report, runner(scheduler, report) as run:
        found = scanning.scan(
            files, options, selection, run, procedure=procedure, alpha=alpha, cap=not no_cap
        )
    origin = found.files.alias(f"{new.prefix}_file")
    new.check_free(found.rows.schema.names, None, origin.name)
    added = new.frame([found.result], None, alpha, output).insert_column(0, origin)
    summary = Summary(procedure, alpha, selection, found.sources, [found.result], new, not no_cap)
    summary.notes += notes + replacement_notes(output)
    summary.warnings += found.warnings + name_warning(found.result.name)
    commas = any(source.columns[0].decimal_comma for source in found.sources)
    with reader_may_leave():
        write_table(ArrowTable(found.rows), added, output, Spelling(commas))
    summary.show(as_json=json, quiet=quiet, output=output)
