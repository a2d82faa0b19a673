"""A table's result as HTML, for notebooks."""

from closedbh._arrays.notebook import html_table, html_view
from closedbh._core.base.remarks import ALERTS, texts
from closedbh._core.base.spelling import as_arguments
from closedbh._tables.pipeline import Analysis
from closedbh._tables.report import summary
from closedbh._tables.report.discoveries import discovery_table

_ROWS_SHOWN = 10


def summary_lines(analysis: Analysis) -> list[str]:
    """Return the whole summary as Python's users read it."""
    run = analysis.run
    warnings = [f"Warning: {text}" for text in texts(run.remarks, *ALERTS)]
    details = summary.details(run, summary.all_family_titles(analysis))
    return list(map(as_arguments, [*summary.lead(run), *warnings, *details]))


def as_html(analysis: Analysis) -> str:
    """Return the summary with its verdict, and the strongest discoveries."""
    table = discovery_table(analysis, _ROWS_SHOWN)
    parts = [html_table(table.header, [row.cells for row in table.rows])] if table.rows else []
    if table.n_discoveries > len(table.rows):
        parts.append(
            f"<p>These are the {len(table.rows)} strongest; <code>.table</code> has all.</p>"
        )
    return html_view(summary_lines(analysis), analysis.run.design.status, parts)
