"""The report: one HTML page that needs nothing else."""

import base64
import hashlib
import io
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

import jinja2
from matplotlib.figure import Figure

from closedbh._core.base.remarks import REASONS, texts
from closedbh._core.base.text import printable
from closedbh._core.verdict import guarantee
from closedbh._core.verdict.methods import methods_text
from closedbh._plots.style import save
from closedbh._tables.pipeline import Analysis
from closedbh._tables.report import summary
from closedbh._tables.report.discoveries import as_csv, discovery_table
from closedbh._tables.report.facts import column_facts
from closedbh._tables.report.figures import diagnostic_figure
from closedbh._tables.report.volcanoes import panels_of, volcano_figure
from closedbh._version import __version__

_MOST_LISTED = 100  # So many families and columns get a row of their own.
_DPI = 130


def render_page(
    analysis: Analysis,
    input_name: str,
    call: str,
    spell: Callable[[str], str],
    labels: Sequence[str] | None,
) -> bytes:
    """Return the page. ``spell`` words the options, and the template escapes all that it gets."""
    run = analysis.run
    design = run.design
    table = discovery_table(analysis)
    diagnostics, captions = diagnostic_figure(analysis)

    panels = panels_of(analysis)
    directions = [panel.points.directions() for panel in panels]
    titles = summary.all_family_titles(analysis)
    families = summary.family_counts(run, titles).with_row_index("code")
    if len(families) > _MOST_LISTED:
        families = families.sort("count", descending=True, maintain_order=True).head(_MOST_LISTED)

    checksum = None
    path = analysis.selected.reader.table.path
    if path is not None:
        with path.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()

    content: dict[str, Any] = {
        "input_name": input_name,
        "design": design,
        "headline": guarantee.headline(design, run.tally),
        "threshold": summary.about_threshold(run),
        "verdict": guarantee.statement(design),
        "reasons": texts(run.remarks, *REASONS),
        "warnings": texts(run.remarks, "warning"),
        "families": families.to_dicts(),
        "columns": column_facts(run)[:_MOST_LISTED] if design.rows.is_pooled else [],
        "volcano": _embedded(volcano_figure(analysis, labels, panels)) if panels else None,
        "n_up": sum(int(up.sum()) for up, _ in directions),
        "n_down": sum(int(down.sum()) for _, down in directions),
        "table": table,
        "csv": base64.b64encode(as_csv(table.in_full)).decode(),
        "methods": methods_text(design, run.tally),
        "diagnostics": None if diagnostics is None else _embedded(diagnostics),
        "captions": captions,
        "reading": [summary.about_reading(run), summary.about_values(run)],
        "notes": texts(run.remarks, "note"),
        "version": __version__,
        "call": call,
        "checksum": checksum,
    }
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(spell(value)) if type(value) is str else value,
    )
    environment.filters["thousands"] = "{:,}".format
    return environment.get_template("page.html").render(content).encode()


def _embedded(figure: Figure) -> dict[str, Any]:
    """Return a figure as PNG and as PDF in base 64, with its width on a screen."""
    forms: dict[str, Any] = {"width": round(110 * figure.get_figwidth())}
    for name, dpi in [("png", _DPI), ("pdf", None)]:
        buffer = io.BytesIO()
        save(figure, buffer, name, dpi)
        forms[name] = base64.b64encode(buffer.getvalue()).decode()
    return forms
