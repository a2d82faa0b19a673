"""``closedbh adjust``: one table in, the same table with its discoveries out."""

import os
from typing import Annotated

import typer

from closedbh._base.checks import check_alpha
from closedbh._base.threads import thread_count
from closedbh._cli import options as opt
from closedbh._cli.figures import check_figure, save_figure
from closedbh._cli.summary import Summary, replacement_notes
from closedbh._cli.terminal import progress, reader_may_leave
from closedbh._procedures.base import Procedure
from closedbh._tables.audit.clues import Clues
from closedbh._tables.audit.like import adopt
from closedbh._tables.audit.review import Review
from closedbh._tables.base import Options, Table
from closedbh._tables.names.columns import is_pattern
from closedbh._tables.reading.opening import open_table
from closedbh._tables.reading.sheets import SheetTable
from closedbh._tables.results import results
from closedbh._tables.selection.reader import Reader, Selection, TableTests
from closedbh._tables.writing.columns import NewColumns
from closedbh._tables.writing.formats import check_output
from closedbh._tables.writing.output import write_table
from closedbh._tables.writing.text import Spelling


def adjust(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="Text, Parquet, xlsx, xls or ods; - for standard input."
        ),
    ],
    column: opt.Columns = None,
    alpha: opt.Alpha = 0.05,
    method: opt.Method = "closed-bh",
    no_cap: opt.NoCap = False,
    output: opt.Output = None,
    like: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="Use the rows, families and n from which this adjusted column was computed.",
        ),
    ] = None,
    where: opt.Where = None,
    by: opt.By = None,
    n: opt.Tests = None,
    pool: Annotated[
        bool, typer.Option("--pool", help="Make the columns of -c one family, not one each.")
    ] = False,
    weights: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="A weight for each test, chosen without looking at the p-values. The "
            "construction is this project's own and not peer reviewed.",
        ),
    ] = None,
    tiebreak: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="Among equal p-values, reject those with the smaller value here first.",
        ),
    ] = None,
    scale: opt.ScaleName = None,
    output_scale: opt.OutputScale = None,
    bounds: opt.Bounds = False,
    no_header: Annotated[
        bool, typer.Option("--no-header", help="The table has no header, and is not to get one.")
    ] = False,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    prefix: opt.Prefix = None,
    plot: Annotated[
        str | None,
        typer.Option(
            metavar="OUT", help="Draw the p-values and the gain over BH, as .png, .pdf or .svg."
        ),
    ] = None,
    threads: opt.Threads = None,
    json: opt.Json = False,
    quiet: opt.Quiet = False,
) -> None:
    """Add adjusted p-values and rejections to a table.

    The table is written back unchanged with two more columns, closed_bh_padj and
    closed_bh_rejected. A summary goes to standard error. If the table has an adjusted column of
    its own, the summary says whether this run is on the same tests.
    """
    procedure, alpha = opt.procedure_for(method, scale), check_alpha(alpha)
    options = Options(tuple(column or ()), sheet, encoding, procedure.takes_evalues, no_header)
    selection = Selection(
        scale,
        bounds,
        tuple(where or ()),
        None,
        tuple(by or ()),
        opt.tests_given(n),
        pool,
        tiebreak,
        weights,
    )
    new, notes = NewColumns(procedure, prefix, output_scale), replacement_notes(output)
    check_output(output)
    if plot:
        _check_plot(plot, procedure, selection)
    with open_table(file, options) as table:
        _check_not_over_workbook(table, file, output)
        with progress(silent=quiet or json) as report:
            report("Reading")
            several = len(set(options.columns)) > 1 or any(
                is_pattern(table.titles, c) for c in options.columns
            )
            own = None
            if like is not None:
                options, selection, own, family = adopt(table, options, selection, like)
                notes.append(f"--like {like} adopted that column's family: {family}.")
            reader = Reader(table, options, selection)
            after = [column.name for column in reader.columns] if several else None
            new.check_free(table.names, after)
            clues = Clues(table, [column.index for column in reader.columns], own)
            tests = TableTests(reader, selection, clues)
            report("Adjusting")
            review = Review(tests, clues, procedure, alpha)
            found = list(
                results(
                    tests, procedure, alpha, review, cap=not no_cap, threads=thread_count(threads)
                )
            )
            summary = Summary(
                procedure, alpha, selection, [tests.source], found, new, not no_cap, review.facts
            )
            summary.notes += notes + review.notes
            summary.warnings += review.warnings
            if plot:
                report("Drawing")
                from closedbh._report.figures import gain_figure

                save_figure(gain_figure(tests, procedure, alpha, os.path.basename(file)), plot)
            readings = tests.source.columns
            del clues, review, tests  # their memory is better spent on writing
        with progress(silent=quiet or json or output in (None, "-")) as report, reader_may_leave():
            report("Writing")
            commonest = next(iter(readings[0].missing), None)
            spelling = Spelling(
                any(r.decimal_comma for r in readings), "" if commonest == "" else "NA"
            )
            write_table(table, new.frame(found, after, alpha, output), output, spelling)
    summary.show(as_json=json, quiet=quiet, output=output)


def _check_plot(plot: str, procedure: Procedure, selection: Selection) -> None:
    check_figure(plot)
    if procedure.baseline != "bh" or procedure.name == "bh" or selection.weights:
        raise ValueError(
            "--plot compares closed-bh, envelope-bh or mabh with BH, without --weights"
        )


def _check_not_over_workbook(table: Table, file: str, output: str | None) -> None:
    same = (
        output
        and os.path.exists(file)
        and os.path.exists(output)
        and os.path.samefile(file, output)
    )
    if same and isinstance(table, SheetTable):
        raise ValueError(
            "writing over a workbook would lose its other sheets, formulas and formatting; "
            "choose another name"
        )
