"""``closedbh adjust``: one table in, the same table with its discoveries out."""

import os
from typing import Annotated, Any, NamedTuple

import numpy as np
import polars as pl
import typer

import closedbh
from closedbh._cli import options as opt
from closedbh._cli.figures import check_figure, save_figure
from closedbh._cli.summary import Summary, looks_filtered, reading_warnings
from closedbh._cli.terminal import progress, reader_may_leave
from closedbh._engine.logarithms import as_p
from closedbh._inputs.checks import E, check_alpha
from closedbh._system.arrays import Floats, Ints, Mask
from closedbh._tables.base import Options
from closedbh._tables.reading.opening import open_table
from closedbh._tables.selection.names import find_column
from closedbh._tables.selection.values import ValueColumn, family_codes, sort_keys
from closedbh._tables.writing.columns import NewColumns
from closedbh._tables.writing.output import check_output, format_of, write_table


class _Rows(NamedTuple):
    values: Floats
    families: Ints | None  # a code per row
    order: Ints  # the rows by their tie-breaking key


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
            rows = _read(values, by or [], tiebreak)
            reading = values.reading()
            summary = Summary(procedure, alpha, [reading], by or (), tests)
            report("Adjusting")
            settings: dict[str, Any] = {"method": procedure.name, "n": tests}
            if values.scale is not E:
                settings |= {"scale": values.scale.name.lower(), "threads": threads}
            rejected = _discover(rows, summary, settings)
            adjusted = (
                _adjust(rows, settings | {"cap": not no_cap}) if procedure.has_adjusted else None
            )
            if plot:
                report("Drawing")
                from closedbh._study.figures import gain_figure

                p = as_p(rows.values, values.scale)
                save_figure(gain_figure(p, alpha, tests, os.path.basename(file)), plot)
        with progress(silent=quiet or json or output in (None, "-")) as report, reader_may_leave():
            report("Writing")
            commonest = next(iter(reading.missing), None)
            write_table(
                table,
                new.frame(adjusted, rejected),
                output,
                decimal_comma=reading.decimal_comma,
                missing="" if commonest == "" else "NA",
            )
    summary.note_findings(rows.values[rejected], capped=not no_cap)
    summary.show(as_json=json, quiet=quiet, output=output)


def _same_file(first: str, second: str) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


def _read(column: ValueColumn, by: list[str], tiebreak: str | None) -> _Rows:
    table = column.table
    others = [find_column(table.names, name) for name in [*by, *filter(None, [tiebreak])]]
    blocks, numbers, cells = zip(*column.blocks(others), strict=True)
    values, numbers = np.concatenate(blocks), pl.concat(numbers)
    columns = [(index, pl.concat(block[i] for block in cells)) for i, index in enumerate(others)]
    families = None
    for index, labels in columns[: len(by)]:
        codes = family_codes(table, index, labels, numbers, ~np.isnan(values))
        families = (
            codes
            if families is None
            else np.unique(families * (len(codes) + 1) + codes, return_inverse=True)[1]
        )
    if tiebreak:
        return _Rows(
            values, families, np.argsort(sort_keys(table, *columns[-1], numbers), kind="stable")
        )
    return _Rows(values, families, np.arange(len(values)))


def _discover(rows: _Rows, summary: Summary, settings: dict[str, Any]) -> Mask:
    """Decide family by family, adding each to the summary."""
    reading = summary.readings[0]
    discover = closedbh.discover_evalues if reading.scale is E else closedbh.discover
    groups = [rows.order[~np.isnan(rows.values[rows.order])]]
    if rows.families is not None:
        order = groups[0][np.argsort(rows.families[groups[0]], kind="stable")]
        groups = np.split(order, np.flatnonzero(np.diff(rows.families[order])) + 1)
    rejected, filtered = np.zeros(len(rows.values), np.bool_), []
    for group in groups:
        values = rows.values[group]
        found = discover(values, summary.alpha, **settings)
        rejected[group] = found.rejected
        summary.add(found)
        if summary.n is None and len(values) and reading.scale is not E:
            largest = float(as_p(values, reading.scale).max())
            filtered += [largest] * looks_filtered(len(values), largest)
    # Among many small families, a few may have only small p-values by rights.
    summary.warnings += reading_warnings(
        reading, max(filtered) if 2 * len(filtered) >= len(groups) else None
    )
    return rejected


def _adjust(rows: _Rows, settings: dict[str, Any]) -> Floats:
    adjusted = np.empty(len(rows.values))
    by = None if rows.families is None else rows.families[rows.order]
    adjusted[rows.order] = closedbh.adjust(rows.values[rows.order], by=by, **settings)
    return adjusted
