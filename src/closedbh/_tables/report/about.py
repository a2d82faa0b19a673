"""The sheet that ends every workbook, and tells its reader what the others hold."""

from closedbh._core.base.remarks import ALERTS, texts
from closedbh._core.base.scales import NEGLOG10
from closedbh._core.base.spelling import as_flags
from closedbh._core.verdict import guarantee
from closedbh._core.verdict.methods import methods_text
from closedbh._tables.base import Record
from closedbh._tables.results import Run
from closedbh._tables.writing.columns import endings, prefix_of, scale_written
from closedbh._tables.writing.workbook import titles_of_sheets

_MOST_FAMILIES = 1000


def about(run: Run) -> list[Record]:
    """Return the rows of the sheet: the counts, the verdict, the methods and the new columns."""
    design = run.design
    methods = methods_text(design, run.tally, run.titles)
    rows = [
        (
            "Result",
            " ".join([guarantee.headline(design, run.tally), *guarantee.cost_of_focus(design)]),
        ),
        ("Verdict", design.status),
        ("", " ".join(guarantee.statement(design))),
        *(("Warning", as_flags(text)) for text in texts(run.remarks, *ALERTS)),
        ("Methods", methods.paragraph),
        *(("Reference", reference) for reference in methods.references),
        *_new_columns(run),
    ]
    return [*(Record("data", row) for row in rows), Record("aside", []), *_counts(run)]


def _counts(run: Run) -> list[Record]:
    """Return the counts of each table, or else of each family."""
    header = ["Tests", "Significant", f"By {run.design.baseline_title}"]
    if len(run.tables) < 2:
        tally = run.tally
        counts = zip(
            tally.n_tests.tolist(),
            tally.n_rejected.tolist(),
            tally.n_baseline.tolist(),
            strict=True,
        )
        rows = [[title or "all", *each] for title, each in zip(run.titles, counts, strict=True)]
        if len(rows) > _MOST_FAMILIES:
            rows = [["all", tally.total_tests, tally.total_rejected, tally.total_baseline]]
        return [Record("header", ["Family", *header]), *(Record("data", row) for row in rows)]

    records = [Record("header", ["Table", *header, "Verdict", "Sheet"])]
    sheets = titles_of_sheets([table.source.name for table in run.tables])
    for table, sheet in zip(run.tables, sheets, strict=True):
        tally = table.tally
        totals = [tally.total_tests, tally.total_rejected, tally.total_baseline]
        records.append(Record("data", [table.source.name, *totals, table.design.status, sheet]))
    return records


def _new_columns(run: Run) -> list[tuple[str, str]]:
    """Say what each new column means."""
    design = run.design
    options = run.options
    prefix = prefix_of(options)
    rejected = (
        f"TRUE marks the significant tests at {design.alpha:g}. Do not filter that list further."
    )
    rows = [(f"{prefix}_rejected", rejected)]
    if not design.procedure.has_adjusted:
        return rows

    sentences = [f"The adjusted p-value by {design.procedure.label}."]
    if any(scale_written(options, column.scale) == NEGLOG10 for column in run.columns):
        sentences.append("It is minus log10 where the input or the options ask for that.")
    sentences.append("It is empty for a row that was not counted as a test.")
    if design.focus is not None:
        sentences.append(
            f"A test without {guarantee.in_prose(design.focus)} has 1: it counts among the tests, "
            "but cannot be significant, however small its p-value is."
        )
    if run.n_above_alpha and options.cap:
        sentences.append(
            "It is never below the raw p-value, so a significant test can have one above "
            f"{design.alpha:g}."
        )
    return [(f"{prefix}_{endings(options)[0]}", " ".join(sentences)), *rows]
