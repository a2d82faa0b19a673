"""``closedbh adjust``: tables in, the same tables with their discoveries out."""

import os
import shlex
import sys
from functools import partial
from typing import Annotated, Any

import typer

from closedbh._cli import options as opt
from closedbh._cli.help import examples
from closedbh._cli.output import Delivery, hand_over, remarks_on_replacing
from closedbh._cli.terminal import progress, say
from closedbh._core.base.errors import OptionError
from closedbh._plots.volcano import checked_pair
from closedbh._tables.adjust_table import correct_tables
from closedbh._tables.reading.opening import values_in_line
from closedbh._tables.report.outputs import check_figure, check_report
from closedbh._tables.result import Call, TableResult
from closedbh._tables.sources import TypedValues
from closedbh._tables.writing.formats import check_output
from closedbh._tables.writing.output import check_keeps_inputs, stacked

EXAMPLES = examples(
    "closedbh adjust 0.001 0.004 0.03 0.6",
    "closedbh adjust genes.csv -o results.xlsx --report report.html",
    "closedbh adjust results/ --like padj -o supplement.xlsx --volcano all.pdf",
    "closedbh adjust deseq2.csv --like padj --focus 'abs(log2FoldChange)>1'",
    "closedbh adjust markers.csv --by cluster --n 13714 --volcano markers.pdf",
)


def adjust(
    context: typer.Context,
    file: Annotated[list[str], typer.Argument(metavar="FILE...")],
    alpha: opt.Alpha = 0.05,
    method: opt.Method = "closed-bh",
    focus: opt.Focus = None,
    weights: opt.Weights = None,
    tiebreak: opt.Tiebreak = None,
    capped_list: opt.CappedList = False,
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
    fair: opt.Fair = None,
    no_audit: opt.NoAudit = False,
    scale: opt.ScaleName = None,
    bounds: opt.Bounds = False,
    rows: opt.Rows = None,
    no_header: opt.NoHeader = False,
    sheet: opt.Sheets = None,
    encoding: opt.Encoding = None,
    output: opt.Output = None,
    rejected_only: opt.RejectedOnly = False,
    report: opt.Report = None,
    volcano: opt.Volcano = None,
    label: opt.Label = None,
    effect: opt.Effect = None,
    null_value: opt.NullValue = None,
    xlim: opt.XLim = None,
    ylim: opt.YLim = None,
    size: opt.Size = None,
    plot: opt.Plot = None,
    output_scale: opt.OutputScale = None,
    prefix: opt.Prefix = None,
    json: opt.Json = False,
    quiet: opt.Quiet = False,
    threads: opt.Threads = None,
) -> None:
    """Add adjusted p-values and rejections to tables.

    FILE is a table as text, Parquet, xlsx, xls or ods. Several files, a folder or a pattern are
    a study, whose tables are corrected each on its own. You can also give - for standard input, or
    the p-values themselves.

    The table is written back unchanged with two more columns, closed_bh_padj and
    closed_bh_rejected. A summary goes to standard error. If the table has an adjusted column of
    its own, the summary says whether this run corrects the same tests.

    Envelope BH, the weights, and the proofs for the cap and for a focus with any method but BH are
    this project's own, and are not peer reviewed.
    """
    labels = None if label is None else list(filter(None, opt.split_commas(label)))
    look: dict[str, Any] = {
        name: checked_pair(name, text.split(","))
        for name, text in [("xlim", xlim), ("ylim", ylim), ("size", size)]
        if text is not None
    }

    # Fail before the work if any output cannot be written.
    check_output(output, may_be_folder=True)
    if report is not None:
        check_report(report, [*file, output])
    if volcano is not None:
        check_figure(volcano, [*file, output])
    if plot is not None:
        check_figure(plot, [*file, output, volcano])
    if report is None and volcano is None and (effect, label, null_value) != (None, None, None):
        raise OptionError("--effect, --label and --null-value are for --volcano or --report")
    if look and volcano is None:
        raise OptionError("--xlim, --ylim and --size are for --volcano")

    outputs = [output, report, volcano, plot]
    shows_rows = report is not None or volcano is not None
    arguments = opt.arguments_given(context.params)
    tables = _tables(file)
    with progress(silent=quiet or json or _is_typing(file)) as show_stage:
        study = correct_tables(
            tables, arguments, show_stage, outputs=outputs, in_place=not shows_rows
        )
        check_keeps_inputs(study, output)
        study = study.with_remarks(remarks_on_replacing(output))
        command = shlex.join(["closedbh", "adjust", *context.meta["arguments"]])
        result = TableResult(study, Call(command, is_command=True))

        if shows_rows or plot:
            show_stage("Drawing")
        if volcano:
            result.volcano(volcano, label=labels, **look)
        if plot:
            result.plot(plot)
        if report:
            result.report(report, label=labels)
    table = Delivery(partial(result.write, output or "-"), partial(stacked, study, as_text=True))
    hand_over(study, table, outputs, as_json=json, quiet=quiet)


def _is_typing(arguments: list[str]) -> bool:
    """Return whether the input is to be typed into the terminal, where progress would disturb."""
    return arguments == ["-"] and sys.stdin is not None and sys.stdin.isatty()


def _tables(arguments: list[str]) -> list[str] | TypedValues:
    """Return the files that were named, or else the values that were typed."""
    values = None if all(map(os.path.exists, arguments)) else values_in_line(" ".join(arguments))
    if values is not None:
        return TypedValues(values)
    if _is_typing(arguments):
        end = "Ctrl-Z and Enter" if sys.platform == "win32" else "Ctrl-D"
        say(f"Type or paste the p-values or a table. Then press {end} on a new line.")
    return arguments
