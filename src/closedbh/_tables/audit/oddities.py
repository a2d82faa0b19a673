"""Smaller checks of a table's tests, each of which needs only names or the sample of rows."""

import math
import re
from collections.abc import Sequence

import numpy as np

from closedbh._core.base.remarks import Remark, doubtful, warning
from closedbh._core.base.scales import E, Z
from closedbh._core.base.spelling import option
from closedbh._tables.audit.auxiliary import AuxiliaryColumns
from closedbh._tables.names import known
from closedbh._tables.names.columns import gene_level_counterpart, reference, table_kinds
from closedbh._tables.names.effects import role_of, short_name
from closedbh._tables.names.kinds import RAW, kind_of, subject, words
from closedbh._tables.options import Options
from closedbh._tables.reading.cells import are_missing, as_text
from closedbh._tables.selection.choice import scale_as_logarithm
from closedbh._tables.selection.conditions import condition_text
from closedbh._tables.selection.labels import label_text
from closedbh._tables.selection.matrix import looks_like_matrix
from closedbh._tables.selection.selected import SelectedValues

_FEWEST_ROWS = 2  # One odd row shows nothing, and costs next to nothing.
_FEWEST_IN_MATRIX = 3  # rows
_Z_OR_T = re.compile("|".join(known.Z_OR_T_NAMES))
_SMALL_STATISTIC = (0.1, 1.5)  # Between these sizes, a p-value that is too large shows best.
_ROUNDING = 0.01  # So much of a p-value may come from its own rounding, or its statistic's.
_NEARLY_ALL = 0.9


def odd_name(
    names: Sequence[str], column: int, options: Options, *, may_be_adjusted: bool = True
) -> list[Remark]:
    """Notice a tested column that is named like something other than raw p-values."""
    name = names[column]
    counterpart = gene_level_counterpart(names, column)
    role = role_of(name)
    if counterpart is not None and options.n is None:
        text = (
            f"each {name!r} seems to be the best of a gene's many tests, so it is too small to be "
            f"a valid p-value. {names[counterpart]!r} accounts for that choice."
        )
        remark = doubtful(f"each value in {name!r} seems to be the best of several tests", text)
        return [remark._replace(advice={"column": (reference(names, counterpart),)})]
    if kind_of(name) == "adjusted" and may_be_adjusted:
        return [warning(f"column {name!r} looks adjusted already; raw values are needed.")]
    if (
        role in ("effect", "statistic")
        and short_name(name) in (None, "z", "t")
        and not options.scale
    ):
        kind = "an effect" if role == "effect" else "a test statistic"
        cause = f"column {name!r} is named like {kind}"
        text = (
            f"{cause}. If it is one, the result means nothing. If it holds p-values, say so with "
            f"{option('scale', 'p')}."
        )
        return [doubtful(cause, text)]
    return []


def wrong_scale(selected: SelectedValues, auxiliary: AuxiliaryColumns, i: int) -> list[Remark]:
    """Notice that a logarithm has another base than it was read with, by the p column beside it."""
    column = selected.reader.columns[i]
    if not column.scale.is_log or column.scale == Z:
        return []
    kinds = table_kinds(auxiliary.table)
    values = selected.values[i][auxiliary.sample.positions]
    for other in (other for other in auxiliary.columns if kinds[other] == "p"):
        scale = scale_as_logarithm(values, auxiliary.sample.numbers(other))
        if scale is not None and scale != column.scale:
            text = (
                f"column {column.name!r} was read as {column.scale.noun}s, but by column "
                f"{auxiliary.table.titles[other]!r} it holds {scale.noun}s: the base is "
                f"{'e' if scale.name.endswith('ln') else '10'}."
            )
            remark = warning(text)
            if abs(scale.decade) > abs(column.scale.decade):  # Then the p-values are too small.
                remark = doubtful(f"column {column.name!r} was read with the wrong base", text)
            return [remark._replace(advice={"scale": scale.name})]
    return []


def misfit_to_statistic(
    selected: SelectedValues, auxiliary: AuxiliaryColumns, i: int
) -> list[Remark]:
    """Notice p-values that are too large for their own z or t, as adjusted ones are."""
    column = selected.reader.columns[i]
    if column.scale == E:
        return []
    titles = auxiliary.table.titles
    is_only_p = sum(kind in RAW for kind in table_kinds(auxiliary.table)) <= 1
    p = column.scale.to_p(selected.values[i][auxiliary.sample.positions])

    for other in auxiliary.columns:
        # The statistic's name must be z or t, beside what the p column says of its contrast.
        name = [word for word in words(titles[other]) if word not in subject(column.name)]
        is_its_own = is_only_p or len(name) < len(words(titles[other]))
        if not (is_its_own and _Z_OR_T.fullmatch("_".join(name))):
            continue
        size = np.abs(auxiliary.sample.numbers(other))
        rows = (size > _SMALL_STATISTIC[0]) & (size < _SMALL_STATISTIC[1]) & ~np.isnan(p)
        if np.count_nonzero(rows) < _FEWEST_ROWS or (size[rows] % 1 == 0).all():
            continue

        # One degree of freedom gives the largest two-sided p-value, and infinitely many the
        # largest one-sided one.
        tail = np.arctan(size[rows]) / np.pi
        normal = np.array([1 + math.erf(x / math.sqrt(2)) for x in size[rows].tolist()]) / 2
        is_one_sided = (p[rows] > 0.5 + tail - _ROUNDING) & (p[rows] < normal + _ROUNDING)
        is_too_large = p[rows] > 1 - 2 * tail + _ROUNDING
        if is_too_large.mean() >= _NEARLY_ALL and is_one_sided.mean() < _NEARLY_ALL:
            text = (
                f"column {column.name!r} does not fit {titles[other]!r}: its p-values are too "
                "large. They may be adjusted already, as by Tukey's method, and then raw ones are "
                "needed. Those of a threshold test are fine."
            )
            return [warning(text)]
    return []


def untested_rows(selected: SelectedValues, auxiliary: AuxiliaryColumns, i: int) -> list[Remark]:
    """Notice rows that lack an effect and have a p-value of exactly 1 as a placeholder."""
    table = auxiliary.table
    scale = selected.reader.columns[i].scale
    values = selected.values[i][auxiliary.sample.positions]
    if scale == E or np.count_nonzero(values == scale.blank) < _FEWEST_ROWS:
        return []

    for column in auxiliary.columns:
        if role_of(table.titles[column]) not in ("effect", "statistic"):
            continue
        cells = auxiliary.sample.cells[column]
        lacks_effect = are_missing(as_text(cells)).to_numpy() & ~np.isnan(values)
        is_partly_missing = _FEWEST_ROWS <= np.count_nonzero(lacks_effect) < len(values)
        if is_partly_missing and (values[lacks_effect] == scale.blank).all():
            spellings = label_text(cells.filter(lacks_effect)).unique(maintain_order=True)
            where = [condition_text(table, column, text, is_equal=False) for text in spellings]
            remark = warning(
                f"the rows that have no value in {table.titles[column]!r} all have p = 1, so they "
                "look untested. Counting them as tests costs discoveries."
            )
            return [remark._replace(advice={"where": (*selected.reader.options.where, *where)})]
    return []


def pooled_matrix(selected: SelectedValues) -> list[Remark]:
    """Notice that the pooled columns are a matrix of pairwise tests, with cells that are none."""
    n_columns = len(selected.values)
    if not selected.reader.options.pool or selected.stats.n_rows != n_columns or n_columns == 1:
        return []
    cells = np.column_stack(selected.values)
    diagonal = cells.diagonal()
    above = ~np.tri(n_columns, dtype=np.bool_)
    has_both_halves = not (np.isnan(cells[above]).all() or np.isnan(cells.T[above]).all())
    is_mirrored = has_both_halves and np.allclose(
        cells[above], cells.T[above], 1e-6, 0, equal_nan=True
    )
    has_filler = bool((diagonal == diagonal[0]).all())

    is_recognisable = n_columns >= _FEWEST_IN_MATRIX or looks_like_matrix(selected.reader.table)
    if not ((is_mirrored or has_filler) and is_recognisable):
        return []
    text = (
        f"this looks like a matrix of pairwise tests, but {option('pool', True)} counts every "
        "cell as a test, including the diagonal and both halves."
    )
    remark = warning(text)
    if (
        has_filler
        and diagonal[0] != selected.reader.columns[0].scale.blank
        and selected.reader.options.n is None
    ):
        remark = doubtful("the diagonal of a matrix was counted as tests", text)
    return [remark._replace(advice={"pool": False, "symmetric": True})]
