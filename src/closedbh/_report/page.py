"""The report: one HTML page that needs nothing else."""

import base64
import hashlib
import io
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from matplotlib.figure import Figure

from closedbh._base.scales import E
from closedbh._base.text import printable
from closedbh._plots.overview import MOST_ROWS
from closedbh._report import figures
from closedbh._report.discoveries import discovery_table
from closedbh._report.facts import column_facts
from closedbh._report.summary import about_reading, about_threshold, about_values
from closedbh._tables.pipeline import Analysis
from closedbh._tables.remarks import texts
from closedbh._tables.writing.columns import NewColumns
from closedbh._version import __version__
from closedbh._wording import guarantee
from closedbh._wording.methods import methods_text

_MOST_LISTED = 100  # So many families and columns get a row of their own.
_LONGEST_LABEL = 80
_DPI = 110
_DPI_OF_TALL_FIGURES = 75  # Those are the ones higher than
_TALL = 9  # inches.


class Provenance(NamedTuple):
    """Where a result comes from."""

    command: str
    input_name: str
    input_path: Path | None  # There is none for typed values.


def render_page(
    analysis: Analysis, new_columns: NewColumns, provenance: Provenance, threads: int
) -> bytes:
    """Return the page. The template escapes everything that it is given."""
    run = analysis.run
    design = run.design
    overview = None
    if run.columns[0].scale != E:
        overview = figures.overview_figure(analysis, None, threads)

    content: dict[str, Any] = {
        "design": design,
        "headline": guarantee.headline(design, run.tally),
        "guarantee": guarantee.statement(design),
        "caveats": guarantee.caveats(design.procedure, weighted=design.weighted),
        "threshold": about_threshold(run),
        "warnings": texts(run.remarks, "warning"),
        "notes": texts(run.remarks, "note"),
        "reading": [about_reading(run), about_values(run, new_columns)],
        "overview": _as_image(overview),
        "shows_totals": design.n_families > MOST_ROWS,
        "volcano": _as_image(figures.volcano_figure(analysis)),
        "families": _family_rows(analysis),
        "columns": [] if run.is_matrix else column_facts(run)[:_MOST_LISTED],
        "n_columns": len(run.columns),
        "table": discovery_table(analysis),
        "methods": methods_text(design, run.tally, run.zeros),
        "version": __version__,
        "provenance": provenance,
        "checksum": _checksum(provenance.input_path),
    }
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["thousands"] = "{:,}".format
    return environment.get_template("page.html").render(content).encode()


def _as_image(figure: Figure | None) -> str | None:
    """Return a figure as a PNG in base 64."""
    if figure is None:
        return None
    buffer = io.BytesIO()
    is_tall = figure.get_figheight() > _TALL
    figures.save(figure, buffer, "png", _DPI_OF_TALL_FIGURES if is_tall else _DPI)
    return base64.b64encode(buffer.getvalue()).decode()


def _checksum(path: Path | None) -> str | None:
    """Return the SHA-256 of the input."""
    if path is None:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _family_rows(analysis: Analysis) -> list[dict[str, Any]]:
    """Return the counts of each family, or of those with the most discoveries if there are many."""
    tally = analysis.run.tally
    titles = [title for o in analysis.outcomes for title in figures.family_titles(analysis, o)]
    listed = np.arange(tally.n_families)
    if tally.n_families > _MOST_LISTED:
        listed = np.argsort(-tally.n_rejected, kind="stable")[:_MOST_LISTED]
    return [
        {
            "label": titles[i][:_LONGEST_LABEL] or "all tests",
            "m": int(tally.n_tests[i]),
            "count": int(tally.n_rejected[i]),
            "baseline_count": int(tally.n_baseline[i]),
            "threshold": f"{tally.threshold[i]:.4g}" if tally.n_rejected[i] else "",
        }
        for i in listed.tolist()
    ]
