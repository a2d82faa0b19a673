"""``closedbh adjust``: one table in, the same table with its discoveries out."""

import os
from typing import Annotated

import numpy as np
import polars as pl
import typer

from closedbh._cli import options as opt
from closedbh._cli.figures import check_figure, save_figure
from closedbh._cli.summary import Summary, looks_filtered, reading_warnings
from closedbh._cli.terminal import progress, reader_may_leave
from closedbh._engine.adjusting import adjusted
from closedbh._engine.deciding import decide
from closedbh._engine.families import Families, combine
from closedbh._engine.sorting import sort
from closedbh._inputs.checks import check_alpha
from closedbh._inputs.scales import E
from closedbh._system.threads import thread_count
from closedbh._tables.base import Options
from closedbh._tables.reading.opening import open_table
from closedbh._tables.selection.names import find_column
from closedbh._tables.selection.values import ValueColumn, family_codes, sort_keys
from closedbh._tables.writing.columns import NewColumns
from closedbh._tables.writing.output import check_output, format_of, write_table


def adjust(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Text, Parquet or xlsx; - for standard input.")
    ],
    column: opt.Column = None,
    alpha: opt.Alpha = 0.05,
    method: opt.Method = "closed-bh",
    no_cap: opt.NoCap = False,
    output: opt.Output = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="Treat each label in this column as a family of its own. May be repeated.",
        ),
    ] = None,
    n: opt.Tests = None,
    tiebreak: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="Among equal p-values, reject those with the smaller value here first.",
        ),
    ] = None,
    scale: opt.ScaleName = None,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    prefix: opt.Prefix = None,
    plot: Annotated[
        str | None,
        typer.Option(
            metavar="OUT", help="Draw what closed BH gained over BH, as .png, .pdf or .svg."
        ),
    ] = None,
    threads: opt.Threads = None,
    json: opt.Json = False,
    quiet: opt.Quiet = False,
) -> None:
    """Add adjusted p-values and rejections to a table.

    The table is written back unchanged with two more columns, closed_bh_padj and
    closed_bh_rejected. A summary goes to standard error.
    """
    procedure, alpha, tests = (
        opt.procedure_for(method, scale),
        check_alpha(alpha),
        opt.tests_given(n),
    )
    new = NewColumns(procedure, prefix)
    check_output(output)
    if output and format_of(output).ending == ".xlsx" and _same_file(file, output):
        raise ValueError(
            "writing over a workbook would lose its other sheets, formulas and formatting; "
            "choose another name"
        )
    if plot:
        check_figure(plot)
        if procedure.name != "closed-bh" or by:
            raise ValueError(
                "--plot compares closed BH with BH in one family; drop --method and --by"
            )
    options = Options(column, sheet, encoding, procedure.takes_evalues)
    with open_table(file, options) as table:
        new.check_free(table.names)
        values = ValueColumn(table, options, scale)
        with progress(silent=quiet or json) as report:
            report("Reading")
            rows = _read(values, by or [], tiebreak, tests)
            reading = values.reading()
            summary = Summary(procedure, alpha, [reading], by or (), tests)
            report("Adjusting")
            sorting, workers, levels = sort(rows), thread_count(threads), None
            rejected, tally = decide(procedure, rows, alpha, workers, sorting)
            if procedure.has_adjusted:
                levels = adjusted(procedure, rows, cap=not no_cap, threads=workers, sorting=sorting)
            summary.add(tally)
            largest = rows.scale.to_p(rows.worst(sorting.order))
            few = [
                top for m, top in zip(rows.sizes, largest, strict=True) if looks_filtered(m, top)
            ]
            filtered = tests is None and rows.scale is not E and few and 2 * len(few) >= rows.count
            summary.warnings += reading_warnings(reading, max(few) if filtered else None)
            if plot:
                report("Drawing")
                from closedbh._study.figures import gain_figure

                p = values.scale.to_p(rows.values)
                save_figure(gain_figure(p, alpha, tests, os.path.basename(file)), plot)
        with progress(silent=quiet or json or output in (None, "-")) as report, reader_may_leave():
            report("Writing")
            commonest = next(iter(reading.missing), None)
            write_table(
                table,
                new.frame(levels, rejected),
                output,
                decimal_comma=reading.decimal_comma,
                missing="" if commonest == "" else "NA",
            )
    summary.note_findings(rows.values[rejected], capped=not no_cap)
    summary.show(as_json=json, quiet=quiet, output=output)


def _same_file(first: str, second: str) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


def _read(column: ValueColumn, by: list[str], tiebreak: str | None, n: int | None) -> Families:
    table = column.table
    others = [find_column(table.names, name) for name in [*by, *filter(None, [tiebreak])]]
    blocks, numbers, cells = zip(*column.blocks(others), strict=True)
    values, numbers = np.concatenate(blocks), pl.concat(numbers)
    columns = [(index, pl.concat(block[i] for block in cells)) for i, index in enumerate(others)]
    tested = ~np.isnan(values)
    keys = [family_codes(table, *labels, numbers, tested) for labels in columns[: len(by)]]
    codes, count = combine([np.where(tested, key, -1) for key in keys]) if keys else (None, 1)
    ranks = sort_keys(table, *columns[-1], numbers) if tiebreak else None
    return Families(values, column.scale, count=count, codes=codes, n=n, tiebreak=ranks)
