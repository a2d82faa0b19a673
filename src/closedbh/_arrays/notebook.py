"""A result as HTML, for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import Any

from closedbh._core.base.text import printable
from closedbh._core.engine.deciding import Tally
from closedbh._core.verdict.design import Design, Status

_MOST_FAMILIES = 12
_COLOURS = {"holds": "#0072B2", "doubtful": "#E69F00", "void": "#B3261E"}


def html_view(lines: Sequence[str], status: Status, parts: Sequence[str]) -> str:
    """Return a summary with its first line in bold and its verdict, and then more HTML."""
    headline, *others = (escape(printable(line)) for line in lines)
    style = f"border-left: 4px solid {_COLOURS[status]}; padding-left: 0.7em"
    text = "<br>".join([f"Verdict: <strong>{status}</strong>.", *others])
    summary = f'<p><strong>{headline}</strong></p><p style="{style}">{text}</p>'
    # The classes keep MathJax from typesetting a label that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{summary}{"".join(parts)}</div>'


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table whose cells stay text."""
    lines = []
    for tag, cells in [("th", header), *(("td", row) for row in rows)]:
        lines.append("".join(f"<{tag}>{escape(printable(cell))}</{tag}>" for cell in cells))
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def as_html(lines: Sequence[str], labels: Sequence[Any], tally: Tally, design: Design) -> str:
    """Return the printed result of `discover`, and a table of its families."""
    rows = []
    families = zip(
        labels, tally.n_tests, tally.n_rejected, tally.n_baseline, tally.threshold, strict=True
    )
    for label, n_tests, n_rejected, n_baseline, threshold in islice(families, _MOST_FAMILIES):
        name = ", ".join(map(str, label)) or "all"
        shown = f"{threshold:.3g}" if n_rejected else "none"
        rows.append([name, f"{n_tests:,}", f"{n_rejected:,}", f"{n_baseline:,}", shown])
    header = ["family", "tests", "significant", f"by {design.baseline_title}", "threshold"]

    parts = [html_table(header, rows)]
    if tally.n_families > _MOST_FAMILIES:
        parts.append(
            f"<p>These are the first {_MOST_FAMILIES} of {tally.n_families:,} families; "
            "<code>.families</code> has them all.</p>"
        )
    return html_view(lines, design.status, parts)
