"""``closedbh adjust``: one table in, the same table with its discoveries out."""

import os
import shlex
import sys
from contextlib import AbstractContextManager
from typing import Annotated

import numpy as np
import typer

from closedbh._base.checks import OptionError, check_alpha
from closedbh._base.files import is_same_file, replacing
from closedbh._base.threads import thread_count
from closedbh._cli import options as opt
from closedbh._cli.figures import check_figure, check_report, save_figure
from closedbh._cli.help import examples
from closedbh._cli.output import deliver, remarks_on_replacing, show_summary
from closedbh._cli.terminal import progress, say
from closedbh._tables.base import Options, Table
from closedbh._tables.names.columns import is_pattern
from closedbh._tables.pipeline import Analysis, Request, analyse
from closedbh._tables.reading.opening import open_table, open_values, values_in_line
from closedbh._tables.reading.sheets import SheetTable
from closedbh._tables.results import Run
from closedbh._tables.writing.columns import NewColumns, check_names_are_free
from closedbh._tables.writing.formats import check_output
from closedbh._tables.writing.rows import Extended
from closedbh._tables.writing.text import Spelling

EXAMPLES = examples(
    "closedbh adjust 0.001 0.004 0.03",
    "closedbh adjust genes.csv -o results.xlsx --report report.html",
    "closedbh adjust deseq2.csv --like padj --focus 'abs(log2FoldChange)>1'",
    "closedbh adjust markers.csv --by cluster --n 13714 -o results.csv",
)


def adjust(
    context: typer.Context,
    file: Annotated[list[str], typer.Argument(metavar="FILE")],
    alpha: opt.Alpha = 0.05,
    method: opt.Method = "closed-bh",
    focus: opt.Focus = None,
    weights: opt.Weights = None,
    tiebreak: opt.Tiebreak = None,
    no_cap: opt.NoCap = False,
    column: opt.Columns = None,
    like: opt.Like = None,
    where: opt.Where = None,
    by: opt.By = None,
    n: opt.Tests = None,
    pool: opt.Pool = False,
    symmetric: opt.Symmetric = False,
    no_audit: opt.NoAudit = False,
    scale: opt.ScaleName = None,
    bounds: opt.Bounds = False,
    rows: opt.Rows = None,
    no_header: opt.NoHeader = False,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    output: opt.Output = None,
    rejected_only: opt.RejectedOnly = False,
    report: opt.Report = None,
    effect: opt.Effect = None,
    plot: opt.Plot = None,
    output_scale: opt.OutputScale = None,
    prefix: opt.Prefix = None,
    json: opt.Json = False,
    quiet: opt.Quiet = False,
    threads: opt.Threads = None,
) -> None:
    """Add adjusted p-values and rejections to a table.

    FILE is a table as text, Parquet, xlsx, xls or ods. You can also give - for standard input, or
    the p-values themselves.

    The table is written back unchanged with two more columns, closed_bh_padj and
    closed_bh_rejected. A summary goes to standard error. If the table has an adjusted column of
    its own, the summary says whether this run corrects the same tests.
    """
    procedure = opt.procedure_for(method, scale)
    options = Options(
        columns=tuple(column or ()),
        sheet=sheet,
        encoding=encoding,
        evalues=procedure.takes_evalues,
        headerless=no_header,
        rows=opt.rows_given(rows),
        symmetric=symmetric,
    )
    selection = opt.selection_given(
        scale=scale,
        bounds=bounds,
        where=where,
        focus=focus,
        by=by,
        n=n,
        pool=pool,
        tiebreak=tiebreak,
        weights=weights,
    )
    request = Request(
        options=options,
        selection=selection,
        procedure=procedure,
        alpha=check_alpha(alpha),
        threads=thread_count(threads),
        cap=not no_cap,
        like=like,
        audit=not no_audit,
        wants_effects=report is not None,
        effect=effect,
    )
    new_columns = NewColumns(procedure, prefix, output_scale)
    _check_outputs(request, file[0], output, plot, report)

    with _opened(file, options) as table:
        if isinstance(table, SheetTable) and is_same_file(file[0], output):
            raise ValueError(
                "writing over a workbook would lose its other sheets, formulas and formatting; "
                "choose another name"
            )
        with progress(silent=quiet or json) as show_stage:
            analysis = analyse(table, request, show_stage)
            run = analysis.run.with_remarks(new_columns.remarks(analysis.run))
            run = run.with_remarks(remarks_on_replacing(output))
            extended = _extended(table, analysis, new_columns, output, rejected_only)
            if plot or report:
                show_stage("Drawing")
                command = shlex.join(["closedbh", "adjust", *context.meta["arguments"]])
                _draw(analysis._replace(run=run), new_columns, request, command, file, plot, report)
            del analysis  # Its memory is better spent on writing.
        deliver(extended, output, _spelling(run), silent=quiet or json)
    show_summary(run, new_columns, as_json=json, quiet=quiet, output=output)


def _check_outputs(
    request: Request, file: str, output: str | None, plot: str | None, report: str | None
) -> None:
    """Fail before the work if any output cannot be written."""
    check_output(output)
    if plot:
        check_figure(plot)
        procedure = request.procedure
        if procedure.baseline != "bh" or procedure.is_classical or request.selection.weights:
            raise OptionError("--plot compares one of BH's improvements with BH, without --weights")
    if report is not None:
        check_report(report, others=[file, output, plot])
    elif request.effect is not None:
        raise OptionError("--effect is for the volcano plot of --report")


def _opened(arguments: list[str], options: Options) -> AbstractContextManager[Table]:
    """Open the file that was named, or else the values that were typed."""
    is_one_file = len(arguments) == 1 and os.path.exists(arguments[0])
    values = None if is_one_file else values_in_line(" ".join(arguments))
    if values is not None:
        return open_values(values, options)
    if len(arguments) > 1:
        raise OptionError(
            f"adjust takes one file, or numbers only; got {shlex.join(arguments):.200}. To correct "
            "several files together, use closedbh scan"
        )
    if arguments == ["-"] and sys.stdin is not None and sys.stdin.isatty():
        end = "Ctrl-Z and Enter" if sys.platform == "win32" else "Ctrl-D"
        say(f"Type or paste the p-values or a table. Then press {end} on a new line.")
    return open_table(arguments[0], options)


def _extended(
    table: Table,
    analysis: Analysis,
    new_columns: NewColumns,
    output: str | None,
    rejected_only: bool,
) -> Extended:
    """Return the table with its new columns."""
    run = analysis.run
    # A pattern always gives names with a suffix, so that they do not depend on what it matches.
    wanted = analysis.selected.reader.options.columns
    are_suffixed = len(run.columns) > 1 or len(set(wanted)) > 1
    are_suffixed = are_suffixed or any(is_pattern(table.titles, name) for name in wanted)
    added = new_columns.frame(run, output, are_suffixed=are_suffixed)
    check_names_are_free(table.names, added.columns)

    kept = None
    if rejected_only:
        kept = np.logical_or.reduce([column.rejected for column in run.columns])
    value_columns = [column.number for column in analysis.selected.reader.columns]
    return Extended(table=table, added=added, kept=kept, value_columns=value_columns)


def _spelling(run: Run) -> Spelling:
    """Return how the table spells its own numbers, for the new ones to follow."""
    columns = run.files[0].columns
    commonest_missing = next(iter(columns[0].counts.missing), None)
    return Spelling(
        decimal_comma=any(column.counts.has_comma for column in columns),
        missing="" if commonest_missing == "" else "NA",
    )


def _draw(
    analysis: Analysis,
    new_columns: NewColumns,
    request: Request,
    command: str,
    arguments: list[str],
    plot: str | None,
    report: str | None,
) -> None:
    """Write the figure and the report that were asked for."""
    path = analysis.selected.reader.table.path
    name = "standard input" if arguments == ["-"] else os.path.basename(arguments[0])
    if path is None:
        name = "typed values"

    if plot:
        from closedbh._report.figures import overview_figure

        save_figure(overview_figure(analysis, name, request.threads), plot)
    if report:
        from closedbh._report.page import Provenance, render_page

        provenance = Provenance(command=command, input_name=name, input_path=path)
        page = render_page(analysis, new_columns, provenance, request.threads)
        with replacing(report) as file:
            file.write(page)
