"""``closedbh compare``: how many hypotheses each method rejects, file by file."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Annotated

import typer

from closedbh._base.checks import check_alpha
from closedbh._base.files import check_writable
from closedbh._base.text import printable
from closedbh._base.threads import thread_count
from closedbh._cli import options as opt
from closedbh._cli.figures import check_figure, save_figure
from closedbh._cli.help import METHOD, OUTPUT, examples
from closedbh._cli.terminal import progress, reader_may_leave, say, warn
from closedbh._engine.deciding import decide
from closedbh._engine.families import Families
from closedbh._procedures import COMPARED, check_has_adjusted, lookup_all
from closedbh._procedures.base import Procedure
from closedbh._tables.base import Options
from closedbh._tables.pipeline import Request, analyse
from closedbh._tables.reading.opening import open_table
from closedbh._tables.remarks import texts
from closedbh._wording.guarantee import caveats, conditions

EXAMPLES = examples(
    "closedbh compare genes.csv",
    "closedbh compare deseq2.csv --like padj --alpha 0.01,0.05,0.1",
    "closedbh compare liver.tsv brain.tsv --method bh,closed-bh,closed-by",
)
_DEFAULT_LEVELS = (0.05, 0.1)
_N_TEXT_COLUMNS = 2  # The file and the column are aligned to the left, and the numbers right.


def compare(
    files: Annotated[list[str], typer.Argument(metavar="FILE...")],
    alpha: Annotated[
        list[str] | None,
        opt.option(
            METHOD,
            metavar="A[,A...]",
            text="The FDR levels. It may be repeated, and is by default 0.05,0.1.",
        ),
    ] = None,
    method: opt.Methods = None,
    focus: opt.Focus = None,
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
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    figure: Annotated[
        str | None,
        opt.option(
            OUTPUT, metavar="OUT", text="Draw the last method's adjusted p-values against BH's."
        ),
    ] = None,
) -> None:
    """Count the rejections of several methods: by default BH, MABH and closed BH.

    Each FILE is a table of p-values, whose tests are chosen and checked as in adjust. Choose the
    method for a publication before you compare, since taking whichever finds most has no guarantee.
    """
    levels = [
        check_alpha(level) for level in opt.numbers_given("--alpha", alpha) or _DEFAULT_LEVELS
    ]
    procedures = lookup_all(opt.split_commas(method) or COMPARED)
    options = Options(
        columns=tuple(column or ()),
        sheet=sheet,
        encoding=encoding,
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
    )
    request = Request(
        options=options,
        selection=selection,
        procedure=procedures[-1],
        alpha=levels[0],
        threads=thread_count(None),
        like=like,
        audit=not no_audit,
        wants_adjusted=False,
    )
    check_writable(None)
    if figure:
        check_figure(figure)
        check_has_adjusted(procedures[-1])

    table_rows = [["file", "column", "m", "alpha", *(p.label for p in procedures)]]
    notes = [caveat for procedure in procedures for caveat in caveats(procedure)]
    warnings = []
    titled_families = []
    with progress(silent=False) as show_stage:
        for n_done, file in enumerate(files):
            show_stage("Comparing", n_done, len(files))
            with open_table(file, options) as table:
                analysis = analyse(table, request)
            run = analysis.run
            outcomes = analysis.outcomes
            warnings += [f"{file}: {text}" for text in texts(run.remarks, "warning")]
            # The first condition is the method's own. The others come from the options.
            notes += [f"Note: {file}: {text}" for text in (conditions(run.design) or [])[1:]]

            for outcome in outcomes:
                chosen = outcome.family_set.columns
                name = run.columns[chosen[0]].name if len(chosen) == 1 else "pooled"
                families = outcome.family_set.families
                for level in levels:
                    counts = _counts(families, procedures, level, request.threads)
                    table_rows.append([printable(file), printable(name), *counts])
                if figure:
                    title = PurePath(file).stem
                    titled_families.append(
                        (f"{title}: {name}" if len(outcomes) > 1 else title, families)
                    )

        if figure:
            from closedbh._report.figures import adjusted_figure

            save_figure(adjusted_figure(titled_families, procedures[-1], request.threads), figure)

    _print_aligned(table_rows)
    for text in notes:
        say(text)
    for text in warnings:
        warn(text)


def _counts(
    families: Families, procedures: Sequence[Procedure], alpha: float, threads: int
) -> list[str]:
    """Return the cells for m, alpha and each method's count."""
    tallies = [decide(procedure, families, alpha, threads).tally for procedure in procedures]
    return [str(tallies[0].total_tests), f"{alpha:g}", *(str(t.total_rejected) for t in tallies)]


def _print_aligned(rows: list[list[str]]) -> None:
    """Print a table with its columns aligned."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    with reader_may_leave():
        for row in rows:
            cells = [
                cell.ljust(width) if i < _N_TEXT_COLUMNS else cell.rjust(width)
                for i, (cell, width) in enumerate(zip(row, widths, strict=True))
            ]
            print("  ".join(cells))
