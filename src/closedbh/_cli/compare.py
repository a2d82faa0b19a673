"""``closedbh compare``: how many hypotheses each method rejects, file by file."""

from typing import Annotated, Any

import typer

from closedbh._cli import options as opt
from closedbh._cli.help import METHOD, OUTPUT, examples
from closedbh._cli.terminal import progress, reader_may_leave, say, warn
from closedbh._core.base.checks import check_alpha
from closedbh._core.base.files import check_writable
from closedbh._core.base.remarks import ALERTS, texts
from closedbh._core.base.text import joined, printable
from closedbh._core.procedures import COMPARED, check_has_adjusted, lookup_all, with_list
from closedbh._core.verdict import guarantee
from closedbh._core.verdict.design import Design
from closedbh._tables.options import checked_options
from closedbh._tables.pipeline import run_tables, with_other_method
from closedbh._tables.report.outputs import check_figure, save_figure
from closedbh._tables.sources import find_sources

EXAMPLES = examples(
    "closedbh compare genes.csv",
    "closedbh compare deseq2.csv --like padj --alpha 0.01,0.05,0.1",
    "closedbh compare liver.tsv brain.tsv --method bh,closed-bh,closed-by",
)
_DEFAULT_LEVELS = (0.05, 0.1)
_N_TEXT_COLUMNS = 2  # The file and the column are aligned to the left, and the numbers right.


def compare(
    context: typer.Context,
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
    capped_list: opt.CappedList = False,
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
    sheet: opt.Sheets = None,
    encoding: opt.Encoding = None,
    figure: Annotated[
        str | None,
        opt.option(
            OUTPUT, metavar="OUT", text="Draw the last method's adjusted p-values against BH's."
        ),
    ] = None,
) -> None:
    """Count the discoveries of several methods.

    By default those are BH, MABH and closed BH.

    Each FILE is a table of p-values, whose tests are chosen and checked as in adjust. Choose the
    method for a publication before you compare, since taking whichever finds most has no guarantee.
    """
    levels = [
        check_alpha(level) for level in opt.numbers_given("--alpha", alpha) or _DEFAULT_LEVELS
    ]
    procedures = lookup_all(opt.split_commas(method) or COMPARED)
    procedures = [with_list(procedure, capped_list) for procedure in procedures]
    chosen: dict[str, Any] = {"method": procedures[-1].name, "alpha": levels[0], "sheet": None}
    options = checked_options(**opt.arguments_given(context.params) | chosen)
    check_writable(None)
    if figure:
        check_figure(figure, files)
        check_has_adjusted(procedures[-1])

    sources = []
    notes = []
    for file in files:
        found, passed_over = find_sources(file, options, sheets=sheet or (), in_place=True)
        sources += found
        notes += [f"Note: {text}" for text in texts(passed_over, "note")]

    table_rows = [["file", "column", "m", "alpha", *(p.label for p in procedures)]]
    warnings = []
    titled_families = []
    with progress(silent=False) as show_stage:
        for n_done, source in enumerate(sources):
            show_stage("Comparing", n_done, len(sources))
            file = str(source.place)
            (run,) = run_tables([source], wants_adjusted=False).tables

            names = []
            for outcome in run.outcomes:
                first, *pooled = outcome.family_set.columns
                names.append("pooled" if pooled else run.columns[first].name)

            # Each method at each level is a run with a verdict of its own.
            rows_of_columns: list[list[list[str]]] = [[] for _ in names]
            for level in levels:
                others = [with_other_method(run, each, level) for each in procedures]
                for i, name in enumerate(names):
                    tallies = [other.outcomes[i].tally for other in others]
                    counts = [str(tally.total_rejected) for tally in tallies]
                    m = str(tallies[0].total_tests)
                    cells = [printable(file), printable(name), m, f"{level:g}", *counts]
                    rows_of_columns[i].append(cells)
                for other in others:
                    warnings += [f"{file}: {text}" for text in texts(other.remarks, *ALERTS)]
                notes += [f"{file}: {text}" for text in _verdicts([o.design for o in others])]
            table_rows += [row for rows_of_column in rows_of_columns for row in rows_of_column]

            if figure:
                for name, outcome in zip(names, run.outcomes, strict=True):
                    title = source.name + (f": {name}" if len(names) > 1 else "")
                    titled_families.append((title, outcome.family_set.families))

        if figure:
            from closedbh._tables.report.figures import adjusted_figure

            save_figure(adjusted_figure(titled_families, procedures[-1], options.threads), figure)

    _print_aligned(table_rows)
    for text in dict.fromkeys(notes):
        say(text)
    for text in dict.fromkeys(warnings):
        warn(text)


def _verdicts(designs: list[Design]) -> list[str]:
    """State each method's verdict. Methods for which it reads the same share one line."""
    methods: dict[str, list[str]] = {}
    for design in designs:
        text = " ".join(guarantee.verdict_in_words(design))
        methods.setdefault(text, []).append(design.procedure.label)
    lines = [f"{joined(labels)}: {text}" for text, labels in methods.items()]
    return lines + [caveat for design in designs for caveat in guarantee.caveats(design)]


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
