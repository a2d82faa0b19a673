"""The data that the report's script explores, packed small enough to stand in the page."""

import base64
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from zlib_ng import zlib_ng

from closedbh._plots.points import ratio_ticks
from closedbh._plots.style import status_line
from closedbh._tables.reading.cells import as_text
from closedbh._tables.report.contrasts import Contrast
from closedbh._tables.report.result_list import RESULTS, ResultList
from closedbh._tables.results import Run

# The data is one text. These two divide its columns and their cells, so no cell may hold them.
_BETWEEN_COLUMNS = "\x00"
_BETWEEN_CELLS = "\x01"
_DECIMALS_OF_HEIGHT = 3
_COMPRESSION = 3  # Higher levels take twice as long, and save a twentieth.


def families_of(contrasts: Sequence[Contrast]) -> pl.DataFrame:
    """Return a row for each family of each contrast, which a reader can pick."""
    frames = []
    for i, contrast in enumerate(contrasts):
        points = contrast.points
        up, down = points.directions()
        family_set = contrast.outcome.family_set
        is_whole = len(family_set.columns) == 1 or family_set.matrix is not None
        n_values = contrast.count_each(~np.isnan(points.height))
        frame = {
            "title": pl.Series(contrast.titles, dtype=pl.String),
            "contrast": np.full(len(n_values), i),
            "m": contrast.outcome.tally.n_tests if is_whole else n_values,
            "count": contrast.count_each(points.rejected),
            "baseline": contrast.count_each(points.rejected & ~points.gained),
            "up": contrast.count_each(up),
            "down": contrast.count_each(down),
            "undrawn": contrast.count_each(points.rejected & ~points.drawn),
        }
        frames.append(pl.DataFrame(frame))
    return pl.concat(frames)


def _axis(contrast: Contrast) -> dict[str, Any]:
    """Return what the script needs to draw a contrast. Its families share one axis."""
    points = contrast.points
    reach = points.reach()
    return {
        "table": contrast.run.source.name,
        "title": contrast.title,
        "isDrawn": bool(points.drawn.any()),
        "effect": points.effect_name,
        "nullValue": points.null,
        "hasSign": points.has_sign,
        "reach": reach,
        "ticks": ratio_ticks(*reach) if points.is_ratio else None,
    }


def packed(
    study: Run,
    contrasts: Sequence[Contrast],
    result_list: ResultList,
    families: pl.DataFrame,
    stem: str,
) -> str:
    """Return the data, compressed and in base 64. A description in JSON leads its columns."""
    design = study.design
    tests = result_list.tests.select(
        "row", "contrast", "family", "result", "effect", pl.col("height").round(_DECIMALS_OF_HEIGHT)
    )
    # The effects are listed too, and need not stand twice.
    is_effect = [c.cells.name == "effect" and not c.of_row for c in result_list.columns]
    description = {
        "stem": stem,
        "results": RESULTS,
        "baseline": None if design.procedure.is_classical else design.baseline_title,
        "heightName": "log10(e-value)" if study.options.evalues else "\N{MINUS SIGN}log10(p-value)",
        "hasCutoff": design.weights is None,
        "warning": status_line(design.status),
        "nLeftOut": result_list.n_left_out,
        "contrasts": list(map(_axis, contrasts)),
        "testFields": tests.columns,
        "familyFields": families.columns,
        "columns": [
            {"title": c.title, "kind": c.kind, "ofRow": c.of_row, "isEffect": flag}
            for c, flag in zip(result_list.columns, is_effect, strict=True)
        ],
    }
    columns = [*tests.get_columns(), *families.get_columns(), result_list.labels]
    columns += [c.cells for c, flag in zip(result_list.columns, is_effect, strict=True) if not flag]
    parts = [json.dumps(description), *map(_as_one_text, columns)]
    data = _BETWEEN_COLUMNS.join(parts).encode()
    return base64.b64encode(zlib_ng.compress(data, _COMPRESSION)).decode()


def _as_one_text(cells: pl.Series) -> str:
    """Return a column's cells, each with the divider after it."""
    text = as_text(cells).fill_null("")
    if cells.dtype == pl.String:
        text = text.str.replace_many([_BETWEEN_COLUMNS, _BETWEEN_CELLS], [" ", " "])
    return str((text + _BETWEEN_CELLS).str.join("").item()) if len(text) else ""
