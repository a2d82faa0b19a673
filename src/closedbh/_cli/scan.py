"""``closedbh scan``: many files as one table, on this machine or a Dask cluster."""

from typing import Annotated

import typer

from closedbh._base.checks import check_alpha
from closedbh._base.threads import thread_count
from closedbh._cli import options as opt
from closedbh._cli.cluster import runner
from closedbh._cli.help import examples
from closedbh._cli.output import deliver, remarks_on_replacing, show_summary
from closedbh._cli.terminal import progress
from closedbh._tables.base import Options
from closedbh._tables.pipeline import Request
from closedbh._tables.writing.columns import NewColumns, check_names_are_free
from closedbh._tables.writing.formats import check_output
from closedbh._tables.writing.rows import Extended
from closedbh._tables.writing.text import Spelling

EXAMPLES = examples(
    "closedbh scan results/ -o hits.parquet",
    "closedbh scan 'chr*.tsv.gz' --where TEST=ADD -o hits.tsv",
    "closedbh scan eqtl/ --by tissue --focus 'abs(slope)>0.5' -o hits.tsv",
)


def scan(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...")],
    alpha: opt.Alpha = 0.05,
    method: opt.Method = "closed-bh",
    focus: opt.Focus = None,
    no_cap: opt.NoCap = False,
    column: opt.Columns = None,
    where: opt.Where = None,
    by: opt.By = None,
    n: opt.Tests = None,
    scale: opt.ScaleName = None,
    bounds: opt.Bounds = False,
    encoding: opt.Encoding = None,
    output: opt.Output = None,
    output_scale: opt.OutputScale = None,
    prefix: opt.Prefix = None,
    json: opt.Json = False,
    quiet: opt.Quiet = False,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="A Dask scheduler whose workers see the files under the same paths.",
        ),
    ] = None,
) -> None:
    """Find the discoveries in more p-values than fit in memory.

    Each PATH is a Parquet or text file, a pattern, or a directory of such files.

    All the files are corrected together, unless --by splits them. Directories such as tissue=liver
    count as columns. Only the rejected rows are written, each with the file that it comes from and
    its exact adjusted p-value.
    """
    from closedbh._scan import scan as scanning

    procedure = opt.procedure_for(method, scale)
    selection = opt.selection_given(
        scale=scale,
        bounds=bounds,
        where=where,
        focus=focus,
        by=by,
        n=n,
    )
    request = Request(
        options=Options(columns=tuple(column or ()), encoding=encoding),
        selection=selection,
        procedure=procedure,
        alpha=check_alpha(alpha),
        threads=thread_count(None),
        cap=not no_cap,
    )
    new_columns = NewColumns(procedure, prefix, output_scale)
    check_output(output)

    files, remarks = scanning.input_files(paths, output)
    with progress(silent=quiet or json) as show_stage, runner(scheduler, show_stage) as run_jobs:
        run, table, origins = scanning.scan(files, request, run_jobs)
    run = run.with_remarks([*new_columns.remarks(run), *remarks, *remarks_on_replacing(output)])

    added = new_columns.frame(run, output)
    added.insert_column(0, origins.alias(f"{new_columns.prefix}_file"))
    check_names_are_free(table.names, added.columns)
    value_columns = [i for i, name in enumerate(table.names) if name == run.columns[0].name]
    spelling = Spelling(decimal_comma=any(file.columns[0].counts.has_comma for file in run.files))
    deliver(Extended(table, added, value_columns=value_columns), output, spelling, silent=True)
    show_summary(run, new_columns, as_json=json, quiet=quiet, output=output)
