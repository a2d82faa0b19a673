"""A table's result as HTML, for notebooks."""

from closedbh._arrays.notebook import html_table, html_view
from closedbh._core.base.remarks import ALERTS, texts
from closedbh._core.base.spelling import as_arguments
from closedbh._tables.report import summary
from closedbh._tables.report.contrasts import contrasts_of
from closedbh._tables.report.result_list import first_rows, list_results
from closedbh._tables.results import Run

_ROWS_SHOWN = 10


def summary_lines(run: Run) -> list[str]:
    """Return the whole summary as Python's users read it."""
    warnings = [f"Warning: {text}" for text in texts(run.remarks, *ALERTS)]
    return list(map(as_arguments, [*summary.lead(run), *warnings, *summary.details(run)]))


def as_html(study: Run) -> str:
    """Return the summary with its verdict, and the strongest discoveries."""
    n_shown = min(study.tally.total_rejected, _ROWS_SHOWN)
    parts = []
    if n_shown:
        result_list = list_results(study, contrasts_of(study), n_shown)
        header = [column.title for column in result_list.columns]
        parts.append(html_table(header, first_rows(result_list, n_shown)))
    if study.tally.total_rejected > n_shown:
        parts.append(f"<p>These are the {n_shown} strongest; <code>.table</code> has all.</p>")
    return html_view(summary_lines(study), study.design.status, parts)
