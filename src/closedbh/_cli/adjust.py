"""``closedbh adjust``: one table in, the same table with its discoveries out."""

import os
import shlex
import sys
from contextlib import AbstractContextManager
from functools import partial
from typing import Annotated

import typer

from closedbh._cli import options as opt
from closedbh._cli.help import examples
from closedbh._cli.output import hand_over, remarks_on_replacing
from closedbh._cli.terminal import progress, say
from closedbh._core.base.errors import OptionError
from closedbh._tables.base import Table
from closedbh._tables.options import Options
from closedbh._tables.pipeline import analyse
from closedbh._tables.reading.opening import open_table, open_values, values_in_line
from closedbh._tables.report.outputs import check_figure, check_report
from closedbh._tables.report.summary import all_family_titles
from closedbh._tables.result import Source, TableResult
from closedbh._tables.writing.formats import check_output, shows_text
from closedbh._tables.writing.output import check_not_workbook

EXAMPLES = examples(
    "closedbh adjust 0.001 0.004 0.03 0.6",
    "closedbh adjust genes.csv -o results.xlsx --report report.html",
    "closedbh adjust deseq2.csv --like padj --focus 'abs(log2FoldChange)>1'",
    "closedbh adjust markers.csv --by cluster --n 13714 --volcano markers.pdf",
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
    strict: opt.Strict = False,
    column: opt.Columns = None,
    like: opt.Like = None,
    where: opt.Where = None,
    by: opt.By = None,
    n: opt.Tests = None,
    pool: opt.Pool = False,
    symmetric: opt.Symmetric = False,
    pairs: opt.Pairs = None,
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
    volcano: opt.Volcano = None,
    label: opt.Label = None,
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

    Envelope BH, the weights, and the proofs for the cap and for a focus with any method but BH are
    this project's own, and are not peer reviewed.
    """
    options = opt.options_given(context.params)
    labels = None if label is None else list(filter(None, opt.split_commas(label)))

    # Fail before the work if any output cannot be written.
    check_output(output)
    if report is not None:
        check_report(report, [file[0], output])
    if volcano is not None:
        check_figure(volcano, [file[0], output])
    if plot is not None:
        check_figure(plot, [file[0], output, volcano])
        procedure = options.procedure
        if procedure.baseline != "bh" or procedure.is_classical or weights:
            raise OptionError("--plot compares one of BH's improvements with BH, without --weights")
    if report is None and volcano is None and (effect is not None or label is not None):
        raise OptionError("--effect and --label are for the plot of --volcano or --report")

    with _opened(file, options) as table:
        check_not_workbook(table, file[0], output)
        name = "standard input" if file == ["-"] else os.path.basename(file[0])
        command = shlex.join(["closedbh", "adjust", *context.meta["arguments"]])
        source = Source("typed values" if table.path is None else name, command, is_command=True)
        with progress(silent=quiet or json) as show_stage:
            analysis = analyse(table, options, show_stage)
            run = analysis.run.with_remarks(remarks_on_replacing(output))
            result = TableResult(analysis, source)
            if volcano or plot or report:
                show_stage("Drawing")
            if volcano:
                result.volcano(volcano, label=labels)
            if plot:
                result.plot(plot)
            if report:
                result.report(report, label=labels)
            extended = result._extended(as_text=shows_text(output))
        titles = partial(all_family_titles, analysis)
        hand_over(run, extended, titles, [output, report, volcano, plot], as_json=json, quiet=quiet)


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
