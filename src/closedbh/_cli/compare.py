"""``closedbh compare``: how many hypotheses each method rejects, file by file."""

from pathlib import PurePath
from typing import Annotated, Any

import numpy as np
import typer

import closedbh
from closedbh._cli import options as opt
from closedbh._cli.figures import check_figure, save_figure
from closedbh._cli.summary import looks_filtered, reading_warnings
from closedbh._cli.terminal import printable, progress, reader_may_leave, say
from closedbh._inputs.checks import check_alpha
from closedbh._tables.base import Options
from closedbh._tables.reading.opening import open_table
from closedbh._tables.selection.values import ValueColumn

_METHODS: dict[Any, str] = {"bh": "BH", "mabh": "MABH", "closed-bh": "closed BH"}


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
        typer.Option(metavar="OUT", help="Draw closed BH's adjusted p-values against BH's."),
    ] = None,
    column: opt.Column = None,
    n: opt.Tests = None,
    scale: opt.ScaleName = None,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
) -> None:
    """Count the rejections of BH, MABH and closed BH."""
    alphas, tests = [check_alpha(level) for level in alpha or (0.05, 0.1)], opt.tests_given(n)
    if figure:
        check_figure(figure)
    options = Options(column, sheet, encoding)
    rows, families, warnings = [["file", "column", "m", "alpha", *_METHODS.values()]], [], []
    with progress(silent=False) as report:
        for done, file in enumerate(files):
            report("Comparing", done, len(files))
            with open_table(file, options) as table:
                source = ValueColumn(table, options, scale)
                values = np.concatenate([block[0] for block in source.blocks()])
            settings: dict[str, Any] = {"n": tests, "scale": source.scale.name.lower()}
            for level in alphas:
                found = [
                    closedbh.discover(values, level, method=name, **settings) for name in _METHODS
                ]
                rows.append(
                    [
                        printable(file),
                        printable(source.name),
                        str(found[0].m),
                        f"{level:g}",
                        *(str(f.count) for f in found),
                    ]
                )
            p = source.scale.to_p(values[~np.isnan(values)])
            filtered = tests is None and looks_filtered(len(p), p.max(initial=0))
            warnings += [
                f"Warning: {file}: {w}"
                for w in reading_warnings(source.reading(), p.max() if filtered else None)
            ]
            families += [(PurePath(file).stem, p)] if figure else []
        if figure:
            from closedbh._study.figures import adjusted_figure

            save_figure(adjusted_figure(families, tests), figure)
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    with reader_may_leave():
        for row in rows:
            print(
                "  ".join(
                    cell.ljust(w) if i < 2 else cell.rjust(w)
                    for i, (cell, w) in enumerate(zip(row, widths, strict=True))
                )
            )
    for warning in warnings:
        say(warning)
