"""A result as HTML, for notebooks."""

from collections.abc import Sequence
from html import escape
from itertools import islice
from typing import Any

from closedbh._base.text import printable
from closedbh._engine.deciding import Tally

_MOST_FAMILIES = 12


def as_html(lines: Sequence[str], labels: Sequence[Any], tally: Tally, baseline: str) -> str:
    """Return the printed result with its first line in bold, and a table of the families."""
    headline, *others = (escape(line) for line in lines)
    parts = [f"<p><strong>{headline}</strong></p>", f"<p>{'<br>'.join(others)}</p>"]

    header = ["family", "tests", "rejected", f"by {baseline}", "threshold"]
    rows = [_row("th", header)]
    families = zip(
        labels, tally.n_tests, tally.n_rejected, tally.n_baseline, tally.threshold, strict=True
    )
    for label, n_tests, n_rejected, n_baseline, threshold in islice(families, _MOST_FAMILIES):
        name = ", ".join(map(str, label)) or "all"
        shown = f"{threshold:.3g}" if n_rejected else "none"
        rows.append(_row("td", [name, f"{n_tests:,}", f"{n_rejected:,}", f"{n_baseline:,}", shown]))
    parts.append(f"<table>{''.join(rows)}</table>")

    if tally.n_families > _MOST_FAMILIES:
        parts.append(
            f"<p>These are the first {_MOST_FAMILIES} of {tally.n_families:,} families; "
            "<code>.families</code> has them all.</p>"
        )
    # The classes keep MathJax from typesetting a label that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, cells: Sequence[str]) -> str:
    """Return one row of a table, whose cells stay text."""
    return "<tr>" + "".join(f"<{tag}>{escape(printable(c))}</{tag}>" for c in cells) + "</tr>"
