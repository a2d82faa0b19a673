"""``closedbh compare``: how many hypotheses each method rejects, file by file."""

from pathlib import PurePath
from typing import Annotated

import numpy as np
import typer

from closedbh._base.checks import check_alpha
from closedbh._base.files import check_writable
from closedbh._base.threads import thread_count
from closedbh._cli import options as opt
from closedbh._cli.figures import check_figure, save_figure
from closedbh._cli.terminal import printable, progress, reader_may_leave, say
from closedbh._engine.deciding import decide
from closedbh._procedures import lookup_all
from closedbh._tables.audit.review import name_warning
from closedbh._tables.audit.top_hits import top_hits_warning
from closedbh._tables.base import Options
from closedbh._tables.reading.opening import open_table
from closedbh._tables.selection.reader import Reader, Selection, TableTests
from closedbh._wording.guarantee import caveats


def compare(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Tables of p-values, one family each.")
    ],
    alpha: Annotated[
        list[float] | None,
        typer.Option(metavar="A", help="An FDR level. May be repeated; by default 0.05 and 0.1."),
    ] = None,
    figure: Annotated[
        str | None,
        typer.Option(metavar="OUT", help="Draw the last method's adjusted p-values against BH's."),
    ] = None,
    column: opt.Columns = None,
    method: opt.Methods = None,
    where: opt.Where = None,
    n: opt.Tests = None,
    scale: opt.ScaleName = None,
    bounds: opt.Bounds = False,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
) -> None:
    """Count the rejections of several methods: by default BH, MABH and closed BH."""
    alphas = [check_alpha(level) for level in alpha or (0.05, 0.1)]
    procedures, threads = lookup_all(opt.methods_given(method)), thread_count(None)
    check_writable(None)
    if figure:
        check_figure(figure)
    options = Options(tuple(column or ()), sheet, encoding)
    selection = Selection(scale, bounds, tuple(where or ()), n=opt.tests_given(n))
    rows, drawn = [["file", "column", "m", "alpha", *(p.label for p in procedures)]], []
    remarks = [caveat for procedure in procedures for caveat in caveats(procedure)]
    with progress(silent=False) as report:
        for done, file in enumerate(files):
            report("Comparing", done, len(files))
            with open_table(file, options) as table:
                tests = TableTests(Reader(table, options, selection), selection)
            for (i,), family in tests.families():
                name = tests.columns[i].name
                for level in alphas:
                    counts = [
                        decide(p, family, level, threads)[1].n_rejected[0] for p in procedures
                    ]
                    cells = [file, name, family.n_tests[0], f"{level:g}", *counts]
                    rows.append([printable(str(cell)) for cell in cells])
                warnings = top_hits_warning(family) * (n is None) + name_warning(name)
                remarks += [f"Warning: {file}: {text}" for text in warnings + table.warnings]
                title = PurePath(file).stem + f": {name}" * (len(tests.columns) > 1)
                p = family.scale.to_p(family.raw[~np.isnan(family.raw)])
                drawn += [(title, p)] if figure else []
        if figure:
            from closedbh._report.figures import adjusted_figure

            save_figure(adjusted_figure(drawn, selection.n, procedures[-1].name), figure)
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    with reader_may_leave():
        for row in rows:
            print(
                "  ".join(
                    cell.ljust(w) if i < 2 else cell.rjust(w)
                    for i, (cell, w) in enumerate(zip(row, widths, strict=True))
                )
            )
    for remark in remarks:
        say(remark)
