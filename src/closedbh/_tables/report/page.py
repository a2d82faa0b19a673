"""The report: one HTML page that needs nothing else."""

import base64
import io
import re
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
from closedbh._tables.reading.content import checksum
from closedbh._tables.report import summary
from closedbh._tables.report.contrasts import contrasts_of
from closedbh._tables.report.figures import diagnostic_figure
from closedbh._tables.report.packing import families_of, packed
from closedbh._tables.report.result_list import first_rows, list_results
from closedbh._tables.report.volcanoes import volcano_figure, why_no_volcano
from closedbh._tables.results import Run
from closedbh._tables.writing.formats import without_ending
from closedbh._version import __version__

_MOST_LISTED = 100  # So many families get a row of their own.
_MOST_PANELS = 12  # The fixed figure has a panel for each of so many families.
_PANELS_OF_MANY = 6  # Of more, it has only so many. The script draws any other.
_ROWS_WITHOUT_SCRIPT = 50


def render_page(
    study: Run, call: str, spell: Callable[[str], str], labels: Sequence[str] | None
) -> bytes:
    """Return the page. ``spell`` words the options, and the template escapes all that it gets."""
    design = study.design
    contrasts = contrasts_of(study)
    result_list = list_results(study, contrasts)
    families = families_of(contrasts)
    listed = families.with_row_index("code")
    if len(listed) > _MOST_LISTED:
        listed = listed.sort("count", descending=True, maintain_order=True).head(_MOST_LISTED)

    diagnostics, captions = diagnostic_figure(study)
    obstacle = why_no_volcano(contrasts)
    volcano = None
    if obstacle is None:
        n_panels = _MOST_PANELS if len(families) <= _MOST_PANELS else _PANELS_OF_MANY
        volcano = _embedded(volcano_figure(study, contrasts, labels, most_panels=n_panels))
    name = summary.name_of(study)
    stem = re.sub(r"[^\w.+-]+", "_", without_ending(name))
    inputs = {run.source.path: run.source for run in study.tables}.values()

    content: dict[str, Any] = {
        "input_name": name,
        "stem": stem,
        "design": design,
        "headline": guarantee.headline(design, study.tally),
        "asides": [*summary.about_threshold(study), *guarantee.cost_of_focus(design)],
        "verdict": guarantee.statement(design),
        "conditions": guarantee.conditions(design) or [],
        "reasons": texts(study.remarks, *REASONS),
        "warnings": texts(study.remarks, "warning"),
        "families": listed.to_dicts(),
        "n_families": len(families),
        "volcano": volcano,
        "asks_for_effect": obstacle if contrasts[0].effect.rivals else None,
        "totals": families.select("count", "up", "down", "undrawn").sum().row(0, named=True),
        "result_list": result_list,
        "first_rows": first_rows(
            result_list, min(study.tally.total_rejected, _ROWS_WITHOUT_SCRIPT)
        ),
        "data": packed(study, contrasts, result_list, families, stem),
        "methods": methods_text(design, study.tally, study.titles),
        "diagnostics": None if diagnostics is None else _embedded(diagnostics),
        "captions": captions,
        "reading": summary.about_reading(study),
        "notes": texts(study.remarks, "note"),
        "version": __version__,
        "call": call,
        "checksums": [(s.name, checksum(s.content)) for s in inputs if s.content is not None],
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
    for name in ("png", "pdf"):
        buffer = io.BytesIO()
        save(figure, buffer, name)
        figure.set_layout_engine("none")  # The first drawing has settled the layout.
        forms[name] = base64.b64encode(buffer.getvalue()).decode()
    return forms
